"""Latent time from scVelo's dynamical model."""

from importlib.util import find_spec

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse

from .._core.arrays import Array
from .._data import keys
from .._data.messages import check_number, unknown
from .._data.reading.columns import Labels, group_rows, label_list
from .._data.reading.expression import layer_matrix
from .._data.results.store import target

_LAYERS = ("spliced", "unspliced")
_ROOT_COLUMN = "root_prior"

# These are the settings of scVelo's own tutorial.
_MIN_SHARED_COUNTS = 20
_N_COMPONENTS = 30
_N_NEIGHBOURS = 30


def latent_time(
    adata: AnnData,
    *,
    root: Labels | None = None,
    groupby: str | None = None,
    n_top_genes: int = 2_000,
    n_jobs: int | None = None,
    key_added: str = keys.LATENT_TIME,
    copy: bool = False,
) -> AnnData | None:
    """Run scVelo's dynamical model on a copy, and keep only its latent time.

    scVelo's filters drop most receptors and cyclins, so ``adata`` itself is never filtered or normalised.
    Needs the ``velocity`` extra.

    Parameters
    ----------
    adata
        Cells with raw counts in the layers ``spliced`` and ``unspliced``.
    root
        Where time starts: the name of a cell, or with ``groupby`` a label. The default lets scVelo choose.
    groupby
        The ``obs`` column that ``root`` is a label of.
    n_top_genes
        The number of variable genes to which the model is fitted.
    n_jobs
        The number of processes.
    key_added
        The name of the ``obs`` column.
    copy
        Return a changed copy instead of changing ``adata``.

    Returns
    -------
    A copy if ``copy``, else None. Sets only ``obs["latent_time"]``.

    Examples
    --------
    >>> dg.pp.latent_time(pancreas, root="Ductal", groupby="clusters")  # doctest: +SKIP

    Data without the two layers are refused:

    >>> dg.pp.latent_time(dg.datasets.simulate())  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    driftgrn._data.messages.UnknownNameError: There is no layer 'spliced'...
    """
    adata = target(adata, copy)
    check_number("n_top_genes", n_top_genes, 10, whole=True)
    for layer in _LAYERS:
        layer_matrix(adata, layer, "RNA velocity needs spliced and unspliced counts.")
    is_root = None if root is None else _root_cells(adata, root, groupby)
    _check_scvelo_can_run()
    adata.obs[key_added] = _run_scvelo(adata, is_root, n_top_genes, n_jobs)
    return adata if copy else None


def _root_cells(adata: AnnData, root: Labels, groupby: str | None) -> Array:
    """Mask of the cells at which time starts."""
    labels = label_list(root)
    if groupby is not None:
        return group_rows(adata, groupby, labels, "root")
    for label in labels:
        if label not in adata.obs_names:
            # The error looks for a near match among the names, which would be slow among them all.
            raise unknown("cell", label, adata.obs_names[:1_000], "For a cluster, pass groupby= too.")
    return np.asarray(adata.obs_names.isin(labels))


def _check_scvelo_can_run() -> None:
    if find_spec("scvelo") is None:
        raise ImportError(
            "Latent time needs scVelo. Install the velocity extra: pip install 'scvelo>=0.3.4' 'pandas<3'."
        )
    pandas_major_version = int(pd.__version__.split(".")[0])
    if pandas_major_version >= 3:
        raise ImportError(
            f"scVelo cannot use pandas {pd.__version__}. Install the velocity extra: pip install 'pandas<3'."
        )


def _copy_of_counts(adata: AnnData) -> AnnData:
    """A new object with only the two layers, for scVelo to filter and normalise."""
    layers = {}
    for name in _LAYERS:
        counts = adata.layers[name].astype(np.float32)
        # scVelo takes SciPy's sparse matrices, but not its sparse arrays.
        layers[name] = sparse.csr_matrix(counts) if sparse.issparse(counts) else counts
    return AnnData(layers["spliced"].copy(), layers=layers)


def _run_scvelo(adata: AnnData, is_root: Array | None, n_top_genes: int, n_jobs: int | None) -> Array:
    """Each cell's latent time, from 0 to 1."""
    import scanpy as sc
    import scvelo as scv

    cells = _copy_of_counts(adata)
    # Without enforce, fractional counts would be taken for normalised ones.
    scv.pp.filter_and_normalize(cells, min_shared_counts=_MIN_SHARED_COUNTS, enforce=True)
    sc.pp.log1p(cells)
    sc.pp.highly_variable_genes(cells, n_top_genes=min(n_top_genes, cells.n_vars), subset=True)
    sc.pp.pca(cells, n_comps=min(_N_COMPONENTS, min(cells.shape) - 1))
    sc.pp.neighbors(cells, n_neighbors=min(_N_NEIGHBOURS, cells.n_obs - 1), method="gauss")

    scv.pp.moments(cells, n_neighbors=None, n_pcs=None)
    scv.tl.recover_dynamics(cells, n_jobs=n_jobs, show_progress_bar=False)
    scv.tl.velocity(cells, mode="dynamical")
    scv.tl.velocity_graph(cells, n_jobs=n_jobs, show_progress_bar=False)
    root_key = None
    if is_root is not None:
        root_key = _ROOT_COLUMN
        cells.obs[root_key] = is_root.astype(float)
    scv.tl.latent_time(cells, root_key=root_key)
    return np.asarray(cells.obs["latent_time"], dtype=float)
