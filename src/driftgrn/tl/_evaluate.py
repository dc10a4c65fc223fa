"""How far a network can be trusted, on the user's own data."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from anndata import AnnData

from .._core.arrays import count_edges
from .._data import keys
from .._data.genes.lookup import as_names
from .._data.messages import logger
from .._data.randomness import Seed, recorded
from .._data.reading.columns import Labels
from .._data.results.store import record_under, store, target
from .._model.change.model import Change
from .._model.evaluation import repeats
from .._model.evaluation.rankings import Contenders
from .._model.evaluation.replicates import in_halves, in_two_cohorts
from .._model.evaluation.replication import of_changes
from .._model.evaluation.verdicts import against_known, of_recurrence
from ..io._priors import Prior, read_prior


def evaluate(
    adata: AnnData,
    net: Prior | None = None,
    *,
    other: AnnData | None = None,
    key: str | Iterable[str] = keys.DRIFT,
    other_groupby: str | None = None,
    other_reference: Labels | None = None,
    other_group: Labels | None = None,
    rng: Seed = 0,
    key_added: str = keys.EVALUATION,
    copy: bool = False,
) -> AnnData | None:
    """Score the network against known edges, in a second cohort, or in halves of its own samples.

    Three baselines are fitted on the same samples: absolute correlation, a plain ridge regression, and each
    regulator's abundance, which uses no network at all. Edges that any of the drifts had as a prior are not scored.

    For a perturbation, the question is whether its 50 strongest changes keep their sign in the second cohort, or from
    one half to the other. They are tested against permuted labels, beside the pairs that Fisher's z ranks highest.
    If only a few changes are significant, that many are followed, and at least 10.

    Parameters
    ----------
    adata
        An object with a drift, or with your own matrix of targets by regulators in ``varp``.
    net
        Known edges, in any form that a prior may have. Their signs are not used.
    other
        Instead, a second cohort. Its own drift is used if it has one, and otherwise one is fitted with the same
        settings. It is not changed. With neither ``net`` nor ``other``, the samples or donors are split in halves.
    key
        The name of a drift or of your own matrix, or several names. Your own stand beside the drift, under their keys.
        Or the name of one perturbation.
    other_groupby, other_reference, other_group
        For a perturbation, the second cohort's column and labels, if they are not the first's. It may be of another
        platform, and lack some of the genes. If it has a drift, that one's covariates, donors and layer are used.
    rng
        Seed for the null and the halves.
    key_added
        The name of the result.
    copy
        Return a changed copy instead of changing ``adata``.

    Returns
    -------
    A copy if ``copy``, else None. Sets ``uns["evaluation"]``, with the ``verdict`` in one sentence. Read its tables
    with :func:`~driftgrn.get.evaluation`.

    Examples
    --------
    >>> adata = dg.datasets.simulate()
    >>> dg.tl.drift(adata)
    >>> dg.tl.evaluate(adata, dg.get.edges(adata, "true_drift"))
    >>> list(dg.get.evaluation(adata).index)
    ['driftgrn', 'correlation', 'ridge', 'abundance']
    """
    adata = target(adata, copy)
    if net is not None and other is not None:
        raise ValueError("Pass known edges or other=, not both. To keep both results, call twice, with key_added=.")
    if isinstance(net, AnnData) or not (other is None or isinstance(other, AnnData)):
        raise TypeError("A second cohort is an AnnData, and is passed as other=.")
    names = as_names(key)
    generator = np.random.default_rng(rng)
    params = {"key": names, "rng": recorded(rng)}
    labels = repeats.OtherLabels(other_groupby, other_reference, other_group)
    is_of_change = net is None and len(names) == 1 and record_under(adata, names[0]).get("tool") == keys.PERTURBATION
    if any(label is not None for label in labels) and not (is_of_change and other is not None):
        raise ValueError("The other cohort's labels are for a perturbation. Pass other= and key='perturbation' too.")
    if is_of_change:
        change = Change.load(adata, names[0])
        details = _of_perturbation(change, other, labels, generator)
        store(
            adata, key_added, keys.EVALUATION, params, details, genes=change.network.genes, inputs=change.network.stamp
        )
        logger.info(details["verdict"])
        return adata if copy else None

    contenders = Contenders.named(adata, names)
    if net is not None:
        known_edges = read_prior(net, "net")
        rankings = contenders.rankings(plain_baselines=True)
        details = against_known(rankings, known_edges, generator)
    else:
        replicates = in_halves(contenders, generator) if other is None else in_two_cohorts(contenders, other)
        rankings = replicates.first
        n_selected = len(rankings.genes) if contenders.drift is None else count_edges(contenders.drift.weights)
        details = of_recurrence(replicates, n_selected, generator)
    store(adata, key_added, keys.EVALUATION, params, details, genes=rankings.genes, inputs=contenders.stamps)
    logger.info(details["verdict"])
    return adata if copy else None


def _of_perturbation(
    change: Change, other: AnnData | None, labels: repeats.OtherLabels, rng: np.random.Generator
) -> dict[str, Any]:
    if other is not None:
        return of_changes(change, repeats.in_two_cohorts(change, other, labels, rng), "the other cohort", rng)
    units = "samples" if change.recipe.selection.nuisance.donor is None else "donors"
    return of_changes(change, repeats.in_halves(change, rng), f"the other half of the {units}", rng)
