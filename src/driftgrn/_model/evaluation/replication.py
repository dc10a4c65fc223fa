"""The tables and the verdict on whether a perturbation's changes recur."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from ..._core.arrays import Array
from ..._core.change.contrast import Contrast
from ..._core.statistics.design import Design
from ..._core.statistics.pvalues import adjusted, simes_pvalue
from ..._core.validation.replication import Replication, fisher_z, fisher_z_of_all_pairs, recurrence_pvalue, slope_z
from ..._data.cutoffs import SIGNIFICANT_P, SIGNIFICANT_Q
from ..._data.messages import warn
from ...exceptions import SampleWarning
from ..change.model import Change
from .repeats import Repeat

FISHER = "Fisher's z"
_MOST_FOLLOWED = 50  # About this many changes are read, or taken to an experiment.
_FEWEST_FOLLOWED = 10
_PERMUTATIONS = 999


def of_changes(change: Change, repeats: dict[str, Repeat], where: str, rng: np.random.Generator) -> dict[str, Any]:
    """Test the strongest changes in the second set of samples, and then those that Fisher's z would have chosen."""
    edges = _strongest(
        {name: _with_signs(repeat.edges) for name, repeat in repeats.items()}, repeats, _n_followed(change)
    )
    if edges.empty:
        raise ValueError(
            f"There is no changed edge to test in {where}. Fit the perturbation with a lower penalty, or check that "
            "its genes vary there."
        )
    their_edges = _strongest({name: _by_fisher(repeat) for name, repeat in repeats.items()}, repeats, len(edges))
    weights = {name: _labellings(repeat.second.design, rng) for name, repeat in repeats.items()}
    ours, z = _in_second(slope_z, edges, repeats, weights)
    theirs, _ = _in_second(fisher_z, their_edges, repeats, weights)
    _, fisher_z_of_ours = _in_second(fisher_z, edges, repeats, weights)

    symbols = change.network.genes.symbols
    is_tested = edges["group"].map(lambda name: len(weights[name]) > 1)
    by_edge = edges.filter(["group", "regulator", "target", "weight", "z"]).assign(
        regulator=symbols[edges["regulator"]],
        target=symbols[edges["target"]],
        other_z=z,
        same_sign=edges["sign"] * z > 0,
        qvalue=adjusted(np.where(is_tested, ndtr(-edges["sign"] * z), np.nan)),
        other_fisher_z=fisher_z_of_ours,
    )
    if not change.recipe.groups:
        by_edge = by_edge.drop(columns="group")
    methods = pd.Index([change.network.key, FISHER], dtype=object, name="method")
    verdict = _verdict(ours, theirs, by_edge, where)
    n_shared = max(repeat.n_shared_samples for repeat in repeats.values())
    if n_shared:
        caveat = f"{n_shared:,} samples are in both cohorts and confirm their own changes, so this is no replication."
        warn(f"{caveat} Remove them from one of the two.", SampleWarning)
        verdict = f"{caveat} {verdict}"
    beats_chance = bool(ours.pvalue <= SIGNIFICANT_P) and not n_shared
    return {
        "against": where,
        "table": pd.DataFrame([ours, theirs], methods).assign(n_edges=[len(edges), len(their_edges)]),
        "edges": by_edge.rename(index=str),
        "verdict": verdict,
        "beats_chance": beats_chance,
        "beats_correlation": beats_chance and ours.sign_agreement > theirs.sign_agreement,
    }


def _labellings(design: Design, rng: np.random.Generator) -> Array:
    """The true labelling and permuted ones. Donors who are too few for a test get none of those."""
    return design.permuted(_PERMUTATIONS if design.smallest_pvalue <= SIGNIFICANT_P else 0, rng)


def _n_followed(change: Change) -> int:
    """As many as are significant, so that a few real changes are not drowned in noise. With none, it is the most."""
    n_significant = 0
    for contrast in range(len(change.recipe.contrasts)):
        qvalues = change.edges_of(contrast).filter(["qvalue", "target_qvalue"])
        n_significant += int(((qvalues > 0) & (qvalues <= SIGNIFICANT_Q)).any(axis=1).sum())
    return int(np.clip(n_significant, _FEWEST_FOLLOWED, _MOST_FOLLOWED)) if n_significant else _MOST_FOLLOWED


