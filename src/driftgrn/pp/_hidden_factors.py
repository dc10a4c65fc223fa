"""Unwanted variation, estimated from the genes outside the model."""

import numpy as np
from anndata import AnnData

from .._core.arrays import Array
from .._core.statistics.factors import factor_scores
from .._core.statistics.profile import Profile
from .._core.statistics.sources import Source
from .._data import keys
from .._data.genes.lookup import Genes, gene_mask
from .._data.messages import check_number, either, logger
from .._data.reading.expression import Expression, check_sample_count, raw_view
from .._data.results.store import store, target

_MIN_GENES = 50  # With fewer genes, a factor's estimate keeps over a few percent of single genes' noise.
_MAX_GENES = 2_000  # This is the usual number of variable genes for a PCA.


def hidden_factors(
    adata: AnnData,
    *,
    n_factors: int | None = None,
    mask_var: str | Array = keys.MODELLED,
    layer: str | None = None,
    use_raw: bool = False,
    key_added: str = keys.HIDDEN_FACTORS,
    copy: bool = False,
) -> AnnData | None:
    """Estimate batches, purity and other shared variation from the genes that are not modelled.

    The factors are the principal components of up to 2,000 of the most variable such genes. The modelled genes'
    own components would take the network away with them. To remove the factors, pass
    ``covariates="hidden_factors"`` to :func:`~driftgrn.tl.drift`. A regulator with very many targets outside
    the model is a factor too, and loses its edges.

    Parameters
    ----------
    adata
        Normalised, logged expression, with at least 50 varying genes outside the model. Genes with missing
        values are not used.
    n_factors
        The number of factors. The default is those that stand above noise, which may be none, and at most 30 or
        a tenth of the samples.
    mask_var
        A boolean ``var`` column or array of the modelled genes.
    layer, use_raw
        Read this layer, or ``adata.raw``, instead of ``X``.
    key_added
        The name of the result.
    copy
        Return a changed copy instead of changing ``adata``.

    Returns
    -------
    A copy if ``copy``, else None. Sets ``obsm["hidden_factors"]``, and ``uns["hidden_factors"]`` with
    ``n_factors``, ``n_genes`` and each factor's ``variance_ratio``.

    Examples
    --------
    >>> adata = dg.datasets.simulate(300, 100, n_regulators=0)
    >>> adata.X[:100] += 2  # a batch
    >>> dg.pp.select_genes(adata, adata.var_names[:10])
    >>> dg.pp.hidden_factors(adata)
    >>> adata.obsm["hidden_factors"].shape
    (300, 1)
    """
    adata = target(adata, copy)
    check_number("n_factors", n_factors, 1, whole=True, optional=True)
    check_sample_count(adata.n_obs)
    view = raw_view(adata, use_raw, layer)
    is_modelled = gene_mask(adata, mask_var)
    if use_raw:  # The genes of raw may be others, or in another order.
        is_modelled = view.var_names.isin(adata.var_names[is_modelled])
    genes = np.flatnonzero(~is_modelled)
    if len(genes) >= _MIN_GENES:
        genes = _most_variable(view, genes, layer)
    _check_enough_data(len(genes), adata.n_obs, n_factors)

    scores, variance_ratio = factor_scores(_values_of(view, genes, layer), n_factors)
    n_found = len(variance_ratio)
    percent = 100 * variance_ratio.sum()
    logger.info("%d hidden factors hold %.0f%% of the variance of %d genes.", n_found, percent, len(genes))
    params = {"n_factors": n_factors, "layer": layer, "use_raw": bool(use_raw)}
    details = {"n_factors": n_found, "n_genes": len(genes), "variance_ratio": variance_ratio}
    store(adata, key_added, keys.HIDDEN_FACTORS, params, details, obsm={key_added: scores})
    return adata if copy else None


def _values_of(adata: AnnData, genes: Array, layer: str | None) -> Source:
    """All samples of the genes at these positions, to be read in chunks."""
    all_samples = np.arange(len(adata.obs_names))
    return Expression.of(adata, Genes.unnamed(genes), layer, "raise").source(all_samples)


def _most_variable(adata: AnnData, genes: Array, layer: str | None) -> Array:
    """The ascending positions of the most variable of these genes, among those that are expressed and complete."""
    with np.errstate(invalid="ignore"):
        profile = _values_of(adata, genes, layer)(Profile.of)
        is_usable = np.isfinite(profile.squares) & ~profile.constant & ~profile.silent
    by_variance = np.argsort(-profile.squares[is_usable], kind="stable")
    return np.sort(genes[is_usable][by_variance[:_MAX_GENES]])


def _check_enough_data(n_genes: int, n_samples: int, n_factors: int | None) -> None:
    if n_genes < _MIN_GENES:
        raise ValueError(
            f"Hidden factors need at least {_MIN_GENES} expressed genes outside the model, and there are "
            f"{n_genes}. Keep the other genes in the object, and mark the modelled ones with "
            f"{either('pp.select_genes', '--genes')}."
        )
    rank = min(n_genes, n_samples - 1)
    if n_factors is not None and n_factors >= rank:
        raise ValueError(f"n_factors must be below {rank}, for so few genes or samples. Leave it unset.")
