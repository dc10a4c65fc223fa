"""Name the regulators behind known contrasts, and a screen's hidden target beside correlation and decoupler's ULM."""

import warnings

import numpy as np
import pandas as pd
from builders.real_data import factors_in, normalised, raw_counts, tumours
from builders.screens import hidden_signatures, ranked_regulators
from publishing import publish

import driftgrn as dg


def hidden_target(name: str) -> dict:
    """The share of a screen's targets that each method names first, and among its first five."""
    fitted, signatures = hidden_signatures(name)
    regulons = dg.get.regulons(fitted)
    effects = dg.get.effects(fitted, selected=False).pivot(index="target", columns="regulator", values="change")
    methods = {
        "driftgrn": lambda signature: ranked_regulators(fitted, signature),
        "correlation": lambda signature: list(effects.corrwith(signature).sort_values(ascending=False).index),
        "ULM": lambda signature: _by_ulm(regulons, signature),
    }
    ranks = {}
    for method, ranking in methods.items():
        orders = {target: ranking(signature) for target, signature in signatures.items()}
        ranks[method] = np.array(
            [order.index(target) if target in order else np.inf for target, order in orders.items()]
        )
    row = {"screen": name, "targets": len(signatures)}
    row |= {f"first, {method}": np.mean(ranks[method] < 1) for method in methods}
    return row | {f"top five, {method}": np.mean(ranks[method] < 5) for method in methods}


def _by_ulm(regulons: pd.DataFrame, signature: pd.Series) -> list[str]:
    import decoupler as dc

    scores, _ = dc.mt.ulm(signature.to_frame().T, regulons, tmin=1, empty=False)
    return list(scores.iloc[0].abs().sort_values(ascending=False).index)


def known_contrasts() -> list[dict]:
    rows = []
    for name, adata, design, group, expected in (
        (
            "blood cells, interferon",
            normalised(raw_counts("interferon")),
            ("condition", "ctrl"),
            "stim",
            ["IRF7", "STAT1"],
        ),
        ("TCGA breast, basal against luminal A", tumours("brca", None), ("PAM50", "LumA"), "Basal", ["ESR1", "FOXA1"]),
    ):
        dg.tl.drift(adata, regulators=factors_in(adata))
        dg.tl.rank_regulators(adata, design[0], group=group, reference=design[1])
        order = pd.Index(dg.get.regulators(adata)["regulator"])
        rows.append(
            {
                "contrast": name,
                "ranks": ", ".join(f"{gene} {order.get_loc(gene) + 1}" for gene in expected),
                "of": len(order),
                "top five": ", ".join(order[:5]),
            }
        )
    return rows


def regulons() -> list[dict]:
    """The best targets of four well-studied factors."""
    sets = {"blood cells": normalised(raw_counts("interferon")), "TCGA breast": tumours("brca", None)}
    sets["B cells"] = normalised(raw_counts("B cells"))
    rows = []
    for name, factors in (("blood cells", ["IRF7"]), ("B cells", ["XBP1"]), ("TCGA breast", ["ESR1", "FOXA1"])):
        dg.tl.drift(sets[name], regulators=factors_in(sets[name]))
        edges = dg.get.edges(sets[name]).groupby("regulator")["target"]
        rows += [
            {
                "set": name,
                "factor": factor,
                "targets": len(own := edges.get_group(factor)),
                "the best": ", ".join(own[:8]),
            }
            for factor in factors
        ]
    return rows


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    publish("regulators_known", known_contrasts())
    publish("regulators_regulons", regulons())
    publish(
        "regulators_hidden",
        [hidden_target(name) for name in ("melanoma_interferon", "thp1", "k562", "worm", "dream4_1")],
    )
