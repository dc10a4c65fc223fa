"""Name the regulators behind known contrasts, and a screen's hidden target beside decoupler's ULM."""

import warnings

import numpy as np
import pandas as pd
from builders.real_data import factors_in, normalised, raw_counts, tumours
from builders.screens import fit_screen, read_screen
from publishing import publish

import driftgrn as dg


def hidden_target(name: str) -> dict:
    """The network is from half of each target's samples. A signature is the other half's, without the gene itself."""
    import decoupler as dc

    adata = read_screen(name)
    first = (adata.obs.groupby("target", observed=True).cumcount() % 2 == 0).to_numpy()
    fit, later = fit_screen(adata[first].copy()), adata[~first]
    means = later.to_df().groupby(later.obs["target"].astype(str)).mean()
    signatures = (means - (means.loc["control"] if "control" in means.index else means.mean())).drop(
        "control", errors="ignore"
    )
    regulons, ranks = dg.get.regulons(fit), {"driftgrn": [], "ULM": []}
    for target, signature in signatures.iterrows():
        signature = signature.drop(target, errors="ignore")
        dg.tl.rank_regulators(fit, signature=signature)
        ulm = (
            dc.mt.ulm(signature.to_frame().T, regulons, tmin=1, empty=False)[0]
            .iloc[0]
            .abs()
            .sort_values(ascending=False)
        )
        for method, order in (("driftgrn", list(dg.get.regulators(fit)["regulator"])), ("ULM", list(ulm.index))):
            ranks[method].append(order.index(target) if target in order else np.inf)
    return {"screen": name, "targets": len(signatures)} | {
        f"{words}, {method}": np.mean(np.array(own) < top)
        for words, top in (("first", 1), ("top five", 5))
        for method, own in ranks.items()
    }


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
