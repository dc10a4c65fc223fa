"""The tables and the verdict on whether a perturbation's changes recur."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from ..._core.arrays import Array
from ..._core.change.contrast import Contrast
from ..._core.statistics.pvalues import adjusted
from ..._core.validation.replication import Replication, fisher_z, fisher_z_of_all_pairs, slope_z
from ..._data.cutoffs import SIGNIFICANT_P, SIGNIFICANT_Q
from ..change.model import Change
from .repeats import Repeat

FISHER = "Fisher's z"
_FOLLOWED = 50  # About this many changes are read, or taken to an experiment.
_PERMUTATIONS = 999


def of_changes(change: Change, repeats: dict[str, Repeat], where: str, rng: np.random.Generator) -> dict[str, Any]:
    """Test the strongest changes in the second set of samples, and then those that Fisher's z would have chosen."""
    can_test = all(repeat.second.design.smallest_pvalue <= SIGNIFICANT_P for repeat in repeats.values())
    n_permutations = _PERMUTATIONS if can_test else 0
    weights = {name: repeat.second.design.permuted(n_permutations, rng) for name, repeat in repeats.items()}
    fisher_by_group = {name: fisher_z_of_all_pairs(repeat.first) for name, repeat in repeats.items()}

    edges = _strongest({name: _with_signs(repeat.edges) for name, repeat in repeats.items()}, repeats)
    if edges.empty:
        raise ValueError(f"No changed edge has both of its genes varying in {where}. Check that the genes match.")
    z = _in_second(slope_z, edges, repeats, weights)
    their_edges = _strongest({name: _by_fisher(fisher_by_group[name], repeats[name]) for name in repeats}, repeats)
    ours = Replication.of(edges["sign"].to_numpy(), z)
    theirs = Replication.of(their_edges["sign"].to_numpy(), _in_second(fisher_z, their_edges, repeats, weights))

    symbols = change.network.genes.symbols
    pvalues = ndtr(-edges["sign"].to_numpy() * z[0]) if can_test else np.full(len(edges), np.nan)
    by_edge = edges.filter(["group", "regulator", "target", "weight", "z"]).assign(
        regulator=symbols[edges["regulator"]],
        target=symbols[edges["target"]],
        other_z=z[0],
        same_sign=edges["sign"] * z[0] > 0,
        qvalue=adjusted(pvalues),
        other_fisher_z=_in_second(fisher_z, edges, repeats, weights)[0],
    )
    if not change.recipe.groups:
        by_edge = by_edge.drop(columns="group")
    methods = pd.Index([change.network.key, FISHER], dtype=object, name="method")
    beats_chance = bool(ours.pvalue <= SIGNIFICANT_P)
    return {
        "against": where,
        "table": pd.DataFrame([ours, theirs], methods).assign(n_edges=[len(edges), len(their_edges)]),
        "edges": by_edge.rename(index=str),
        "verdict": _verdict(ours, theirs, by_edge, where),
        "beats_chance": beats_chance,
        "beats_correlation": beats_chance and ours.sign_agreement > theirs.sign_agreement,
    }


def _with_signs(edges: pd.DataFrame) -> pd.DataFrame:
    """An edge that was not selected has no weight, and takes the sign of its z-score."""
    signed = edges["weight"].where(edges["weight"] != 0, edges.get("z", 0))
    return edges.assign(sign=np.sign(signed)).query("sign != 0 and score > 0")


def _by_fisher(z: Array, repeat: Repeat) -> pd.DataFrame:
    """The pairs with the largest Fisher's z, as edges, among those that can be tested."""
    regulator_genes = repeat.first.regulator_genes
    sizes = np.abs(z) * repeat.can_test(np.arange(len(z))[:, None], regulator_genes)
    n_wanted = min(2 * _FOLLOWED, sizes.size)  # Two regulators are listed in both directions.
    targets, columns = np.unravel_index(np.argpartition(sizes, -n_wanted, axis=None)[-n_wanted:], sizes.shape)
    values = {"score": sizes[targets, columns], "sign": np.sign(z[targets, columns])}
    return pd.DataFrame({"regulator": regulator_genes[columns], "target": targets, **values}).query("score > 0")


def _strongest(edges_by_group: dict[str, pd.DataFrame], repeats: dict[str, Repeat]) -> pd.DataFrame:
    """The highest scores of all the groups, among the edges that can be tested. A pair of genes counts once."""
    tables = []
    for name, edges in edges_by_group.items():
        edges = edges[repeats[name].can_test(edges["target"].to_numpy(), edges["regulator"].to_numpy())]
        edges = edges.nlargest(2 * _FOLLOWED, "score")
        pairs = pd.DataFrame(np.sort(edges[["regulator", "target"]].to_numpy(), axis=1))
        tables.append(edges[~pairs.duplicated().to_numpy()].assign(group=name))
    return pd.concat(tables).nlargest(_FOLLOWED, "score").reset_index(drop=True)


def _in_second(
    statistic: Callable[[Contrast, Array, Array, Array], Array],
    edges: pd.DataFrame,
    repeats: dict[str, Repeat],
    weights: dict[str, Array],
) -> Array:
    """The edges' z-scores in the second set of samples, of shape (n_labellings, n_edges)."""
    n_labellings = min(map(len, weights.values()))
    z = np.zeros((n_labellings, len(edges)))
    for name, of_group in edges.groupby("group"):
        repeat = repeats[str(name)]
        targets = repeat.gene_in_second[of_group["target"]]
        regulators = repeat.gene_in_second[of_group["regulator"]]
        z[:, of_group.index] = statistic(repeat.second, weights[str(name)][:n_labellings], targets, regulators)
    return z


def _verdict(ours: Replication, theirs: Replication, edges: pd.DataFrame, where: str) -> str:
    agreement = f"Of the {len(edges):,} strongest changes, {ours.sign_agreement:.0%} keep their sign in {where}"
    baseline = f"Of the pairs that Fisher's z ranks highest, {theirs.sign_agreement:.0%} do."
    if np.isnan(ours.pvalue):
        return f"{agreement}, which has too few donors for a test. {baseline}"
    if ours.pvalue > SIGNIFICANT_P:
        return f"{agreement}, and together they recur no more than chance gives (p = {ours.pvalue:.2g}). {baseline}"
    n_confirmed = int(np.sum(edges["qvalue"] <= SIGNIFICANT_Q))
    return (
        f"{agreement}, and together they recur beyond chance (p = {ours.pvalue:.2g}). {baseline} "
        f"Taken one at a time, {n_confirmed:,} of the changes are confirmed at q ≤ {SIGNIFICANT_Q}."
    )
