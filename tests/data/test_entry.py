"""What users bring as AnnData, and what each form must get."""

import anndata as ad
import dask.array as da
import numpy as np
import pandas as pd
import pytest
from builders.fits import fit
from checks import assert_same_network, refused
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import driftgrn as dg

BOTH = ("drift", "drift_score", "perturbation_score")


def backed(adata, convert):
    adata.X = convert(adata.X)
    adata.write_h5ad("backed.h5ad")
    return ad.read_h5ad("backed.h5ad", backed="r")


def with_matrix(convert):
    return lambda adata: ad.AnnData(convert(adata.X), adata.obs, adata.var)


STORAGE = {
    "csr": with_matrix(sparse.csr_matrix),
    "csc": with_matrix(sparse.csc_matrix),
    "csr array": with_matrix(sparse.csr_array),
    "integers": with_matrix(lambda x: x.astype(np.int16)),
    "unsigned": with_matrix(lambda x: x.astype(np.uint8)),
    "float32": with_matrix(lambda x: x.astype(np.float32)),
    "fortran": with_matrix(np.asfortranarray),
    "view": lambda adata: adata[:, :],
    "backed dense": lambda adata: backed(adata, np.asarray),
    "backed csr": lambda adata: backed(adata, sparse.csr_matrix),
    "backed csc": lambda adata: backed(adata, sparse.csc_matrix),
    "dask": with_matrix(lambda x: da.from_array(x, (70, 4))),
    "sparse dask": with_matrix(lambda x: da.from_array(x, (70, -1)).map_blocks(sparse.csr_matrix)),
}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("clock", [None, "clock"])
@pytest.mark.parametrize("storage", STORAGE)
def test_storage_does_not_matter(storage, clock, monkeypatch):
    adata = dg.datasets.simulate(300, 11, step=0.3, n_changes=3)
    adata.X = np.maximum(np.rint(10 * (adata.X - 7.5)), 0)
    dg.pp.select_genes(adata, adata.var_names.drop("G04"))
    expected = fit(adata.copy(), clock)
    monkeypatch.setattr("driftgrn._data.reading.chunks._READ_ENTRIES", 1_000)
    assert_same_network(expected, fit(STORAGE[storage](adata), clock), BOTH)


@given(
    st.integers(0, 10**6),
    st.sampled_from([None, "clock", "tied"]),
    st.sampled_from(["samples", "genes", "units", "storage"]),
)
@pytest.mark.filterwarnings("ignore:.*tied")
def test_invariances(seed, clock, change):
    rng = np.random.default_rng(seed)
    adata = dg.datasets.simulate(300, 8, step=0.3, n_changes=2, rng=seed)
    adata.obs["tied"] = adata.obs["clock"] // 1
    other = adata[rng.permutation(adata.n_obs) if change == "samples" else slice(None)]
    other = other[:, rng.permutation(8) if change == "genes" else slice(None)].copy()
    if change == "units":
        other.X = other.X * 10 ** rng.uniform(-4, 4, 8) + rng.normal(size=8)
    if change == "storage":
        other.X = sparse.csc_array(other.X)
    for each in (adata, other):
        fit(each, clock, n_permutations=9)
        dg.tl.stability(each, n_resamples=3)
    assert_same_network(adata, other, (*BOTH, "drift_stability", "perturbation_qvalue"), atol=1e-4)


def test_a_layer_is_read_and_inherited(fitted):
    other = ad.AnnData(obs=fitted.obs, var=fitted.var, layers={"logged": fitted.X})
    with refused(other, "X is empty.*'logged'"):
        dg.tl.drift(other)
    dg.tl.drift(other, groupby="status", reference="reference", layer="logged")
    dg.tl.perturbation(other, group="disease")
    assert_same_network(fitted, other, BOTH)


@pytest.mark.parametrize("call", [dg.tl.drift, dg.pp.cyclin_clock, lambda a: dg.pp.select_genes(a, "paper")])
def test_genes_in_rows(call):
    flipped = ad.AnnData(dg.datasets.toy_cohorts(n_obs=20)[0].to_df().T)
    with refused(flipped, "transpose"):
        call(flipped)


def test_ensembl_ids():
    adata = dg.datasets.toy_cohorts(n_obs=100)[0]
    symbols, adata.var_names = adata.var_names, [f"ENSG{index:011d}" for index in range(adata.n_vars)]
    with refused(adata, "Ensembl ids: pass gene_symbols="):
        dg.pp.select_genes(adata, "nuclear_receptors")
    adata.var["symbol"] = symbols
    with refused(adata, "pass gene_symbols='symbol'"):
        dg.pp.select_genes(adata, "nuclear_receptors")
    dg.pp.select_genes(adata, "nuclear_receptors", gene_symbols="symbol")
    dg.pp.cyclin_clock(adata)
    assert dg.get.matrix(fit(adata)).index.tolist() == symbols[:48].tolist()


