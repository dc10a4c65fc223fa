"""The drift matrix: the network itself."""

from collections.abc import Iterable

import pandas as pd
from anndata import AnnData

from .._choices import Diffusion, DriftMethod, Missing, Outliers, SolverName
from .._core.arrays import Array
from .._core.estimators.options import DriftOptions
from .._data import keys
from .._data.genes.lookup import modelled_genes
from .._data.messages import logger
from .._data.reading.columns import Labels, label_list
from .._data.results.store import target
from .._model.currency import is_current
from .._model.drift.arguments import checked_recipe
from .._model.drift.fitting import fit_recipe
from .._model.samples.nuisance import Nuisance
from .._model.samples.selection import Selection, resolve_clock
from .._model.solving import make_solver
from ..io._gene_lists import GeneList
from ..io._priors import Prior


def drift(
    adata: AnnData,
    *,
    groupby: str | None = None,
    reference: Labels | None = None,
    interventions: str | None = None,
    control: Labels | None = None,
    clock: str | None = "auto",
    series: str | None = None,
    method: DriftMethod = "auto",
    diffusion: Diffusion | Array | pd.DataFrame | None = None,
    penalty: float | None = None,
    scale: bool = True,
    solver: SolverName = "native",
    lag: int | None = None,
    regulators: GeneList | None = None,
    activity: str | None = None,
    prior: Prior | None = None,
    covariates: str | Iterable[str] = (),
    donor: str | None = None,
    depth: bool = True,
    favour_abundant: bool = True,
    outliers: Outliers = "auto",
    tol: float | None = None,
    max_iter: int | None = None,
    n_jobs: int | None = None,
    mask_var: str | Array | None = keys.MODELLED,
    gene_symbols: str | None = None,
    layer: str | None = None,
    use_raw: bool = False,
    missing: Missing = "raise",
    key_added: str = keys.DRIFT,
    copy: bool = False,
) -> AnnData | None:
    """Fit the network ``B`` of ``dx = B x dt + A dW``, where ``B[i, j]`` is the effect of gene j on gene i.

    Most calls need only the first five arguments. A different fit under the same key removes the results that were
    derived from the earlier one, and says so. The same fit of unchanged data keeps them.

    Parameters
    ----------
    adata
        Normalised, logged expression, samples by genes. It may be sparse, backed or a dask array.
    regulators
        The only genes that may regulate others, such as transcription factors: a list, a table or a file. Each target
        is then fitted by itself, so a whole transcriptome takes seconds.
    donor
        The ``obs`` column of donors or patients. Later tools permute and resample whole donors, and pair those in
        both groups. No donor weighs more than the median one. With 10 or more rows a donor, as with cells, each
        donor's mean is removed.
    covariates
        ``obs`` columns or ``obsm`` keys to regress out first, such as batch, cell type or ``"hidden_factors"``.
        Later tools inherit them. Numbers are a slope, unless the column is named as a batch or site is.
    groupby, reference
        An ``obs`` column, and the samples to fit: a label, a list, or a rule such as ``"<60"``. The default is all.

    Other Parameters
    ----------------
    interventions, control
        **Screens.** The ``obs`` column that names the genes which were hit in each sample, as ``STAT1``, ``STAT1_g2``
        or ``STAT1+JAK2``, and its label or labels for controls. Without controls, the other targets serve. Past
        ``settings.max_genes``, the regulators default to the genes that were hit. See :func:`~driftgrn.get.effects`.
    prior
        **Known edges** that need less evidence: a file, a table, a matrix or ``(regulator, target)`` pairs.
        :func:`~driftgrn.get.edges` marks them.
    activity
        An ``obsm`` table of regulators' activities, from :func:`~driftgrn.pp.regulator_activity` or decoupler, to
        stand for their expression where they regulate. A regulator without a column keeps its expression. With
        over 300 genes and no ``regulators``, only those with a column regulate.
    clock
        **Time.** The ``obs`` column that orders the samples. ``"auto"`` is ``obs["cyclin_clock"]`` if it exists.
    series
        The ``obs`` column that separates independent runs of the clock.
    lag
        The number of samples ahead that a lagged fit looks. The default follows the data.
    depth
        **Cleaning.** Regress out each sample's sequencing depth, and let later comparisons match the groups' levels.
        Depth is read from normalised, logged counts themselves, or else from ``layers["counts"]`` or
        ``obs["total_counts"]``. Turn it off only if depth is the biology that you study.
    outliers
        ``"drop"`` leaves out samples that lie far from all others, and ``"keep"`` uses them. ``"auto"`` drops them,
        except in a screen, and for ``paper`` and ``basis_pursuit``. A subtype is kept if it has three samples.
    missing
        For NaN or infinite values, ``"raise"``, or ``"drop"`` to leave those samples out.
    method
        **The estimator.** ``"lyapunov"`` uses the covariance alone. ``"lagged"`` regresses changes on states in clock
        order. ``"blend"`` uses both. ``"ridge"`` regresses each gene on the regulators. It takes the place of
        ``"lyapunov"`` where the data call for it, as most measured data do, but never of ``"pure_lyapunov"``.
        ``"auto"`` chooses from what the clock and the data show, and ``uns`` names what was used. ``"paper"`` is the
        paper's Algorithm 1 as printed, and ``"basis_pursuit"`` its corrected form.
    penalty
        The weight of the 1-norm: larger gives fewer edges. The default, three times the noise level, is recorded
        in ``uns``. It does not change the scores, except in a screen.
    favour_abundant
        Raise the scores of highly expressed regulators, which have more known targets. It does not reorder one
        regulator's targets. Turn it off to compare regulators by the data's correlations alone.
    diffusion
        ``"diagonal"``, ``"clock"`` or a matrix over the modelled genes, in the data's units. The default is
        ``"clock"`` for ``paper`` and ``basis_pursuit``, and otherwise ``"diagonal"``.
    scale
        Give the drift for standardised genes, with self-decay near -1. Otherwise it is in the data's units.
    solver, tol, max_iter
        ``"native"`` or the much slower ``"cvxpy"``, and the residual and number of iterations at which it stops.
    n_jobs
        The number of joblib workers over which targets that are fitted by themselves are spread. It does not
        change the result.
    mask_var
        **Where to read and write.** A boolean ``var`` column or array of the genes to model. Without
        ``var["modelled"]``, all genes.
    gene_symbols
        The ``var`` column of symbols, if ``var_names`` are ids.
    layer, use_raw
        Read this layer, or ``adata.raw``, instead of ``X``.
    key_added
        The name of the result.
    copy
        Return a changed copy instead of changing ``adata``.

    Returns
    -------
    A copy if ``copy``, else None. Sets ``varp["drift"]``, the signed weights of the selected edges by target
    and regulator; ``varp["drift_score"]``, which ranks every pair; and ``uns["drift"]`` with the ``method``
    used, the clock's ``evidence``, ``direction_trust``, a one-sentence ``summary`` and ``converged``. It also has
    what the fit adapted to: the ``silent_genes``, the ``outliers`` left out, and each gene's
    ``reliability`` and ``propensity``. Past ten million pairs only the best ``scores_per_target`` are kept.
    For a screen, the table ``targets`` has each one's samples, how far its own gene moved, and its number of effects.

    Examples
    --------
    >>> adata = dg.datasets.simulate(step=0.3)
    >>> dg.tl.drift(adata, clock="clock")
    >>> adata.uns["drift"]["method"], adata.uns["drift"]["direction_trust"]
    ('blend', 'high')
    """
    adata = target(adata, copy)
    all_genes_regulate = regulators is None and activity is None and interventions is None
    selection = Selection(
        genes=modelled_genes(adata, mask_var, gene_symbols, limited=all_genes_regulate),
        groupby=groupby,
        reference=tuple(label_list(reference)),
        layer=layer,
        use_raw=bool(use_raw),
        missing=missing,
        outliers=outliers,
        nuisance=Nuisance.asked(adata, covariates, donor, depth=depth),
        clock=resolve_clock(adata, clock),
        series=series,
        activity=activity,
        interventions=interventions,
        control=tuple(label_list(control)),
    )
    options = DriftOptions(
        penalty=penalty,
        scale=bool(scale),
        lag=lag,
        favour_abundant=bool(favour_abundant),
        solver=make_solver(solver, tol, max_iter, "drift"),
    )
    recipe = checked_recipe(adata, selection, method, options, diffusion, regulators, prior)
    model = fit_recipe(adata, recipe, n_jobs)
    model.save(key_added, is_current)
    logger.info(model.require_summary().text)
    return adata if copy else None
