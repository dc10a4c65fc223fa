"""What differs in the network between groups, or along a column."""

from dataclasses import replace

import numpy as np
from anndata import AnnData

from .._choices import ChangeMethod, SolverName
from .._core.arrays import count_edges
from .._data import keys
from .._data.messages import logger, warn
from .._data.randomness import Seed, recorded
from .._data.reading.columns import Labels, label_list
from .._data.results.load import lost_record
from .._data.results.store import target
from .._model.change.arguments import checked_change_recipe
from .._model.change.fitting import fit_contrasts
from .._model.change.layout import save_change
from .._model.change.model import ChangeSummary
from .._model.change.recipe import ChangeRecipe
from .._model.drift.model import Model
from .._model.solving import make_solver
from ..exceptions import ResultWarning


def perturbation(
    adata: AnnData,
    *,
    group: Labels | None = None,
    groups: Labels | None = None,
    along: str | None = None,
    method: ChangeMethod = "lasso",
    n_permutations: int = 0,
    strata: str | None = None,
    penalty: float | None = None,
    groupby: str | None = None,
    reference: Labels | None = None,
    solver: SolverName = "native",
    tol: float | None = None,
    max_iter: int | None = None,
    layer: str | None = None,
    use_raw: bool = False,
    rng: Seed = 0,
    n_jobs: int | None = None,
    drift_key: str = keys.DRIFT,
    key_added: str = keys.PERTURBATION,
    copy: bool = False,
) -> AnnData | None:
    """Find the change ``ΔB`` in the network: from the reference to a group, to several, or along a column.

    The selected edges are candidates, and some always come from noise. Permutations tell which do not.
    A gene that is merely noisier in the group is not a changed edge: see :func:`~driftgrn.get.diffusion_changes`.
    Nor is one that is merely higher: counts are first thinned until each gene has one level in all the groups.
    The grouping, layer, covariates, donors, regulators and treatment of bad samples are the drift's.

    Parameters
    ----------
    adata
        An object with a drift.
    group
        The label of the samples to compare with the reference, a list of labels to pool, or a rule such as ``">=60"``.
    groups
        Instead, ``"all"`` or a list of labels, each of which is compared with the reference. If the drift is of all
        samples, pass ``groupby`` too, and each is compared with the rest.
    along
        Instead, an ``obs`` column of numbers or ordered categories. The change is then for one unit or category, over
        the drift's samples, or over all samples if this is the drift's ``groupby``.
    method
        ``"lasso"``, or ``"paper"`` for Algorithm 2, which assumes equal diffusion and fits the difference
        exactly, noise and all.
    n_permutations
        The number of label permutations. With few donors, every labelling is tried instead.
    strata
        An ``obs`` column, such as subtype, within whose levels labels are permuted. Categorical covariates
        are strata too.
    penalty
        The z-score that a change needs to be selected. The default is 2, and rises with the number of regulators.
    groupby, reference, layer, use_raw
        For your own matrix in ``varp["drift"]``, which must be in the data's units, and for ``groups``.
    solver, tol, max_iter
        As in :func:`drift`.
    rng
        Seed for the permutations.
    n_jobs
        The number of joblib workers. It does not change the result.
    drift_key
        The name of the drift.
    key_added
        The name of the result.
    copy
        Return a changed copy instead of changing ``adata``.

    Returns
    -------
    A copy if ``copy``, else None. Sets ``varp["perturbation"]``, such that drift plus perturbation is the
    group's drift; ``varp["perturbation_score"]``; and ``uns["perturbation"]`` with each gene's ``correlation``
    with the label, a ``summary``, and the smallest change that is ``detectable`` four times in five.
    :func:`~driftgrn.get.edges` has each edge's weights before and after, an interval and a z-score.
    With permutations it adds ``uns["perturbation"]["pvalue"]``, for any
    difference between the networks, with the ``pvalue_interval`` that so many permutations leave it, and
    ``varp["perturbation_qvalue"]``, for a change in each pair. With donors it
    adds ``n_donors``, ``n_pairs`` and the ``smallest_pvalue`` that they allow. If that is above 0.05, every
    q-value is 1. With ``groups``, read the result with :func:`~driftgrn.get.edges`; ``uns["perturbation"]["groups"]``
    has each group's p-value.

    Examples
    --------
    >>> adata = dg.datasets.simulate(n_changes=8)
    >>> dg.tl.drift(adata, groupby="status", reference="reference")
    >>> dg.tl.perturbation(adata, group="disease", n_permutations=99)
    >>> adata.uns["perturbation"]["pvalue"]
    0.01
    """
    adata = target(adata, copy)
    if drift_key in adata.varp and lost_record(adata, drift_key):
        raise ValueError(
            f"{drift_key!r} is incomplete: it has lost its uns entry, as in ad.concat, and with it its units. Run "
            f"tl.drift again. If it is your own matrix, delete varp[{keys.score(drift_key)!r}]."
        )
    drift = Model.load(adata, drift_key)
    selection = replace(
        drift.selection,
        groupby=groupby or drift.selection.groupby,
        reference=tuple(label_list(reference)) or drift.selection.reference,
        layer=layer or drift.selection.layer,
        use_raw=bool(use_raw) or drift.selection.use_raw,
    )
    recipe = ChangeRecipe(
        selection,
        along=along,
        method=method,
        penalty=penalty,
        solver=make_solver(solver, tol, max_iter, "perturbation"),
        n_permutations=n_permutations,
    )
    recipe = checked_change_recipe(drift, recipe, group, groups, strata)
    contrasts = fit_contrasts(drift, recipe, np.random.default_rng(rng), n_jobs)
    save_change(drift, recipe, contrasts, recorded(rng), key_added)

    summary = ChangeSummary.from_record(adata.uns[key_added])
    pvalue = summary.pvalue
    # If no permutation came near, the p-value is as small as was asked for, and only the log and the report say so.
    if summary.doubt and summary.pvalue_interval[0] > 0:
        warn(f"The test for any change gives p = {pvalue:.2g}. {summary.doubt}", ResultWarning)
    elif summary.doubt:
        logger.info(summary.doubt)
    logger.info("%s There are %d candidate edges.", adata.uns[key_added]["summary"], count_edges(adata.varp[key_added]))
    return adata if copy else None
