"""Loom files, as velocyto, Seurat, SCENIC and scanpy write them."""

import html
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse

from .._data.messages import listing, logger
from ._headings import plain

# Writers keep the names under these attributes, which are in order of preference.
_GENE_ATTRIBUTES = (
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
_CELL_ATTRIBUTES = (
    "cellid",
    "obsnames",
    "cellnames",
    "cellname",
    "cell",
    "barcode",
    "barcodes",
    "cellbarcode",
    "index",
)
_DISTINCT_NAMES = 0.9  # Another attribute can be the names only if more than this share of its values are distinct.
_GENES_PER_BLOCK = 512  # This many genes are made sparse at once, so the dense matrix is never held whole.


def read_loom(path: Path, file_name: str) -> AnnData:
    """The main matrix is ``X``, whatever layers there are. Attributes with several values a cell go to ``obsm``."""
    import h5py

    with h5py.File(path, "r") as file:
        n_genes, n_cells = file["matrix"].shape
        var, _ = _attributes(file.get("row_attrs", {}), n_genes)
        obs, obsm = _attributes(file.get("col_attrs", {}), n_cells)
        layers = {key: _cells_by_genes(layer) for key, layer in file.get("layers", {}).items()}
        return AnnData(
            _cells_by_genes(file["matrix"]),
            obs=_indexed_by_name(obs, _CELL_ATTRIBUTES, "cells", file_name),
            var=_indexed_by_name(var, _GENE_ATTRIBUTES, "genes", file_name),
            obsm=obsm,
            layers=layers,
        )


def _cells_by_genes(dataset: Any) -> sparse.csr_matrix:
    """A sparse matrix of shape (n_cells, n_genes), from an HDF5 dataset of shape (n_genes, n_cells)."""
    dtype = np.float64 if dataset.dtype == np.float64 else np.float32
    blocks = [
        sparse.csr_matrix(dataset[start : start + _GENES_PER_BLOCK].astype(dtype))
        for start in range(0, len(dataset), _GENES_PER_BLOCK)
    ]
    return sparse.vstack(blocks).T.tocsr()


def _attributes(group: Any, length: int) -> tuple[pd.DataFrame, dict[str, Any]]:
    """One axis's attributes: a table of those with one value an item, and the numeric arrays of those with several."""
    columns = {}
    arrays = {}
    for key in group:
        values = group[key][()]
        if values.shape[1:] == (1,):
            values = values[:, 0]
        if values.dtype.names:
            # SCENIC writes records, with a field for each regulon.
            values = np.column_stack([values[field] for field in values.dtype.names])

        if values.ndim == 1 and values.dtype.kind in "SO":
            # The format writes characters outside ASCII as XML entities.
            columns[key] = [html.unescape(cell.decode("utf-8", "replace")) for cell in values]
        elif values.ndim == 1:
            columns[key] = values
        elif values.dtype.kind in "biuf":
            arrays[key] = values
    return pd.DataFrame(columns, index=range(length)), arrays


def _indexed_by_name(
    table: pd.DataFrame, usual_attributes: Sequence[str], axis: Literal["cells", "genes"], file_name: str
) -> pd.DataFrame:
    attribute = _name_attribute(table, usual_attributes)
    if attribute is None:
        logger.warning(
            "The %s of %s are numbered, since none of %s is clearly their name.",
            axis,
            file_name,
            listing(table.columns, 8),
        )
        return table.rename(index=str)
    logger.info("The %s of %s are named by %r.", axis, file_name, attribute)
    names = [str(name) for name in table[attribute]]
    return table.drop(columns=attribute).set_axis(names)


def _name_attribute(table: pd.DataFrame, usual_attributes: Sequence[str]) -> str | None:
    """The attribute that writers use for names, or else the only one that could be the names."""
    attribute_of: dict[str, str] = {plain(attribute): attribute for attribute in table}
    for usual in usual_attributes:
        if usual in attribute_of:
            return attribute_of[usual]
    text = table.select_dtypes(exclude=["number", bool])
    candidates = [attribute for attribute in text if text[attribute].nunique() > _DISTINCT_NAMES * len(table)]
    return candidates[0] if len(candidates) == 1 else None
