"""Cross every test with every design that holds nothing to find, beside an effect that it should find.

A test joins the table through a row of ``builders.trials.ROWS``, and a design through ``builders.designs.DESIGNS``.
With arguments, only the rows whose names contain one of them are run again, as in ``nulls.py screen subsets``.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from builders.calibration import is_within_sampling_error
from builders.designs import DESIGNS
from builders.trials import NOMINAL, ROWS, knockout_coverage, nulls_of, rates, run_trial
from joblib import Parallel, delayed
from publishing import RESULTS, publish

RUNS = 60
COLUMNS = [*DESIGNS, *dict.fromkeys(name for row in ROWS.values() for name, _ in row.own_nulls), "planted"]
SIMULATIONS = {
    "30 genes, 1,000 samples": ({}, {}),
    "300 samples": ({"n_obs": 300}, {}),
    "5,000 samples": ({"n_obs": 5_000}, {}),
    "60 genes": ({"n_genes": 60}, {}),
    "each target by itself": ({}, {"regulators": [f"G{gene:02d}" for gene in range(1, 30)]}),
    "3,000 samples along a clock": ({"n_obs": 3_000, "step": 0.2}, {"clock": "time"}),
}


def quiet_trial(test: str, design: str, seed: int) -> dict[str, float]:
    with warnings.catch_warnings(action="ignore"):
        return run_trial(test, design, seed)


def lines_of(test: str) -> list[dict]:
    """A line for each kind of claim that the test makes, in percent. A rate that chance does not explain is bold."""
    lines: dict[str, dict] = {}
    for design in [*nulls_of(test), "planted"]:
        runs = Parallel(-1)(delayed(quiet_trial)(test, design, seed) for seed in range(RUNS))
        for claim, rate in rates(runs).items():
            is_too_high = design != "planted" and not is_within_sampling_error(rate, RUNS, NOMINAL[claim])
            # A false share has the same nominal rate as any q-value, and stands in its line.
            level = "p ≤ 0.05" if NOMINAL[claim] == 0.05 else "q ≤ 0.1"
            line = lines.setdefault(level, {"test": test, "at": level} | dict.fromkeys(COLUMNS, ""))
            line[design] = f"**{100 * rate:.0f}**" if is_too_high else f"{100 * rate:.0f}"
    print(*lines.values(), sep="\n", flush=True)
    return list(lines.values())


def published_lines(test: str) -> list[dict]:
    """A test's lines as they stand in the manual."""
    text = (RESULTS / "nulls.md").read_text(encoding="utf-8")
    header, _, *rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in text.splitlines() if "|" in line)
    return [dict(zip(header, row, strict=True)) for row in rows if row[0] == test]


def coverage(name: str) -> dict:
    table = pd.concat(Parallel(-1)(delayed(knockout_coverage)(seed, *SIMULATIONS[name]) for seed in range(20)))
    responding = table[table["responds"]]
    return {
        "simulation": name,
        "covered, of the genes that respond": responding["covered"].mean(),
        "covered, of all genes": table["covered"].mean(),
        "responses whose interval leaves out 0": np.mean(responding["clear"]),
    }


if __name__ == "__main__":
    words = sys.argv[1:] or [""]
    lines = []
    for test in ROWS:
        lines += lines_of(test) if any(word in test for word in words) else published_lines(test)
    publish("nulls", pd.DataFrame(lines).fillna(""), f"Percent of {RUNS} runs.")
    if any(word in "knockout" for word in words):
        publish("knockout_coverage", list(map(coverage, SIMULATIONS)), "Five knockouts in each of 20 simulations.")
