"""Unwanted variation, estimated from the genes outside the model."""

import numpy as np
from anndata import AnnData

from .._core.arrays import Array
from .._core.statistics.factors import factor_scores
from .._core.statistics.profile import Profile
from .._data import keys
from .._data.genes.lookup import Genes, gene_mask
from .._data.messages import check_number, either, logger
from .._data.reading.expression import Expression, check_sample_count, raw_view
from .._data.results.store import store, target

_MIN_GENES = 50  # with fewer, a factor's estimate keeps over a few percent of single genes' noise
_MAX_GENES = 2_000  # the usual number of variable genes for a PCA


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
    view, modelled, everyone = raw_view(adata, use_raw, layer), gene_mask(adata, mask_var), np.arange(adata.n_obs)
    outside = np.flatnonzero(~(view.var_names.isin(adata.var_names[modelled]) if use_raw else modelled))
    if len(outside) >= _MIN_GENES:
        with np.errstate(invalid="ignore"):
            profile = Expression.of(view, Genes.unnamed(outside), layer, "raise").source(everyone)(Profile.of)
            usable = np.flatnonzero(np.isfinite(profile.squares) & ~profile.constant & ~profile.silent)
        outside = np.sort(outside[usable[np.argsort(-profile.squares[usable], kind="stable")[:_MAX_GENES]]])
    if len(outside) < _MIN_GENES:
        raise ValueError(
            f"Hidden factors need at least {_MIN_GENES} expressed genes outside the model, and there are "
            f"{len(outside)}. Keep the other genes in the object, and mark the modelled ones with "
            f"{either('pp.select_genes', '--genes')}."
        )
    if n_factors is not None and n_factors >= (most := min(len(outside), adata.n_obs - 1)):
        raise ValueError(f"n_factors must be below {most}, for so few genes or samples. Leave it unset.")
    source = Expression.of(view, Genes.unnamed(outside), layer, "raise").source(everyone)
    scores, shares = factor_scores(source, n_factors)
    logger.info(
        "%d hidden factors hold %.0f%% of the variance of %d genes.", len(shares), 100 * shares.sum(), len(outside)
    )
    details = {"n_factors": len(shares), "n_genes": len(outside), "variance_ratio": shares}
    store(
        adata,
        key_added,
        keys.HIDDEN_FACTORS,
        {"n_factors": n_factors, "layer": layer, "use_raw": bool(use_raw)},
        details,
        obsm={key_added: scores},
    )
    return adata if copy else None
