"""Check the arguments of ``tl.drift``, and turn its names and tables into a recipe."""

from dataclasses import replace
from typing import get_args

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse

from ..._choices import Diffusion, DriftMethod, Outliers
from ..._core.arrays import Array, symmetric_part
from ..._core.estimators import ESTIMATORS
from ..._core.estimators.constrained import BasisPursuit
from ..._core.estimators.options import DriftOptions
from ..._data.genes.edges import edge_matrix
from ..._data.genes.lookup import Genes, check_gene_count, symbols_of
from ..._data.genes.names import match
from ..._data.messages import check_choice, check_number, either, listing, note_absent, option
from ..._settings import settings
from ...io._gene_lists import GeneList, read_gene_list
from ...io._priors import Prior, read_prior
from ..samples.selection import Selection
from .activities import activity_columns, activity_loadings
from .recipe import Recipe
from .screen import with_screen

_PANEL = 300  # Among up to this many genes, those without an activity regulate too.


def checked_recipe(
    adata: AnnData,
    selection: Selection,
    method: DriftMethod,
    options: DriftOptions,
    diffusion: Diffusion | Array | pd.DataFrame | None,
    regulators: GeneList | None,
    prior: Prior | None,
) -> Recipe:
    """Complete a selection and options that hold the user's plain arguments with the ones that name genes."""
    check_number("penalty", options.penalty, 0, optional=True)
    check_number("lag", options.lag, 1, whole=True, optional=True)
    _check_method_takes(
        method,
        penalty=options.penalty,
        lag=options.lag,
        regulators=regulators,
        activity=selection.activity,
        prior=prior,
        diffusion=diffusion,
    )
    genes = selection.genes
    selection = _cleaned_for(Recipe(selection, method))

    names = None if regulators is None else tuple(read_gene_list(regulators))
    activities = None if selection.activity is None else activity_columns(adata, selection.activity, genes)
    may_regulate = _may_regulate(adata, genes, names, activities)
    if selection.interventions is not None:
        selection, was_hit = with_screen(adata, selection)
        if may_regulate is None and len(genes) > settings.max_genes:
            check_gene_count(len(genes), limited=not was_hit.any())
            may_regulate = was_hit

    known = None if prior is None else read_prior(prior)
    options = replace(
        options,
        regulators=may_regulate,
        diffusion=_checked_diffusion(diffusion, genes, method),
        prior_edges=None if known is None else _prior_edges(known, genes),
    )
    if selection.activity is not None and activities is not None and may_regulate is not None:
        loadings = activity_loadings(adata, selection.activity, genes, may_regulate & (activities != ""), known)
        options = replace(options, activity_loadings=loadings)
        selection = replace(selection, activities=tuple(activities[may_regulate]))
    return Recipe(selection, method, options, names)


def _check_method_takes(method: DriftMethod, **given: object) -> None:
    check_choice("method", method, ("auto", *ESTIMATORS))
    if method == "auto":
        return
    extra = [name for name, value in given.items() if value is not None and name not in ESTIMATORS[method].options]
    if extra:
        raise ValueError(f"method={method!r} takes no {' or '.join(extra)}. Leave that unset, or use method='auto'.")


def _cleaned_for(recipe: Recipe) -> Selection:
    """The selection with the cleaning that suits the method. The paper's algorithms take the samples as they come."""
    selection = recipe.selection
    is_screen = selection.interventions is not None
    if selection.control and not is_screen:
        raise ValueError(f"{option('control')} names a label, so {option('interventions')} must name its obs column.")
    if is_screen and (selection.activity is not None or not recipe.corrects_measurement):
        raise ValueError("A screen takes neither activities nor the paper's methods. Pass known edges as prior=.")
    check_choice("outliers", selection.outliers, get_args(Outliers))
    outliers = selection.outliers
    if outliers == "auto":
        outliers = "drop" if recipe.corrects_measurement and not is_screen else "keep"
    nuisance = replace(selection.nuisance, depth=selection.nuisance.depth and recipe.corrects_measurement)
    return replace(selection, outliers=outliers, nuisance=nuisance, drop_copies=True)


def _may_regulate(
    adata: AnnData, genes: Genes, names: tuple[str, ...] | None, activities: Array | None
) -> Array | None:
    """Mask of the regulators. By default all genes are, or among many genes those that have an activity."""

    def remedy(absent: list[str]) -> str:
        hits = match(symbols_of(adata, None), absent)
        unmodelled = [name for name, found in zip(absent, hits, strict=True) if found]
        if not unmodelled:
            return ""
        advice = f"To model them too, pass the same {option('regulators')} to {either('pp.select_genes', '--genes')}."
        return f" {len(unmodelled)} of them are in the object: {listing(unmodelled, 10)}. {advice}"

    if names is not None:
        return genes.mask(names, "regulators", remedy)
    if activities is None:
        return None
    return activities != "" if len(genes) > _PANEL else np.ones(len(genes), dtype=bool)


def _checked_diffusion(
    diffusion: Diffusion | Array | pd.DataFrame | None, genes: Genes, method: DriftMethod
) -> Diffusion | Array | None:
    """``"clock"``, ``"diagonal"`` or a matrix. Only the paper's algorithms need one where none is given."""
    if diffusion is None:
        needs_diffusion = method in ESTIMATORS and issubclass(ESTIMATORS[method], BasisPursuit)
        return "clock" if needs_diffusion else None
    if isinstance(diffusion, str):
        check_choice("diffusion", diffusion, get_args(Diffusion))
        return "clock" if diffusion == "clock" else "diagonal"
    if isinstance(diffusion, pd.DataFrame) and set(genes.symbols) <= set(diffusion.index) & set(diffusion.columns):
        diffusion = diffusion.loc[genes.symbols, genes.symbols]
    if np.shape(diffusion) != (len(genes), len(genes)):
        raise ValueError(
            f"diffusion has shape {np.shape(diffusion)}, but {len(genes)} genes are modelled. "
            "Pass a square matrix over them, such as get.matrix(adata, 'diffusion')."
        )
    matrix = sparse.csr_matrix(diffusion, dtype=float).toarray()
    is_symmetric = np.isfinite(matrix).all() and np.allclose(matrix, matrix.T)
    if not is_symmetric or not matrix.any() or np.linalg.eigvalsh(matrix)[0] < -1e-6 * np.abs(matrix).max():
        raise ValueError("diffusion must be a covariance matrix: finite, symmetric and positive semidefinite.")
    return symmetric_part(matrix)


def _prior_edges(table: pd.DataFrame, genes: Genes) -> sparse.csr_matrix:
    """Mask of the prior's edges between modelled genes, by target and regulator."""
    weights, n_ignored = edge_matrix(table, genes)
    if not weights.nnz:
        raise ValueError(f"No edge of the prior joins two modelled genes, which are {listing(genes.symbols)}.")
    if n_ignored:
        note_absent(
            f"{n_ignored:,} of the prior's {len(table):,} edges have a gene that is not modelled, and are ignored.",
            len(table),
        )
    return weights != 0
