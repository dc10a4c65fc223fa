"""The scoring's constants, chosen with each measured set left out; and the network on each side of a threshold."""

import warnings
from itertools import product
from unittest.mock import patch

import measured
import numpy as np
import pandas as pd
from builders.real_data import human_factors, normalised, raw_counts, tumours
from publishing import publish

import driftgrn as dg
from driftgrn._core.network import pooling


def left_out() -> list[dict]:
    """Each set is scored with the constants that have the best mean AUROC on the other sets."""
    tables = {}
    for weight, power in product((0, 1, 2, 4), (0, 0.5, 1)):
        with patch.multiple(pooling, NEIGHBOURS_WEIGHT=weight, TARGET_POWER=power):
            tables[weight, power] = measured.evaluated()
    aurocs, rows = pd.DataFrame({key: own["auroc"].xs("driftgrn", level=1) for key, own in tables.items()}), []
    for label in aurocs.index:
        best = aurocs[~aurocs.index.str.startswith(label.split(",")[0])].mean().idxmax()
        own = tables[best].loc[label]
        rows.append(
            {"set": label, "neighbours' weight": best[0], "target's power": best[1]}
            | {
                f"{name}, {method}": own.loc[method, name.lower()]
                for name in ("AUROC", "lift")
                for method in ("driftgrn", "ridge")
            }
        )
    table = pd.DataFrame(rows)
    for kind, part in (("bulk", table[:3]), ("cells", table[3:])):
        rows.append(
            {
                "set": f"{kind}, mean",
                **part.filter(like="AUROC").mean(),
                **np.exp(np.log(part.filter(like="lift")).mean()),
            }
        )
    return rows


def thresholds() -> list[dict]:
    sets = {"TCGA breast": tumours("brca", None), "monocytes": normalised(raw_counts("monocytes"))}
    rows = []
    for name, adata in sets.items():
        order = adata.to_df().var().sort_values(ascending=False).index
        factors, others = order[order.isin(human_factors())], order[~order.isin(human_factors())]
        cases = {
            "300 and 301 targets": [(factors[:40], others[:count]) for count in (300, 301)],
            "299 and 300 genes": [(factors[:40], others[:count]) for count in (259, 260)],
            "299 and 300 genes, all regulators": [(order[:count], order[:0]) for count in (299, 300)],
        }
        for case, sides in cases.items():
            first, second = (_edges(adata[:, [*own, *targets]].copy(), own) for own, targets in sides)
            rows.append(
                {
                    "set": name,
                    "between": case,
                    "of the top 100, kept": len(first[0] & second[0]),
                    "edges before": first[1],
                    "edges after": second[1],
                }
            )
    return rows


def _edges(adata, regulators) -> tuple[set, int]:
    dg.tl.drift(adata, regulators=regulators)
    top = dg.get.edges(adata, selected=False).head(100)
    return set(zip(top["regulator"], top["target"], strict=True)), len(dg.get.edges(adata))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    publish("defaults_thresholds", thresholds())
    publish("defaults_left_out", left_out(), "The means of lift are geometric.")
