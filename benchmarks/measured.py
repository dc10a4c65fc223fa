"""Edge recovery on measured expression, against edges known from experiments, beside other methods.

The tree ensembles take over an hour, so they run only as ``measured.py peers``, and are cached in ``.benchmark_cache``.
"""

import re
import sys
import warnings

import numpy as np
import pandas as pd
from anndata import AnnData, read_h5ad
from builders.real_data import data_folder
from common import RESULTS, publish
from peers import PEERS, cached, timed
from scipy.stats import gmean

import driftgrn as dg
from driftgrn._core.validation.edges import Truth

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
    whole, kept = Truth.of(known, scored), True if targets is None else targets
    return Truth(whole.known & kept, whole.scored & kept, whole.columns).lift(scores)


def ours(adata: AnnData, **options: object) -> np.ndarray:
    dg.tl.drift(adata, regulators=adata.var_names[adata.var["is_tf"]], **options)
    return adata.varp["drift_score"][:, np.flatnonzero(adata.var["is_tf"])].toarray()


def evaluated(**options: object) -> pd.DataFrame:
    """``tl.evaluate``'s table for every set and truth."""
    tables = {}
    for name in BULK + CELLS:
        ours(adata := load(name), **options)
        for label, truth in truths(name).items():
            dg.tl.evaluate(adata, truth[["regulator", "target"]])
            tables[label] = dg.get.evaluation(adata)
    return pd.concat(tables, names=["set"])


def with_means(table: pd.DataFrame, mean: object = gmean, name: str = "geometric mean") -> pd.DataFrame:
    bulk = table.index.isin(BULK)
    means = {f"bulk, {name}": table[bulk].apply(mean), f"cells, {name}": table[~bulk].apply(mean)}
    return pd.concat([table, pd.DataFrame(means).T]).reset_index(names="set")


def comparison() -> None:
    found = evaluated()
    lifts, aurocs = (found[name].unstack(sort=False) for name in ("lift", "auroc"))
    lifts["`favour_abundant=False`"] = evaluated(favour_abundant=False)["lift"].xs("driftgrn", level="method")
    publish("measured_lift", with_means(lifts).round(2))
    publish("measured_auroc", with_means(aurocs.dropna().drop(columns="abundance"), np.mean, "mean").round(3))


def peers() -> None:
    lifts = {}
    for name in BULK + CELLS:
        adata = load(name)
        arguments = adata.to_df().to_numpy(dtype=float, copy=True), np.flatnonzero(adata.var["is_tf"])
        for label, truth in truths(name).items():
            lifts[label] = {method: lift(adata, cached(method, *arguments)[0], truth) for method in PEERS}
    publish("measured_peers", with_means(pd.DataFrame(lifts).T).round(2))


def summary() -> str:
    """The README's table, from the published ones."""
    lifts, aurocs, others = (_published(f"measured_{name}") for name in ("lift", "auroc", "peers"))
    methods = ["driftgrn", "correlation", "ridge", "abundance", "GENIE3", "GRNBoost2"]
    rows = [["", *methods], ["---"] * (len(methods) + 1)]
    for kind, words in (("bulk", "bulk"), ("cells", "single cells")):
        rows.append([f"lift, {words}", *lifts.join(others).loc[f"{kind}, geometric mean", methods]])
        within = aurocs.loc[f"{kind}, mean"].reindex(methods, fill_value="")
        rows.append([f"AUROC within a regulator, {words}", *within])
    return "".join("| " + " | ".join(row) + " |\n" for row in rows)


def _published(name: str) -> pd.DataFrame:
    header, _, *rows = (line[2:-2].split(" | ") for line in (RESULTS / f"{name}.md").read_text("utf-8").splitlines())
    return pd.DataFrame(rows, columns=header).set_index("set")


def readme() -> None:
    path = RESULTS.parents[1] / "README.md"
    between = r"(?<=<!-- measured -->\n).*?(?=<!-- /measured -->)"
    path.write_text(re.sub(between, f"\n{summary()}\n", path.read_text("utf-8"), flags=re.DOTALL), "utf-8")


def with_clocks() -> None:
    rows = []
    for name, clock in (("hesc", "pseudotime"), ("mdc", "time"), ("ipsc", "time")):
        adata = load(name)
        fits = {"no clock": timed(ours, adata)[0], "with the clock": timed(ours, adata, clock=clock)[0]}
        for label, truth in truths(name).items():
            rows.append({"set": label, "clock": clock} | {key: lift(adata, fit, truth) for key, fit in fits.items()})
    publish("measured_clock", rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for part in sys.argv[1:] or ("comparison", "with_clocks", "readme"):
        globals()[part]()
