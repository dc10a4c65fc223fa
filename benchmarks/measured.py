"""Edge recovery on measured expression, against edges known from experiments, beside other methods.

The tree ensembles take over an hour, so they run only as ``measured.py peers``, and are cached in ``.benchmark_cache``.
"""

import re
import sys
import warnings

import numpy as np
import pandas as pd
from builders.measured import BULK_SETS, CELL_SETS, drift_scores, lift, read_measured, read_truths
from peers import PEERS, cached, timed
from publishing import RESULTS, publish
from scipy.stats import gmean

import driftgrn as dg


def evaluated(**options: object) -> pd.DataFrame:
    """``tl.evaluate``'s table for every set and truth."""
    tables = {}
    for name in BULK_SETS + CELL_SETS:
        drift_scores(adata := read_measured(name), **options)
        for label, truth in read_truths(name).items():
            dg.tl.evaluate(adata, truth[["regulator", "target"]])
            tables[label] = dg.get.evaluation(adata)
    return pd.concat(tables, names=["set"])


def with_means(table: pd.DataFrame, mean: object = gmean, name: str = "geometric mean") -> pd.DataFrame:
    bulk = table.index.isin(BULK_SETS)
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
    for name in BULK_SETS + CELL_SETS:
        adata = read_measured(name)
        arguments = adata.to_df().to_numpy(dtype=float, copy=True), np.flatnonzero(adata.var["is_tf"])
        for label, truth in read_truths(name).items():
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
        adata = read_measured(name)
        fits = {"no clock": timed(drift_scores, adata)[0], "with the clock": timed(drift_scores, adata, clock=clock)[0]}
        for label, truth in read_truths(name).items():
            rows.append({"set": label, "clock": clock} | {key: lift(adata, fit, truth) for key, fit in fits.items()})
    publish("measured_clock", rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for part in sys.argv[1:] or ("comparison", "with_clocks", "readme"):
        globals()[part]()
