"""Loom files, as velocyto, Seurat, SCENIC and scanpy write them."""

import html
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse

from .._data.messages import listing, logger
from ._signs import plain

_GENES = (
    "gene",
    "genename",
    "genenames",
    "genesymbol",
    "genesymbols",
    "symbol",
    "varnames",
    "name",
    "genes",
    "features",
    "featurename",
    "index",
    "accession",
    "geneid",
    "geneids",
    "ensemblid",
    "ensemblids",
)
_CELLS = ("cellid", "obsnames", "cellnames", "cellname", "cell", "barcode", "barcodes", "cellbarcode", "index")
_ROWS = 512  # genes that are made sparse at once


def read_loom(path: Path, name: str) -> AnnData:
    """The main matrix is ``X``, whatever layers there are. Attributes with several values a cell go to ``obsm``."""
    import h5py

    with h5py.File(path, "r") as file:
        (var, _), (obs, obsm) = (
            _attributes(file.get(group, {}), count)
            for group, count in zip(("row_attrs", "col_attrs"), file["matrix"].shape, strict=True)
        )
        layers = {key: _matrix(layer) for key, layer in file.get("layers", {}).items()}
        return AnnData(
            _matrix(file["matrix"]),
            _named(obs, _CELLS, "cells", name),
            _named(var, _GENES, "genes", name),
            obsm=obsm,
            layers=layers,
        )


def _matrix(values: Any) -> sparse.csr_matrix:
    dtype = np.float64 if values.dtype == np.float64 else np.float32
    parts = [sparse.csr_matrix(values[at : at + _ROWS].astype(dtype)) for at in range(0, len(values), _ROWS)]
    return sparse.vstack(parts).T.tocsr()


def _attributes(group: Any, count: int) -> tuple[pd.DataFrame, dict[str, Any]]:
    columns, wide = {}, {}
    for key in group:
        values = group[key][()]
        values = values[:, 0] if values.shape[1:] == (1,) else values
        if values.dtype.names:
            values = np.column_stack([values[field] for field in values.dtype.names])
        if values.ndim == 1:
            text = values.dtype.kind in "SO"
            columns[key] = [html.unescape(cell.decode("utf-8", "replace")) for cell in values] if text else values
        elif values.dtype.kind in "biuf":
            wide[key] = values
    return pd.DataFrame(columns, range(count)), wide


def _named(table: pd.DataFrame, usual: Sequence[str], what: str, name: str) -> pd.DataFrame:
    """Indexed by the attribute that writers use for names, or else by the only one that could be."""
    headings = {plain(heading): heading for heading in table}
    distinct = [key for key in table.select_dtypes(exclude=["number", bool]) if table[key].nunique() > 0.9 * len(table)]
    if found := [headings[key] for key in usual if key in headings] or distinct * (len(distinct) == 1):
        logger.info("The %s of %s are named by %r.", what, name, found[0])
        return table.drop(columns=found[0]).set_axis([str(cell) for cell in table[found[0]]])
    logger.warning(
        "The %s of %s are numbered, since none of %s is clearly their name.", what, name, listing(table.columns, 8)
    )
    return table.rename(index=str)
