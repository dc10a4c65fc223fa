"""The regulators behind a contrast, and how far a network can be trusted."""

import numpy as np
import pandas as pd
from anndata import AnnData

from .._data import keys
from .._data.cutoffs import SIGNIFICANT_Q
from .._data.genes.lookup import text_array
from .._data.messages import unknown
from .._data.reading.columns import label_text
from .._data.results.load import derived_from, load_record
from .._data.results.store import Record, listed
from .._model.change.model import Change
from ._networks import edges


def regulators(adata: AnnData, key: str = keys.REGULATORS, *, group: str | None = None) -> pd.DataFrame:
    """The regulators behind a contrast, best first within each group.

    Parameters
    ----------
    adata
        An object on which :func:`~driftgrn.tl.rank_regulators` has run.
    key
        The name of the result.
    group
        List only this group's.

    Returns
    -------
    A table with a row for each regulator and ``group``:

    - ``score``: positive if the data moved as raising the regulator would move them. Its size gives the rank.
    - ``qvalue``: for its targets having moved that way, beyond permuted labels and beyond other genes. It is NaN where
      no test was possible. It does not say that this regulator, and not one like it, is the cause.
    - ``own_change``: the change in its own expression, in the data's units.
    - ``target_change``: the mean change of its 50 strongest targets, counted as negative for those that it represses.
    - ``rewiring``: its number of changed edges, if :func:`~driftgrn.tl.perturbation` has compared the same groups.
      After permutations, only those with a q-value of at most 0.1 count.
    - ``evidence``: after a screen, ``"experiment"`` for the regulators that were hit, which come first.
    - ``targets``: a list of up to ten that carry the finding.

    Examples
    --------
    >>> adata = dg.datasets.simulate(n_knockouts=1)
    >>> dg.tl.drift(adata, groupby="target", reference="control")
    >>> dg.tl.rank_regulators(adata)
    >>> list(dg.get.regulators(adata))
    ['regulator', 'group', 'score', 'qvalue', 'own_change', 'target_change', 'targets']
    """
    record = load_record(adata, key, keys.REGULATORS)
    table = record["table"].reset_index(drop=True).astype({"regulator": object, "evidence": object})
    table.insert(1, "group", text_array(table.pop("group")))
    evidence = table.pop("evidence")
    if (evidence == "experiment").any():
        table["evidence"] = evidence
    changed_edges = _changed_edges_by_group(adata, record["params"])
    if changed_edges:
        table["rewiring"] = [
            changed_edges[label].get(regulator, 0) if label in changed_edges else np.nan
            for regulator, label in zip(table["regulator"], table["group"], strict=True)
        ]
    symbols = text_array(record["genes"])
    # Each stored row has the indices of a regulator's targets, and is filled up with -1.
    targets = [list(symbols[indices[indices >= 0]]) for indices in record["carrying"]]
    table["targets"] = pd.Series(targets, dtype=object)

    if group is None:
        return table
    in_group = table["group"] == label_text(group)
    if not in_group.any():
        raise unknown("group", group, table["group"].unique())
    return table[in_group].reset_index(drop=True)


def _changed_edges_by_group(adata: AnnData, ranking_params: Record) -> dict[str, pd.Series]:
    """Each regulator's number of changed edges, for each group that a perturbation of the same drift has compared."""
    counts: dict[str, pd.Series] = {}
    ranking_reference = tuple(listed(ranking_params, "reference"))
    for key in derived_from(adata, ranking_params["drift_key"], keys.PERTURBATION):
        recipe = Change.load(adata, key).recipe
        if recipe.along is not None or recipe.selection.groupby != ranking_params.get("groupby"):
            continue
        changes = edges(adata, key)
        if "qvalue" in changes:
            changes = changes[changes["qvalue"] <= SIGNIFICANT_Q]
        if recipe.groups:
            for label in recipe.groups:
                counts[label] = changes.loc[changes["group"] == label, "regulator"].value_counts()
        elif not ranking_reference or ranking_reference == recipe.selection.reference:
            counts[", ".join(recipe.group)] = changes["regulator"].value_counts()
        elif ranking_reference == recipe.group:  # The ranking compares the same two groups the other way round.
            counts[", ".join(recipe.selection.reference)] = changes["regulator"].value_counts()
    return counts


def evaluation(
    adata: AnnData, key: str = keys.EVALUATION, *, by_regulator: bool = False, by_edge: bool = False
) -> pd.DataFrame:
    """How the network and its baselines score, indexed by method.

    Parameters
    ----------
    adata
        An object on which :func:`~driftgrn.tl.evaluate` has run.
    key
        The name of the result.
    by_regulator
        Instead, a row for each regulator with at least five known targets, most credible first: its ``n_known``,
        ``auroc``, ``pvalue`` and ``qvalue``, and against known edges each other method's AUROC.
    by_edge
        For a perturbation, instead a row for each change that was followed: its ``weight`` and ``z`` where it was
        found, its ``other_z`` and ``other_fisher_z`` where it was tested, whether it has the ``same_sign`` there,
        and a ``qvalue`` for that.

    Returns
    -------
    A table with these columns. In halves or a second cohort, each method's strongest edges there are its known ones.

    - ``lift``: average precision over the share of pairs that are known. Chance is 1. It also rewards a good guess
      at which regulators have many targets.
    - ``auroc``: how one regulator's targets rank, as the mean over the regulators. Chance is 0.5.
    - ``overlap``: in halves or a second cohort, the share of the strongest edges that both fits have. As many are
      followed as the drift selected.
    - ``pvalue``: of the known targets' ranks, or of the overlap, against as many random targets of like expression.

    For a perturbation, the rows are it and Fisher's z. The columns are ``sign_agreement``, the share of each one's
    ``n_edges`` strongest changes that keep their sign; ``mean_z``, their mean z-score in that direction; and its
    ``pvalue`` against permuted labels.

    Examples
    --------
    >>> adata = dg.datasets.simulate()
    >>> dg.tl.drift(adata)
    >>> dg.tl.evaluate(adata)
    >>> list(dg.get.evaluation(adata))
    ['overlap', 'lift', 'auroc', 'pvalue']
    """
    record = load_record(adata, key, keys.EVALUATION)
    is_of_change = "edges" in record
    if (by_edge and not is_of_change) or (by_regulator and is_of_change):
        what, argument = ("a perturbation", "by_edge") if is_of_change else ("a network", "by_regulator")
        raise ValueError(f"{key!r} is the evaluation of {what}, whose details are read with {argument}=True.")
    if by_edge:
        edges = record["edges"].reset_index(drop=True)
        return edges.astype(dict.fromkeys(edges.filter(["group", "regulator", "target"]), object))
    if by_regulator:
        return record["regulators"].astype({"regulator": object}).reset_index(drop=True)
    return record["table"].copy()
