"""The public simulations of DREAM4 and BEELINE, whose edges are known."""

from pathlib import Path

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse

import driftgrn as dg

from .real_data import data_folder

# Each family of networks has the patterns of its folders' names.
FAMILIES = {
    "DREAM4 multifactorial 1-3": ["dream4_mf*"],
    "DREAM4 time series 1-3": ["dream4_ts*"],
    "BEELINE LI, CY, BF, TF": ["*_LI_*", "*_CY_*", "*_BF_*", "*_TF_*"],
    "BEELINE mCAD, HSC": ["*_mCAD_*", "*_HSC_*"],
}


def read_family(family: str) -> list[AnnData]:
    """Read every network of one of the ``FAMILIES``."""
    folders = []
    for pattern in FAMILIES[family]:
        folders += sorted((data_folder() / "networks").glob(pattern))
    return [known_network(folder) for folder in folders]


def known_network(folder: Path) -> AnnData:
    """Read one data set, and lay it out like a simulation of ours."""
    adata = AnnData(_read_by_sample(folder / "expression.tsv.gz"))
    edges = pd.read_csv(folder / "truth.tsv", sep="\t")
    targets = adata.var_names.get_indexer(edges["target"])
    regulators = adata.var_names.get_indexer(edges["regulator"])
    truth = np.zeros((adata.n_vars, adata.n_vars))
    truth[targets, regulators] = edges["sign"]
    adata.varp["true_drift"] = sparse.csr_matrix(truth)
    if (folder / "samples.tsv").exists():
        sheet = _read_by_sample(folder / "samples.tsv")
        adata.obs = sheet.loc[adata.obs_names].rename(columns={"time": "clock", "pseudotime": "clock"})
    return adata


def _read_by_sample(path: Path) -> pd.DataFrame:
    return pd.read_csv(path, sep="\t", index_col=0).rename(index=str)


def fit_in_order(adata: AnnData, method: str = "auto") -> AnnData:
    """Fit the drift in place, with the columns ``clock`` and ``series`` if the data have them."""
    clock = "clock" if "clock" in adata.obs else None
    series = "series" if "series" in adata.obs else None
    dg.tl.drift(adata, clock=clock, series=series, method=method)
    return adata
