"""Studies from the cBioPortal datahub, including the paper's two."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from anndata import AnnData

from .._data import keys
from .._data.messages import unknown
from .._data.reading.columns import column, numbers
from ..io import read_cbioportal
from ._download import fetch

_SPREAD = "Primary Tumor Pathologic Spread"  # This is the display name of the column that has the T stage.


def cbioportal(study_id: str, *, profile: str | None = None, genes: str | Iterable[str] | None = None) -> AnnData:
    """Download a study from ``settings.cbioportal_url`` into ``settings.cache_dir``, once, and read it.

    Parameters
    ----------
    study_id
        The portal's id, such as ``"brca_metabric"``.
    profile, genes
        As in :func:`~driftgrn.read_cbioportal`.

    Examples
    --------
    >>> adata = dg.datasets.cbioportal("brca_metabric", genes="nuclear_receptors")
    >>> adata.uns["cbioportal"]["study"]
    'brca_metabric'
    """
    return read_cbioportal(fetch(study_id), profile=profile, genes=genes)


def metabric(*, genes: str | Iterable[str] | None = None) -> AnnData:
    """The paper's breast cancer cohort, METABRIC (``brca_metabric``).

    Parameters
    ----------
    genes
        As in :func:`~driftgrn.read_cbioportal`.

    Returns
    -------
    The study, with ``obs["status"]``: ``primary`` for no positive lymph node, and ``metastatic`` for any.

    Examples
    --------
    >>> dg.datasets.metabric().obs["status"].cat.categories.tolist()
    ['primary', 'metastatic']
    """
    adata = cbioportal("brca_metabric", genes=genes)
    n_positive_nodes = numbers(adata, "LYMPH_NODES_EXAMINED_POSITIVE")
    return _with_status(adata, is_primary=n_positive_nodes == 0, is_metastatic=n_positive_nodes > 0)


def colorectal(*, genes: str | Iterable[str] | None = None) -> AnnData:
    """The paper's colorectal cancer cohort, from TCGA (``coadread_tcga_pub``), with its microarray profile.

    Parameters
    ----------
    genes
        As in :func:`~driftgrn.read_cbioportal`.

    Returns
    -------
    The study, with ``obs["status"]``: ``primary`` for a pathologic spread of T2 or below, and ``metastatic``
    for T3 or above.

    Examples
    --------
    >>> dg.datasets.colorectal().obs["status"].cat.categories.tolist()
    ['primary', 'metastatic']
    """
    adata = cbioportal("coadread_tcga_pub", profile="mrna", genes=genes)
    display_names = adata.uns["cbioportal"]["columns"]["display_name"]
    spread_columns = display_names.index[display_names.str.casefold() == _SPREAD.casefold()]
    if len(spread_columns) == 0:
        raise unknown(
            "column displayed as", _SPREAD, display_names, "Use datasets.cbioportal, and label the samples yourself."
        )
    stage = column(adata, spread_columns[0]).astype(str).str.upper().str.strip()
    # A stage may have the prefix p, for pathologic. Tis is a tumour in situ, which comes before T1.
    return _with_status(
        adata,
        is_primary=stage.str.match(r"P?T(IS|[0-2])", na=False),
        is_metastatic=stage.str.match(r"P?T[34]", na=False),
    )


def _with_status(adata: AnnData, *, is_primary: Iterable[bool], is_metastatic: Iterable[bool]) -> AnnData:
    """Add ``obs["status"]``, which is missing for a sample that is neither."""
    codes = np.select([list(is_primary), list(is_metastatic)], [0, 1], default=-1)
    adata.obs[keys.STATUS] = pd.Categorical.from_codes(codes, ["primary", "metastatic"])
    return adata