def _with_signs(edges: pd.DataFrame) -> pd.DataFrame:
    """An edge that was not selected has no weight, and takes the sign of its z-score."""
    signed = edges["weight"].where(edges["weight"] != 0, edges.get("z", 0))
    return edges.assign(sign=np.sign(signed)).query("sign != 0 and score > 0")


def _by_fisher(repeat: Repeat) -> pd.DataFrame:
    """The pairs with the largest Fisher's z, as edges, among those that can be tested."""
    z = fisher_z_of_all_pairs(repeat.first)
    regulator_genes = repeat.first.regulator_genes
    sizes = np.abs(z) * repeat.can_test(np.arange(len(z))[:, None], regulator_genes)
    n_wanted = min(2 * _MOST_FOLLOWED, sizes.size)  # Two regulators are listed in both directions.
    targets, columns = np.unravel_index(np.argpartition(sizes, -n_wanted, axis=None)[-n_wanted:], sizes.shape)
    values = {"score": sizes[targets, columns], "sign": np.sign(z[targets, columns])}
    return pd.DataFrame({"regulator": regulator_genes[columns], "target": targets, **values}).query("score > 0")


def _strongest(edges_by_group: dict[str, pd.DataFrame], repeats: dict[str, Repeat], count: int) -> pd.DataFrame:
    """The highest scores of all the groups, among the edges that can be tested. A pair of genes counts once."""
    tables = []
    for name, edges in edges_by_group.items():
        edges = edges[repeats[name].can_test(edges["target"].to_numpy(), edges["regulator"].to_numpy())]
        edges = edges.nlargest(2 * count, "score")
        pairs = pd.DataFrame(np.sort(edges[["regulator", "target"]].to_numpy(), axis=1))
        tables.append(edges[~pairs.duplicated().to_numpy()].assign(group=name))
    return pd.concat(tables).nlargest(count, "score").reset_index(drop=True)


def _in_second(
    statistic: Callable[[Contrast, Array, Array, Array], Array],
    edges: pd.DataFrame,
    repeats: dict[str, Repeat],
    weights: dict[str, Array],
) -> tuple[Replication, Array]:
    """How the edges fare in the second set of samples, and each one's z-score there.

    Groups share their reference, so each is tested by itself, and Simes' method combines their p-values.
    """
    true_z = np.zeros(len(edges))
    pvalues = []
    for name, of_group in edges.groupby("group"):
        repeat = repeats[str(name)]
        targets = repeat.gene_in_second[of_group["target"]]
        regulators = repeat.gene_in_second[of_group["regulator"]]
        z = statistic(repeat.second, weights[str(name)], targets, regulators)
        true_z[of_group.index] = z[0]
        if len(z) > 1:
            pvalues.append(recurrence_pvalue(of_group["sign"].to_numpy(), z))
    signed_z = edges["sign"].to_numpy() * true_z
    pvalue = simes_pvalue(np.array(pvalues)) if pvalues else np.nan
    return Replication(float(np.mean(signed_z > 0)), float(signed_z.mean()), pvalue), true_z


def _verdict(ours: Replication, theirs: Replication, edges: pd.DataFrame, where: str) -> str:
    agreement = f"Of the {len(edges):,} strongest changes, {ours.sign_agreement:.0%} keep their sign in {where}"
    baseline = f"Of as many pairs that Fisher's z ranks highest, {theirs.sign_agreement:.0%} do."
    if np.isnan(ours.pvalue):
        return f"{agreement}, which has too few donors for a test. {baseline}"
    chance = "beyond chance" if ours.pvalue <= SIGNIFICANT_P else "no more than chance gives"
    n_confirmed = int(np.sum(edges["qvalue"] <= SIGNIFICANT_Q))
    return (
        f"{agreement}, and together they recur {chance} (p = {ours.pvalue:.2g}). {baseline} "
        f"Taken one at a time, the test confirms {n_confirmed:,} at q ≤ {SIGNIFICANT_Q}."
    )
