"""The test for changed edges on real tumours: true contrasts and planted changes."""

import warnings

from builders.cohorts import (
    pairs_between_subtypes,
    planted_tumours_run,
)
from evidence import repeat
from publishing import publish


def planted(count: int) -> list[dict]:
    rows = []
    for study in ("brca", "coad"):
        runs = repeat(planted_tumours_run, count, study).mean()
        for name in ("driftgrn", "Fisher's z"):
            true, false = runs[name, "true"], runs[name, "false"]
            figures = {"pairs found of 8": true, "reported pairs that are false": false / (true + false)}
            rows.append({"cohort": study, "method": name, **figures, "AUPR": runs[name, "AUPR"]})
    return rows


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    publish(
        "cohorts_subtypes",
        [pairs_between_subtypes()],
        "Pairs with q ≤ 0.1, of 1,128, between luminal A and basal tumours.",
    )
    publish("cohorts_planted", planted(30), "30 random splits of each cohort. Pairs are reported at q ≤ 0.1.")