@pytest.mark.filterwarnings("ignore:Variable names")
def test_only_a_modelled_gene_must_be_unique(cohort):
    cohort.var_names = [*cohort.var_names[:-1], "G01"]
    with refused(cohort, "more than once: 'G01'"):
        dg.tl.drift(cohort)
    with refused(cohort, "more than once: 'G01'"):
        dg.pp.select_genes(cohort, ["G01", "G02"])
    dg.pp.select_genes(cohort, ["G02", "G03"])
    assert dg.get.matrix(fit(cohort)).shape == (2, 2)
    dg.tl.drift(cohort, mask_var=~cohort.var_names.duplicated(keep="last"))
    assert dg.get.matrix(cohort).index[-1] == "G01"


@pytest.mark.parametrize("clock", [None, "clock"])
def test_missing_values_are_never_filled(cohort, clock):
    clean = cohort[2:].copy()
    cohort.X[0, 1], cohort.X[1, 1], cohort.X[1, 2] = np.nan, np.inf, np.nan
    with refused(cohort, r"3 values are NaN or infinite, in 2 samples and 2 genes: G02 \(2\).*missing='drop'"):
        dg.tl.drift(cohort, clock=clock)
    with pytest.warns(UserWarning, match="left out"):
        dg.tl.drift(cohort, groupby="status", reference="reference", clock=clock, missing="drop")
    dg.tl.perturbation(cohort, group="disease", n_permutations=3)
    assert_same_network(fit(clean, clock), cohort, BOTH)


@pytest.mark.parametrize("method", ["auto", "lagged", "basis_pursuit", "paper"])
@pytest.mark.parametrize("fault", ["constant in reference", "constant in group", "constant in resamples", "identical"])
def test_degenerate_genes(fault, method, recwarn):
    adata = dg.datasets.simulate(200, 6, step=0.3, n_changes=2, n_disease=100)
    rows = {"constant in reference": slice(200), "constant in group": slice(200, None)}
    if fault == "identical":
        adata.X[:, 0] = adata.X[:, 1]
    else:
        adata.X[rows.get(fault, np.arange(300) % 200 > 0), 0] = 0.1
    dg.tl.drift(adata, groupby="status", reference="reference", clock="clock", method=method)
    dg.tl.perturbation(adata, group="disease", n_permutations=5, method="paper" if method == "paper" else "lasso")
    for key in ("drift", "perturbation"):
        dg.tl.stability(adata, key=key, n_resamples=4)
    assert all(np.isfinite(matrix.data).all() for matrix in adata.varp.values())
    assert not [warning for warning in recwarn if warning.category is RuntimeWarning]
    if fault != "constant in resamples":
        assert any(fault.split()[0] in str(w.message) and "G1" in str(w.message) for w in recwarn)
    if fault in rows:
        assert "G1" not in dg.get.edges(adata, "perturbation")[["regulator", "target"]].to_numpy()


def test_raw_counts(cohort):
    cohort.X = np.rint(np.exp(cohort.X))
    with pytest.warns(UserWarning, match="normalize_total.*log1p"):
        dg.tl.drift(cohort)


def test_missing_labels_and_clock_values_are_counted(cohort):
    cohort.obs.loc[cohort.obs_names[:7], "status"] = np.nan
    cohort.obs.loc[cohort.obs_names[10:13], "clock"] = np.nan
    with (
        pytest.warns(UserWarning, match="7 samples .*'status'"),
        pytest.warns(UserWarning, match="3 samples .*'clock'"),
    ):
        dg.tl.drift(cohort, groupby="status", reference="reference", clock="clock")
    assert cohort.uns["drift"]["n_obs"] == 290


@pytest.mark.parametrize("labels", [[0, 1], [0.0, 1.5], [False, True], ["a/b", "c"]])
def test_labels_of_any_type(fitted, labels):
    other = fitted.copy()
    other.obs["kind"] = np.array(labels)[other.obs["status"].cat.codes]
    dg.tl.drift(other, groupby="kind", reference=labels[0])
    dg.tl.perturbation(other, group=[labels[1]])
    assert_same_network(fitted, other, BOTH)


