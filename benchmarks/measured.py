"""Edge recovery on measured expression, against edges known from experiments, beside other methods.

The tree ensembles take over an hour, so the peers' rankings and times are cached in ``.benchmark_cache``.
"""

import numpy as np
import pandas as pd
from anndata import AnnData, read_h5ad
from common import data_folder, hardware, publish
from peers import PEERS, cached, timed
from scipy.stats import gmean
from sklearn.metrics import average_precision_score

import driftgrn as dg

BULK, CELLS = ("bsubtilis", "ecoli", "colon"), ("hesc", "mdc", "ipsc", "sachs")


def load(name: str, *, every_gene: bool = False) -> AnnData:
    adata = read_h5ad(data_folder() / "measured" / name / "data.h5ad")
    return adata if every_gene else adata[:, adata.var["benchmark"]].copy()


def truths(name: str) -> dict[str, pd.DataFrame]:
    """The known edges of a set, by the label of their row."""
    paths = sorted((data_folder() / "measured" / name).glob("truth*.tsv"))
    return {name + ", STRING" * ("string" in path.name): pd.read_csv(path, sep="\t") for path in paths}


def lift(adata: AnnData, scores: np.ndarray, truth: pd.DataFrame, targets: np.ndarray | None = None) -> float:
    """Average precision over the share of true pairs, for the regulators with a known target, without self-loops."""
    genes, regulators = adata.var_names, adata.var_names[adata.var["is_tf"]]
    rows, columns = genes.get_indexer(truth["target"]), regulators.get_indexer(truth["regulator"])
    known, found = np.zeros(scores.shape, dtype=bool), (rows >= 0) & (columns >= 0)
    known[rows[found], columns[found]] = True
    scored = genes.to_numpy()[:, None] != regulators.to_numpy()
    scored &= (known & scored).any(axis=0) & (True if targets is None else targets[:, None])
    return float(average_precision_score(known[scored], scores[scored]) / known[scored].mean())


def ours(adata: AnnData, **options: object) -> np.ndarray:
    dg.tl.drift(adata, regulators=adata.var_names[adata.var["is_tf"]], **options)
    return adata.varp["drift_score"][:, np.flatnonzero(adata.var["is_tf"])].toarray()


def peer(method: str, adata: AnnData) -> tuple[np.ndarray, float]:
    return cached(method, adata.to_df().to_numpy(dtype=float, copy=True), np.flatnonzero(adata.var["is_tf"]))


def comparison() -> None:
    lifts, times = {}, {}
    for name in BULK + CELLS:
        adata = load(name)
        results = {"driftgrn": timed(ours, adata)} | {method: peer(method, adata) for method in PEERS}
        times[name] = {method: spent for method, (_, spent) in results.items()}
        for label, truth in truths(name).items():
            lifts[label] = {method: lift(adata, scores, truth) for method, (scores, _) in results.items()}
    table = pd.DataFrame(lifts).T
    bulk = table.index.isin(BULK)
    means = {"bulk, geometric mean": table[bulk].apply(gmean), "cells, geometric mean": table[~bulk].apply(gmean)}
    publish("measured_lift", pd.concat([table, pd.DataFrame(means).T]).round(2).reset_index(names="set"))
    publish("measured_time", pd.DataFrame(times).T.reset_index(names="set"), hardware())


def with_clocks() -> None:
    rows = []
    for name, clock in (("hesc", "pseudotime"), ("mdc", "time"), ("ipsc", "time")):
        adata = load(name)
        fits = {"no clock": timed(ours, adata)[0], "with the clock": timed(ours, adata, clock=clock)[0]}
        for label, truth in truths(name).items():
            rows.append({"set": label, "clock": clock} | {key: lift(adata, fit, truth) for key, fit in fits.items()})
    publish("measured_clock", rows)


if __name__ == "__main__":
    comparison()
    with_clocks()
