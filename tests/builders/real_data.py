"""Real tumours and cells, read from the folder of public data."""

import os
import sys
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from anndata import AnnData, read_h5ad
from scipy import sparse

import driftgrn as dg

NODES = "LYMPH_NODES_EXAMINED_POSITIVE"
MONOCYTES = "CD14+ Monocytes"
B_CELLS = "B cells"

# Each set of raw counts of cells has a file, and the one cell type that is kept, or None to keep all.
_CELL_COUNTS = {
    "blood": ("pbmc_8_donors", None),
    "monocytes": ("pbmc_8_donors", MONOCYTES),
    "B cells": ("pbmc_8_donors", B_CELLS),
    "interferon": ("pbmc_interferon", None),
    "glioblastoma": ("glioblastoma_paired", None),
}


def data_folder() -> Path:
    """Return the folder that ``DRIFTGRN_DATA`` names."""
    if "DRIFTGRN_DATA" not in os.environ:
        sys.exit("Set DRIFTGRN_DATA to the folder of public data (see docs/contributing.md).")
    return Path(os.environ["DRIFTGRN_DATA"])


def tumours(study: str, genes: str | None = "nuclear_receptors") -> AnnData:
    """Read a TCGA cohort, in which a tumour with a positive lymph node has the status ``disease``."""
    adata = dg.read_cbioportal(data_folder() / "bulk" / f"tcga_{study}.tar.gz")
    adata.obs["status"] = pd.cut(adata.obs[NODES], [-1, 0, np.inf], labels=["reference", "disease"])
    if genes:
        dg.pp.select_genes(adata, genes)
    return adata


def read_cells(file_stem: str, cell_type: str | None = None) -> AnnData:
    """Read a file of single cells, and keep one cell type if it is named."""
    adata = read_h5ad(data_folder() / "single_cell" / f"{file_stem}.h5ad")
    if cell_type is None:
        return adata
    return adata[adata.obs["cell_type"] == cell_type].copy()


def raw_counts(name: str) -> AnnData:
    """Return a fresh copy of dense raw counts. The name is ``"colon"`` or a key of ``_CELL_COUNTS``."""
    return _read_counts(name).copy()


@cache
def _read_counts(name: str) -> AnnData:
    if name == "colon":
        bulk = data_folder() / "bulk"
        return dg.read_bulk(bulk / "tcga_coad_counts.tsv.gz", bulk / "tcga_coad_samples.csv")
    file_stem, cell_type = _CELL_COUNTS[name]
    adata = read_cells(file_stem, cell_type)
    adata.X = adata.X.toarray()
    return adata


def normalised(counts: AnnData) -> AnnData:
    """Return the counts scaled to 10,000 a sample and logged, as a sparse matrix."""
    import scanpy as sc

    adata = AnnData(sparse.csr_matrix(counts.X, dtype=np.float32), counts.obs, counts.var)
    sc.pp.normalize_total(adata, target_sum=1e4)
    sc.pp.log1p(adata)
    return adata


def pancreas_cells() -> AnnData:
    """Read normalised cells of the pancreas, with their 400 most variable genes."""
    import scanpy as sc

    adata = read_cells("pancreas_739")
    sc.pp.normalize_total(adata)
    sc.pp.log1p(adata)
    sc.pp.highly_variable_genes(adata, n_top_genes=400, subset=True)
    return adata


@cache
def human_factors() -> list[str]:
    """Read the symbols of the human transcription factors."""
    return (data_folder() / "priors" / "tfs_human.txt").read_text().split()


def factors_in(adata: AnnData) -> list[str]:
    """List the genes of the data that are human transcription factors."""
    return list(adata.var_names[adata.var_names.isin(human_factors())])
