"""Edge recovery on measured expression, against edges known from experiments, beside other methods.

The tree ensembles take over an hour, so they run only as ``measured.py peers``, and only on the sets that their table
lacks. Their scores are cached in ``.benchmark_cache``.
"""

import re
import sys
import warnings

import numpy as np
import pandas as pd
from builders.measured import BULK_SETS, CELL_SETS, drift_scores, lift, read_measured, read_truths
from peers import PEERS, cached
from publishing import RESULTS, publish
from scipy.stats import gmean

import driftgrn as dg


def evaluated(**options: object) -> pd.DataFrame:
    """``tl.evaluate``'s table for every set and truth."""
    tables = {}
    for name in BULK_SETS + CELL_SETS:
        adata = read_measured(name)
        drift_scores(adata, **options)
        for label, truth in read_truths(name).items():
            dg.tl.evaluate(adata, truth[["regulator", "target"]])
            tables[label] = dg.get.evaluation(adata)
    return pd.concat(tables, names=["set"])


def with_means(table: pd.DataFrame, mean: object = gmean, name: str = "geometric mean") -> pd.DataFrame:
    """The sets with their means, in which each counts once. STRING is no experiment, and comes last by itself."""
    by_string = table.index.str.endswith("STRING")
    means = {
        f"bulk, {name}": table.loc[table.index.isin(BULK_SETS)].apply(mean),
        f"cells, {name}": table.loc[table.index.isin(CELL_SETS)].apply(mean),
    }
    return pd.concat([table[~by_string], pd.DataFrame(means).T, table[by_string]]).reset_index(names="set")


def comparison() -> None:
    found = evaluated()
    lifts, aurocs = (found[name].unstack(sort=False) for name in ("lift", "auroc"))
    lifts["`favour_abundant=False`"] = evaluated(favour_abundant=False)["lift"].xs("driftgrn", level="method")
    publish("measured_lift", with_means(lifts).round(2))
    publish("measured_auroc", with_means(aurocs.dropna().drop(columns="abundance"), np.mean, "mean").round(3))


def peers() -> None:
    published = _published("measured_peers") if (RESULTS / "measured_peers.md").exists() else pd.DataFrame()
    lifts = {}
    for name in BULK_SETS + CELL_SETS:
        adata = read_measured(name)
        values = adata.to_df().to_numpy(dtype=float, copy=True)
        regulators = np.flatnonzero(adata.var["is_tf"])
        for label, truth in read_truths(name).items():
            if label in published.index:
                lifts[label] = published.loc[label].astype(float).to_dict()
            else:
                lifts[label] = {method: lift(adata, cached(method, values, regulators)[0], truth) for method in PEERS}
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
    rows.append(["lift, `mhsc` alone", *lifts.join(others).loc["mhsc", methods]])
    return "".join("| " + " | ".join(row) + " |\n" for row in rows)


def _published(name: str) -> pd.DataFrame:
    header, _, *rows = (line[2:-2].split(" | ") for line in (RESULTS / f"{name}.md").read_text("utf-8").splitlines())
    return pd.DataFrame(rows, columns=header).set_index("set")


def readme() -> None:
    path = RESULTS.parents[1] / "README.md"
    between = r"(?<=<!-- measured -->\n).*?(?=<!-- /measured -->)"
    path.write_text(re.sub(between, f"\n{summary()}\n", path.read_text("utf-8"), flags=re.DOTALL), "utf-8")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for part in sys.argv[1:] or ("comparison", "readme"):
        globals()[part]()
