"""The perturbation beside Fisher's z: on the field's benchmark, between real cohorts, and on planted sizes."""

import logging
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from builders.real_data import factors_in, tumours
from builders.replication import (
    BREAST_CONTRASTS,
    adr1,
    cohort_pair,
    compare,
    repeated,
    simulated_sizes,
    sizes_among_targets,
    sizes_in_tumours,
)
from joblib import Parallel, delayed
from publishing import publish
from scipy.stats import false_discovery_control, norm
from sklearn.metrics import average_precision_score

import driftgrn as dg


def on_adr1(with_regulators: bool) -> list[dict]:
    adata, truth = adr1()
    adata.obs["status"] = adata.obs["status"].map({"a": "reference", "b": "disease"})
    regulators = adata.var_names[adata.var["is_tf"]] if with_regulators else adata.var_names
    compare(adata, regulators if with_regulators else None, n_permutations=199)
    edges = dg.get.edges(adata, "perturbation", selected=False)
    fisher = _fisher_edges(adata, regulators)
    changed = set(truth["target"])
    direct = truth[truth["kind"] == "direct"]
    rows = []
    for method, table in {"driftgrn": edges, "Fisher's z": fisher}.items():
        is_direct = (table["regulator"] + " " + table["target"]).isin(direct["regulator"] + " " + direct["target"])
        named = set(table.loc[table["target_qvalue"] <= 0.1, "target"])
        rows.append(
            {
                "regulators": "the 11 inputs" if with_regulators else "all genes",
                "method": method,
                "p for any change": adata.uns["perturbation"]["pvalue"] if method == "driftgrn" else np.nan,
                "changed targets named, of 5": len(named & changed),
                "other genes named": len(named - changed),
                "AUPR of the direct pairs": average_precision_score(is_direct, table["score"]),
            }
        )
    return rows


def _fisher_edges(adata: object, regulators: pd.Index) -> pd.DataFrame:
    """Each pair's Fisher's z. It has no direction, so it names the targets of all its significant pairs."""
    by_status = dict(list(adata.to_df().groupby(adata.obs["status"], observed=True)))
    transformed = {
        name: np.arctanh(values.corr()[regulators].clip(-0.9999, 0.9999)) for name, values in by_status.items()
    }
    error = np.sqrt(sum(1 / (len(values) - 3) for values in by_status.values()))
    z = ((transformed["disease"] - transformed["reference"]) / error).abs()
    table = z.rename_axis(index="target", columns="regulator").stack().reset_index(name="score")
    table = table[table["target"] != table["regulator"]]
    return table.assign(target_qvalue=false_discovery_control(2 * norm.sf(table["score"])))


def between_cohorts(contrast: str) -> dict:
    first, second = cohort_pair(contrast)
    both_ways = [repeated(first, second), repeated(second, first)]
    agreement = sum(table["sign_agreement"] for table in both_ways) / 2
    return {
        "contrast": contrast,
        "driftgrn": agreement["perturbation"],
        "Fisher's z": agreement["Fisher's z"],
        "driftgrn's p-values": " and ".join(f"{table.loc['perturbation', 'pvalue']:.2g}" for table in both_ways),
    }


def planted(name: str, run: Callable[[int], pd.DataFrame], n_runs: int) -> dict:
    edges = pd.concat(Parallel(-1)(delayed(run)(seed) for seed in range(100, 100 + n_runs)))
    return {
        "planted in": name,
        "edges": len(edges),
        "size": "detectable" if "found" in edges else "1",
        "covered": edges["covered"].mean(),
        "pair found": edges["found"].mean() if "found" in edges else np.nan,
        "target named": edges["target_named"].mean() if "found" in edges else np.nan,
    }


def sizes() -> list[dict]:
    rows = []
    for n_obs, n_disease in ((1_000, 200), (1_000, 1_000), (300, 300), (3_000, 3_000)):
        for n_changes, at_detectable, n_runs in ((8, False, 20), (3, True, 30)):
            run = partial(
                simulated_sizes, n_obs=n_obs, n_disease=n_disease, n_changes=n_changes, at_detectable=at_detectable
            )
            rows.append(planted(f"30 simulated genes, {n_obs:,} and {n_disease:,} samples", run, n_runs))
    for n_obs in (400, 2_000):
        name = f"200 simulated targets, {n_obs:,} and {n_obs // 2:,} samples"
        rows.append(planted(name, partial(sizes_among_targets, n_obs=n_obs), 10))
    breast = tumours("brca")
    colon = tumours("coad", None)
    colon = colon[:, colon.to_df().mean().nlargest(600).index]
    real = {
        "48 receptors of breast tumours": (breast[:, breast.var["modelled"]].to_df(), None),
        "600 genes of colon tumours, with factors as regulators": (colon.to_df(), list(factors_in(colon))),
        "60 genes of colon tumours that are much alike": (colon.to_df().iloc[:, :60], None),
    }
    for name, (values, regulators) in real.items():
        rows.append(planted(name, partial(sizes_in_tumours, values=values, regulators=regulators), 30))
    return rows


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    logging.getLogger("driftgrn").setLevel(logging.ERROR)
    publish("changes_adr1", [*on_adr1(False), *on_adr1(True)], "Genes are named at q ≤ 0.1.")
    publish("changes_replication", list(map(between_cohorts, [*BREAST_CONTRASTS, "colon stage"])))
    publish("changes_sizes", sizes())
