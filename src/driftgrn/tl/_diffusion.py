"""The diffusion matrix."""

from anndata import AnnData

from .._choices import Missing
from .._core.arrays import Array
from .._core.clock.diffusion import increment_covariance
from .._data import keys
from .._data.genes.lookup import modelled_genes
from .._data.reading.columns import Labels, column, label_list
from .._data.results.store import store, target
from .._model.samples.preparing import read
from .._model.samples.selection import Selection


def diffusion(
    adata: AnnData,
    *,
    clock: str = keys.CLOCK,
    robust: bool = True,
    series: str | None = None,
    groupby: str | None = None,
    reference: Labels | None = None,
    mask_var: str | Array | None = keys.MODELLED,
    gene_symbols: str | None = None,
    layer: str | None = None,
    use_raw: bool = False,
    missing: Missing = "raise",
    key_added: str = keys.DIFFUSION,
    copy: bool = False,
) -> AnnData | None:
    """Estimate the diffusion as the covariance of increments in clock order, ``mean(Δx Δxᵀ)``.

    It is per step and in the data's units. For independent samples any order gives about twice their
    covariance, so test the clock with :func:`validate_clock` before reading anything into it.

    Parameters
    ----------
    adata
        Normalised, logged expression.
    clock
        The ``obs`` column that orders the samples.
    robust
        Leave out increments that are far longer than the rest, as misplaced samples make them.
    series, groupby, reference, mask_var, gene_symbols, layer, use_raw, missing
        As in :func:`drift`.
    key_added
        The name of the result.
    copy
        Return a changed copy instead of changing ``adata``.

    Returns
    -------
    A copy if ``copy``, else None. Sets ``varp["diffusion"]``, and ``uns["diffusion"]`` with ``n_increments``
    and ``n_outliers``.

    Examples
    --------
    >>> adata = dg.datasets.simulate(n_genes=5, step=0.01)
    >>> dg.tl.diffusion(adata, clock="clock")
    >>> adata.varp["diffusion"].shape
    (5, 5)
    """
    adata = target(adata, copy)
    column(adata, clock)  # This refuses a clock that is not in obs.
    genes = modelled_genes(adata, mask_var, gene_symbols)
    selection = Selection(
        genes,
        groupby=groupby,
        reference=tuple(label_list(reference)),
        layer=layer,
        clock=clock,
        series=series,
        missing=missing,
        use_raw=bool(use_raw),
    )
    increments = read(adata, selection).samples.increments()
    matrix, n_outliers = increment_covariance(increments, robust=robust)
    params = selection.params | {"robust": robust}
    details = {"n_increments": len(increments), "n_outliers": n_outliers}
    store(adata, key_added, keys.DIFFUSION, params, details, genes=genes, varp={key_added: matrix})
    return adata if copy else None
