"""Changes in other people's data: a benchmark that others simulated, pairs of real cohorts, and planted sizes."""

import warnings

import anndata as ad
import numpy as np
import pandas as pd
from anndata import AnnData
from scipy.linalg import solve_continuous_lyapunov

import driftgrn as dg

from .many_targets import with_targets
from .real_data import data_folder, human_factors, tumours

BREAST_CONTRASTS = {
    "ER": ("er", ["positive"], ["negative"]),
    "basal": ("pam50", ["LumA", "LumB"], ["Basal"]),
    "TP53": ("tp53", ["wild type"], ["mutant"]),
    "nodes": ("nodes", ["negative"], ["positive"]),
}


def adr1() -> tuple[AnnData, pd.DataFrame]:
    """Read Bhuva's simulated yeast samples, and the pairs whose relation changes in the group ``b``."""
    folder = data_folder() / "differential" / "adr1"
    return ad.read_h5ad(folder / "data.h5ad"), pd.read_csv(folder / "truth.tsv", sep="\t")


def cohort_pair(contrast: str) -> list[AnnData]:
    """Two cohorts of one cancer on the genes that they share, each with the status ``reference`` or ``disease``."""
    folder = data_folder() / "cohorts"
    if contrast == "colon stage":
        cohorts = [tumours("coad", None), ad.read_h5ad(folder / "gse17536_colon.h5ad")]
        # Stages III and IV have reached the nodes, with few exceptions.
        _set_status(cohorts[0], "N_STAGE", ["N0"], ["N1", "N2"])
        _set_status(cohorts[1], "stage", [1, 2], [3, 4])
    else:
        cohorts = [ad.read_h5ad(folder / f"{name}.h5ad") for name in ("tcga_brca_panel", "metabric_489")]
        for cohort in cohorts:
            _set_status(cohort, *BREAST_CONTRASTS[contrast])
    genes = cohorts[0].var_names.intersection(cohorts[1].var_names)
    return [cohort[cohort.obs["status"].notna(), genes].copy() for cohort in cohorts]


def _set_status(adata: AnnData, column: str, reference: list, disease: list) -> None:
    names = dict.fromkeys(reference, "reference") | dict.fromkeys(disease, "disease")
    adata.obs["status"] = adata.obs[column].astype(object).map(names)


def compare(adata: AnnData, regulators: object = None, n_permutations: int = 0) -> AnnData:
    """Fit the drift of the reference and the perturbation of the disease, in place and without warnings."""
    with warnings.catch_warnings(action="ignore"):
        dg.tl.drift(adata, groupby="status", reference="reference", regulators=regulators)
        dg.tl.perturbation(adata, group="disease", n_permutations=n_permutations)
    return adata


def repeated(first: AnnData, second: AnnData) -> pd.DataFrame:
    """Find the changes of the transcription factors' edges in one cohort, and evaluate them in the other."""
    first = compare(first.copy(), first.var_names[first.var_names.isin(human_factors())])
    with warnings.catch_warnings(action="ignore"):
        dg.tl.evaluate(first, other=second, key="perturbation")
    return dg.get.evaluation(first)


def true_change(adata: AnnData) -> np.ndarray:
    """A simulation's change for genes that are standardised by the reference, in time in which diffusion averages 2."""
    drift, change, diffusion = (adata.varp[f"true_{name}"].toarray() for name in ("drift", "perturbation", "diffusion"))
    deviation = np.sqrt(np.diag(solve_continuous_lyapunov(drift, -diffusion)))
    rate = np.mean(np.diag(diffusion) / deviation**2) / 2
    return change * np.outer(1 / deviation, deviation) / rate


def planted_edges(adata: AnnData, truth: np.ndarray) -> pd.DataFrame:
    """The planted edges' rows of the fitted perturbation, with whether each was ``covered`` and ``found``."""
    edges = dg.get.edges(adata, "perturbation", selected=False)
    targets = adata.var_names.get_indexer(edges["target"])
    regulators = adata.var_names.get_indexer(edges["regulator"])
    edges["truth"] = truth[targets, regulators]
    edges["covered"] = (edges["lower"] <= edges["truth"]) & (edges["truth"] <= edges["upper"])
    if "qvalue" in edges:
        qvalues = np.ones(truth.shape)
        qvalues[targets, regulators] = edges["qvalue"]
        edges["found"] = np.minimum(qvalues, qvalues.T)[targets, regulators] <= 0.1
        edges["target_named"] = edges.groupby("target")["target_qvalue"].transform("min") <= 0.1
    return edges[edges["truth"] != 0]


def simulated_sizes(seed: int, n_obs: int, n_disease: int, n_changes: int, *, at_detectable: bool) -> pd.DataFrame:
    """Plant changes in 30 simulated genes: of size 1, or of the size that a fit without any calls detectable."""
    size = 1.0
    if at_detectable:
        size = compare(dg.datasets.simulate(n_obs, n_disease=n_disease, rng=seed)).uns["perturbation"]["detectable"]
    adata = dg.datasets.simulate(n_obs, n_disease=n_disease, n_changes=n_changes, change_size=size, rng=seed)
    return planted_edges(compare(adata, n_permutations=99 * at_detectable), true_change(adata))


def sizes_among_targets(seed: int, n_obs: int) -> pd.DataFrame:
    """Plant 20 changes among 20 simulated regulators and 200 targets."""
    adata = with_targets(20, 200, n_obs, seed, n_changes=20)
    return planted_edges(compare(adata, adata.var_names[:20]), true_change(adata))


def sizes_in_tumours(seed: int, values: pd.DataFrame, regulators: list[str] | None) -> pd.DataFrame:
    """In a random half of some tumours, give three genes a new edge of the size that is called detectable."""
    rng = np.random.default_rng(seed)
    adata = AnnData(values.astype(float))
    in_disease = rng.random(adata.n_obs) < 0.5
    adata.obs["status"] = np.where(in_disease, "disease", "reference")
    size = compare(adata.copy(), regulators).uns["perturbation"]["detectable"]

    expressed = np.flatnonzero(values.median() > 1)
    candidates = expressed if regulators is None else values.columns.get_indexer(regulators)
    sources = rng.permutation(candidates)[:3]
    targets = rng.permutation(np.setdiff1d(expressed, sources if regulators is None else candidates))[:3]
    scores = ((values - values.mean()) / values.std()).to_numpy()
    truth = np.zeros((adata.n_vars, adata.n_vars))
    for target, source in zip(targets, sources, strict=True):
        truth[target, source] = size * rng.choice([-1, 1])
        # A weight is twice a slope, since both genes decay.
        adata.X[in_disease, target] += (
            truth[target, source] / 2 * values.iloc[:, target].std() * scores[in_disease, source]
        )
    return planted_edges(compare(adata, regulators, n_permutations=99), truth)
