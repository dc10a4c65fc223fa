"""Comparisons of real cells that come from a few donors."""

import warnings
from itertools import combinations

from builders.donors import compare_cells, donor_cells, paired_run, planted_donors_run
from builders.real_data import B_CELLS, MONOCYTES
from evidence import repeat
from publishing import publish

TYPES = (MONOCYTES, B_CELLS)


def false_alarms(cell_type: str, donor: str | None) -> int:
    adata = donor_cells("pbmc_8_donors", cell_type).copy()
    first, *others = adata.obs["donor"].cat.categories
    count = 0
    for chosen in combinations(others, 3):
        adata.obs["side"] = adata.obs["donor"].isin([first, *chosen])
        count += compare_cells(adata, "side", True, False, donor)["pvalue"] <= 0.05
    return count


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    rows = [
        {"cells": kind, "with `donor=`": false_alarms(kind, "donor"), "without": false_alarms(kind, None)}
        for kind in TYPES
    ]
    publish("donors_null", rows, "Of the 35 splits of 8 untreated donors into two fours, those with p ≤ 0.05.")
    rows = [
        {"cells": kind, "donors": n, **repeat(planted_donors_run, 20, kind, n).mean()}
        for kind in TYPES
        for n in (4, 6, 7, 8)
    ]
    publish("donors_power", rows, "20 runs each.")
    rows = [paired_run("glioblastoma_paired", None, "panobinostat"), paired_run("pbmc_interferon", MONOCYTES, "stim")]
    publish("donors_paired", rows)
