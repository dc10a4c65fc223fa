"""Comparisons of real cells that come from a few donors."""

import warnings
from functools import cache

import numpy as np
from anndata import AnnData

import driftgrn as dg

from .changes import PERMUTATIONS
from .real_data import read_cells


@cache
def donor_cells(file_stem: str, cell_type: str | None = None) -> AnnData:
    """Read normalised cells, with the 30 genes of the largest variance. Copy the result before changing it."""
    import scanpy as sc

    adata = read_cells(file_stem, cell_type)
    sc.pp.normalize_total(adata)
    sc.pp.log1p(adata)
    values = adata.to_df().astype(float)
    most_variable = values.var().nlargest(30).index
    return AnnData(values[most_variable], adata.obs)


def compare_cells(adata: AnnData, groupby: str, reference: object, group: object, donor: str | None = "donor") -> dict:
    """Test a group against a reference. Return the perturbation's record, and the number of reported ``pairs``."""
    n_permutations = PERMUTATIONS if donor else 19
    with warnings.catch_warnings(action="ignore"):
        fitted = dg.tl.drift(adata, groupby=groupby, reference=reference, donor=donor, copy=True)
        dg.tl.perturbation(fitted, group=group, n_permutations=n_permutations)
    reported = dg.get.edges(fitted, "perturbation").query("qvalue <= 0.1")
    return fitted.uns["perturbation"] | {"pairs": len(reported)}


def planted_donors_run(seed: int, cell_type: str, n_donors: int) -> dict:
    """Plant four changes in half of the donors, and say whether the test finds that something changed.

    In those donors, each of four genes gains 0.7 deviations for each deviation of another.
    """
    rng = np.random.default_rng(seed)
    cells = donor_cells("pbmc_8_donors", cell_type)
    donors = rng.permutation(cells.obs["donor"].cat.categories)[:n_donors]
    adata = cells[cells.obs["donor"].isin(donors)].copy()
    is_changed = adata.obs["donor"].isin(donors[::2]).to_numpy()
    adata.obs["side"] = is_changed
    zscores = (adata.X - adata.X.mean(axis=0)) / adata.X.std(axis=0)
    for target, regulator in rng.choice(adata.n_vars, (4, 2), replace=False):
        slope = rng.choice([-0.7, 0.7]) * adata.X[:, target].std()
        adata.X[is_changed, target] += slope * zscores[is_changed, regulator]
    record = compare_cells(adata, "side", reference=False, group=True)
    return {
        "smallest p allowed": record["smallest_pvalue"],
        "p ≤ 0.05": record["pvalue"] <= 0.05,
    }


def paired_run(file_stem: str, cell_type: str | None, treatment: str) -> dict:
    """Test treated cells against the same donors' controls."""
    record = compare_cells(donor_cells(file_stem, cell_type), "condition", reference="ctrl", group=treatment)
    return {
        "data": file_stem,
        "pairs of samples": record["n_pairs"],
        "smallest p allowed": record["smallest_pvalue"],
        "p": record["pvalue"],
        "gene pairs at q ≤ 0.1": record["pairs"],
    }