@pytest.mark.parametrize(
    ("call", "match"),
    [
        (lambda a: dg.tl.drift(a, groupby="Status", reference="x"), "Did you mean 'status'.*'time'"),
        (lambda a: dg.tl.drift(a, groupby="status", reference="healthy"), "'reference', 'disease'"),
        (lambda a: dg.tl.drift(a, groupby="status"), "reference=.*'reference', 'disease'"),
        (lambda a: dg.tl.drift(a, reference="reference"), "groupby"),
        (lambda a: dg.tl.drift(a, clock="age"), "'age'.*'clock'"),
        (lambda a: dg.tl.drift(a, clock="status"), "no order"),
        (lambda a: dg.tl.drift(a, layer="raw"), "no layer 'raw'"),
        (lambda a: dg.tl.drift(a, method="fast"), "'lyapunov'"),
        (lambda a: dg.tl.drift(a, method="lagged"), "needs a clock"),
        (lambda a: dg.tl.drift(a, method="paper"), "pp.cyclin_clock"),
        (lambda a: dg.tl.drift(a, series="status"), "clock="),
        (lambda a: dg.tl.drift(a, clock="clock", series="time"), "single sample"),
        (lambda a: dg.tl.drift(a, penalty=-1), "at least 0"),
        (lambda a: dg.tl.drift(a, diffusion=np.eye(3)), "10 genes"),
        (lambda a: dg.tl.drift(a, diffusion=-np.eye(10)), "covariance"),
        (lambda a: dg.tl.drift(a, regulators=["TP53"]), "'G01'"),
        (lambda a: dg.tl.drift(a, covariates=["batch"]), "'batch'.*'status'"),
        (lambda a: dg.tl.drift(a, key_added="a/b"), "without '/'"),
        (lambda a: dg.tl.drift(a, mask_var="time"), "no var column"),
        (lambda a: dg.tl.diffusion(a), "'cyclin_clock'"),
        (lambda a: dg.tl.perturbation(a, group="sick"), "'reference', 'disease'"),
        (lambda a: dg.tl.perturbation(a, group="reference"), "is the reference"),
        (lambda a: dg.tl.perturbation(a, group="disease", key_added="drift"), "overwrite"),
        (
            lambda a: dg.tl.perturbation(a, group="disease", n_permutations=5, strata="status"),
            "nothing to permute",
        ),
        (lambda a: dg.tl.pathways(a, through=["TP53"]), "'G01'"),
        (lambda a: dg.tl.pathways(a, through="basket"), "tl.basket_genes"),
        (lambda a: dg.tl.pathways(a, length=(3, 2)), "length"),
        (lambda a: dg.tl.lyapunov_subsets(a, sizes=[11]), "1 to 10"),
        (lambda a: dg.tl.basket_genes(a, a), "second cohort"),
        (lambda a: dg.tl.stability(a, key="true_drift"), "your own matrix"),
        (lambda a: dg.get.edges(a, "drfit"), "Did you mean 'drift'"),
        (lambda a: dg.get.subsets(a), "tl.lyapunov_subsets"),
        (lambda a: dg.pp.select_genes(a, ["TP53", "G01"]), "'TP53'.*'G02'"),
        (lambda a: dg.pp.select_genes(a, "receptors"), "'nuclear_receptors'"),
    ],
)
def test_mistakes_are_explained_and_change_nothing(fitted, call, match):
    with refused(fitted, match):
        call(fitted)


def test_a_mostly_tied_clock_gets_a_warning(cohort):
    cohort.obs["clock"] = np.where(np.arange(500) < 400, 0, np.arange(500))
    with pytest.warns(UserWarning, match="80% of the samples are tied"):
        dg.tl.drift(cohort, clock="clock")


def test_few_samples():
    adata = dg.datasets.simulate(15, 40, n_changes=2, n_disease=12)
    assert fit(adata, "clock", n_permutations=5).uns["drift"]["converged"]
    assert adata.uns["perturbation"]["converged"]
    with pytest.raises(ValueError, match="Only 5 samples"):
        dg.tl.drift(adata[:5].copy())


def test_a_whole_transcriptome(fitted):
    blank = sparse.csr_matrix((fitted.n_obs, 59_990))
    var = pd.DataFrame(index=[*(f"other{index}" for index in range(59_990)), *fitted.var_names])
    wide = ad.AnnData(sparse.hstack([blank, fitted.X], "csr"), fitted.obs, var)
    with refused(wide, r"60,000 genes would need about [\d,.]+ GB.*pp.select_genes.*settings.max_genes"):
        dg.tl.drift(wide)
    dg.pp.select_genes(wide, fitted.var_names)
    dg.tl.basket_genes(fit(wide, n_permutations=3), fit(dg.datasets.simulate(100, 10, n_changes=2, rng=1)))
    assert all(
        matrix.format == "csr" and matrix.shape == (60_000,) * 2 and matrix.nnz <= 100 for matrix in wide.varp.values()
    )
    assert_same_network(fitted, wide, BOTH)


def test_only_loading_is_limited_by_memory(cohort, monkeypatch):
    monkeypatch.setattr(dg.settings, "max_loaded_bytes", 1_000)
    fit(cohort)
    with refused(cohort, "settings.max_loaded_bytes"):
        dg.tl.drift(cohort, clock="clock")
