"""An evaluation's figures as a table of regulators, and as one sentence. The first method is the one that is judged."""

from typing import Any

import numpy as np
import pandas as pd

from ..._core.arrays import Array
from ..._core.statistics.pvalues import adjusted
from ..._core.validation.edges import FEWEST_TARGETS, Agreement
from ..._data.cutoffs import SIGNIFICANT_P


def by_regulator(names: Array, counts: Array, found: dict[str, Agreement]) -> pd.DataFrame:
    """The regulators that have targets enough for figures of their own, most credible first."""
    (_, first), *others = found.items()
    table = pd.DataFrame({"regulator": names, "n_known": counts, "auroc": first.aurocs, "pvalue": first.pvalues})
    table = table.assign(qvalue=1.0, **{f"{name}_auroc": own.aurocs for name, own in others if name != "abundance"})
    table = table.dropna(subset="auroc").assign(qvalue=lambda rest: adjusted(rest["pvalue"].to_numpy()))
    return table.sort_values("pvalue", kind="stable", ignore_index=True).rename(index=str)


def against_known(found: dict[str, Agreement], count: int) -> dict[str, Any]:
    """To beat correlation takes a higher lift, and a higher AUROC for most regulators if there are enough."""
    from scipy.stats import wilcoxon

    ours, theirs = next(iter(found.values())), found["correlation"]
    gains = (ours.aurocs - theirs.aurocs)[np.isfinite(ours.aurocs)]
    ahead = ours.lift > theirs.lift and not gains.sum() < 0
    clear = len(gains) < FEWEST_TARGETS or (
        gains.any() and wilcoxon(gains, alternative="greater").pvalue <= SIGNIFICANT_P
    )
    figures = f"lift {ours.lift:.2f} against {theirs.lift:.2f}"
    figures += f"; AUROC within a regulator {ours.auroc:.2f} against {theirs.auroc:.2f}" * (len(gains) > 0)
    claim = f"The network ranks the {count:,} known edges"
    if ours.pvalue > SIGNIFICANT_P:
        claim += f" no better than matched random targets (p = {ours.pvalue:.2g}), and so no better than correlation"
    else:
        standing = "and better" if ahead and clear else "but not clearly better" if ahead else "but no better"
        claim += f" above matched random targets (p = {ours.pvalue:.2g}), {standing} than correlation"
    supported = ours.pvalue <= SIGNIFICANT_P
    return {
        "verdict": f"{claim} ({figures}).",
        "beats_chance": supported,
        "beats_correlation": bool(supported and ahead and clear),
    }


def of_recurrence(table: pd.DataFrame, count: int, where: str) -> dict[str, Any]:
    """By the share of the strongest edges that come back."""
    ours, theirs = table.iloc[0], table.loc["correlation", "overlap"]
    supported = bool(ours["pvalue"] <= SIGNIFICANT_P)
    ahead = supported and bool(ours["overlap"] > theirs)
    chance = "beyond chance" if supported else "no more than chance gives"
    standing = "and better" if ahead else "but no better" if supported else "and no better"
    verdict = (
        f"Of the network's {count:,} strongest edges, {ours['overlap']:.0%} recur in {where}, which is {chance} "
        f"(p = {ours['pvalue']:.2g}), {standing} than correlation ({theirs:.0%})."
    )
    return {"verdict": verdict, "beats_chance": supported, "beats_correlation": ahead}
