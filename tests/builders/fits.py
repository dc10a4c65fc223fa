"""The usual ways to fit a data set."""

from anndata import AnnData

import driftgrn as dg

from .real_data import factors_in


def fit(adata: AnnData, clock: str | None = "auto", **options: object) -> AnnData:
    """Fit in place the drift of ``reference`` and the perturbation of ``disease``, to which the options go."""
    dg.tl.drift(adata, groupby="status", reference="reference", clock=clock)
    dg.tl.perturbation(adata, group="disease", **options)
    return adata


def fit_with_factors(adata: AnnData, **options: object) -> AnnData:
    """Fit the drift in place, with the human transcription factors as its regulators."""
    dg.tl.drift(adata, regulators=factors_in(adata), **options)
    return adata
