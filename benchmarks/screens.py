"""Screens: direct edges, total effects, shuffled labels and predictions, each beside a plain z-score or the mean."""

import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from anndata import read_h5ad
from builders.screens import direct_edge_accuracy, fit_screen, other_half_run, read_screen, unseen_knockouts_run
from publishing import publish
from timing import isolated, seconds

import driftgrn as dg

CELLS = ("melanoma_interferon", "melanoma_untreated", "thp1", "ipsc")
BULK = ("yeast_deletions", "worm", "trophoblast", "k562", "dream4_1")


def predicted(name: str) -> dict:
    fit = fit_screen(read_screen(name))
    dg.tl.knockout(fit, fit.uns["drift"]["targets"]["target"].iloc[0])
    record = fit.uns["knockout"]
    return {
        "screen": name,
        "effects at q ≤ 0.1": len(dg.get.effects(fit)),
        "prediction's error over the mean response's": record["error"] / record["baseline_error"],
        "`beats_baseline`": record["beats_baseline"],
    }


def _large(path: Path, labelled: bool) -> float:
    adata = read_h5ad(path, backed="r")
    adata.obs["target"] = np.random.default_rng(0).choice([*adata.var_names[:1_000], *["control"] * 50], adata.n_obs)
    options = {"interventions": "target", "control": "control"} if labelled else {}
    return seconds(lambda: dg.tl.drift(adata, regulators=adata.var_names[:1_000], **options))


def cost() -> None:
    from waiting import write_cells

    with tempfile.TemporaryDirectory() as scratch:
        isolated(write_cells, path := Path(scratch, "screen.h5ad"), 200, 8_000)
        (base, _), (ours, peak) = (isolated(_large, path, labelled) for labelled in (False, True))
    row = {"with labels (s)": ours, "without (s)": base, "ratio": ours / base, "peak (GB)": peak / 1e9}
    publish("screens_cost", [row], "200,000 simulated sparse cells, backed, with 8,000 genes and 1,000 random targets.")


def accuracy() -> None:
    rows = [direct_edge_accuracy(name) for name in ("dream4_1", "dream4_2", "dream4_3", "yeast_deletions")]
    publish("screens_direct", rows, "DREAM4 is simulated. The yeast edges are from binding.")
    rows = [
        {"screen": name, **pd.DataFrame([other_half_run(name, seed) for seed in range(4)]).mean()} for name in CELLS
    ]
    publish(
        "screens_halves",
        rows,
        "Fitted on half of the cells, as the mean of 4 splits. An effect is true if |z| > 4 in the other half, and an "
        "edge or a z-score is confirmed if |z| > 3 there. The signs are of the selected edges whose pairs pass that.",
    )


def predictions() -> None:
    publish(
        "screens_unseen",
        [pd.DataFrame(map(unseen_knockouts_run, range(10))).mean()],
        "Pearson's r, as the mean of 10 simulations.",
    )
    publish("screens_predicted", list(map(predicted, CELLS + BULK)))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for part in sys.argv[1:] or ("accuracy", "predictions", "cost"):
        globals()[part]()
