"""Pathways, Lyapunov subsets and basket genes, from AnnData to tables."""

import cvxpy as cp
import networkx as nx
import numpy as np
import pytest
from builders.fits import fit
from builders.subsets import batched_basket, batched_minimum, random_problem, symmetric_pair
from checks import refused

import driftgrn as dg


def test_pathways_are_the_heaviest_in_the_signed_graph(analysed):
    adata = analysed[0]
    change = dg.get.matrix(adata, "perturbation")
    correlation = adata.to_df()[change.index].corrwith(adata.obs["status"] == "disease")
    contribution = change.mul(correlation, axis=0)
    graph = nx.from_pandas_adjacency(contribution.where(contribution >= 1e-4, 0).T, nx.DiGraph)
    paths = [p for gene in graph for p in nx.all_simple_paths(graph, gene, set(graph) - {gene}, 3) if len(p) > 2]
    paths.sort(key=lambda path: -nx.path_weight(graph, path, "weight"))
    dg.tl.pathways(adata, threshold=1e-4)
    found = dg.get.pathways(adata)
    assert found["genes"].tolist() == paths[:5]
    assert found["weight"][0] == pytest.approx(nx.path_weight(graph, paths[0], "weight"))
    assert found["signs"][0] == np.sign(np.diag(change.loc[paths[0][1:], paths[0][:-1]])).tolist()
    gene = next(gene for path in paths for gene in path if gene not in paths[0])
    dg.tl.pathways(adata, threshold=1e-4, through=[gene.lower()], n_paths=1)
    assert dg.get.pathways(adata)["genes"][0] == next(path for path in paths if gene in path)


def test_pathways_of_the_users_own_matrix():
    adata = random_problem(3, 0, 0)
    adata.varp["perturbation"] = np.array([[0, 0, 0], [2.0, 0, 0], [0, -3, 0]])
    with pytest.warns(UserWarning, match="no phenotype"):
        dg.tl.pathways(adata)
    assert dg.get.pathways(adata).to_numpy().tolist() == [[["0", "1", "2"], [1, -1], 5]]
    adata.var["g"] = [1, 0.5, 0.5]
    dg.tl.pathways(adata, correlation="g", length=(1, 2))
    assert dg.get.pathways(adata).to_numpy().tolist() == [[["0", "1"], [1], 1]]


def test_two_cohorts_are_aligned_by_gene():
    first, second = (fit(dg.datasets.simulate(200, 9, n_changes=3, rng=seed)) for seed in range(2))
    matrices = symmetric_pair(first, second)[:, 1:, 1:]
    other = second[:, :0:-1].copy()
    other.var_names, other.uns = other.var_names.str.lower(), {}
    with (
        pytest.warns(UserWarning, match="only one cohort.*'G1'"),
        pytest.warns(UserWarning, match="standardised"),
    ):
        dg.tl.basket_genes(first, other)
        dg.tl.lyapunov_subsets(first, other, sizes=3)
    np.testing.assert_allclose(dg.get.matrix(first, "basket_score"), batched_basket(matrices, 5), rtol=1e-8)
    np.testing.assert_allclose(other.var["basket_score"][::-1], first.var["basket_score"][1:])
    assert dg.get.subsets(first)["objective"][0] == pytest.approx(batched_minimum(matrices, 3))


def test_planted_basket_genes_rank_first_and_are_significant(analysed):
    planted = set(analysed[0].var_names[analysed[0].var["true_basket"]])
    for adata in analysed:
        genes = dg.get.basket_genes(adata)
        assert set(genes["gene"][:4]) == set(genes["gene"][genes["pvalue"] <= 0.05]) == planted
    assert set(dg.get.pathways(analysed[0])["genes"][0]) == planted


@pytest.mark.parametrize("first_changes", [False, True])
def test_no_gene_is_significant_unless_both_cancers_change(first_changes):
    first = fit(dg.datasets.toy_cohorts(n_obs=1_000, shared=first_changes)[0])
    second = fit(dg.datasets.toy_cohorts(n_obs=1_000, shared=False)[1])
    dg.tl.basket_genes(first, second, max_size=3, n_permutations=19)
    assert first.var["basket_pvalue"].min() > 0.05


def test_auto_marks_what_is_exact(monkeypatch):
    adata = random_problem(12, 1, 0)
    exact = dg.get.subsets(dg.tl.lyapunov_subsets(adata, method="exact", copy=True))
    monkeypatch.setattr(dg.settings, "auto_subsets", 300)
    dg.tl.lyapunov_subsets(adata)
    table = dg.get.subsets(adata)
    assert table["size"][table["exact"]].tolist() == [1, 2, 3, 9, 10, 12]
    np.testing.assert_allclose(table["objective"], exact["objective"])
    every = dg.get.subsets(adata, runners_up=True).query("size == 6")
    assert every["rank"].tolist() == [1, 2, 3]
    assert every["objective"].is_monotonic_increasing
    block = (dg.get.matrix(adata) + dg.get.matrix(adata, "perturbation")).loc[table["genes"][4], table["genes"][4]]
    assert table["group_exponent"][4] == pytest.approx(np.linalg.eigvals(block).real.max())


def test_the_opposite_question():
    adata = random_problem(6, 0, 0)
    adata.varp["perturbation"] = np.diag([0, 0, 0.5, 0, -0.5, 0])
    for goal, gene, value in (("stabilised", "4", -0.5), ("destabilised", "2", 0.5)):
        dg.tl.lyapunov_subsets(adata, sizes=1, goal=goal)
        assert dg.get.subsets(adata)[["genes", "objective"]].to_numpy().tolist() == [[[gene], value]]


def test_too_many_subsets_are_refused_with_the_count():
    adata = random_problem(48, 1, 0)
    with refused(adata, "32,247,603,683,100 subsets.*settings.max_subsets"):
        dg.tl.lyapunov_subsets(adata, sizes=[24], method="exact")


def test_the_printed_sdp_is_degenerate():
    adata = random_problem(8, 1, 0)
    with pytest.warns(UserWarning, match="degenerate"):
        dg.tl.lyapunov_subsets(adata, method="sdp")
    assert adata.uns["lyapunov_subsets"]["sdp"]["value"].iloc[0] == pytest.approx(0, abs=1e-3)


def test_the_sdp_with_a_size():
    adata = random_problem(8, 1, 0)
    before, after = ((m + m.T) / 2 for m in (adata.varp["drift"], adata.varp["drift"] + adata.varp["perturbation"]))
    gram = cp.Variable((8, 8), PSD=True)
    value = cp.lambda_max(cp.multiply(after, gram)) + cp.lambda_max(cp.multiply(-before, gram))
    expected = cp.Problem(cp.Minimize(value), [cp.diag(gram) <= 1, cp.trace(gram) == 3]).solve("CLARABEL")
    row = dg.get.subsets(dg.tl.lyapunov_subsets(adata, method="sdp", sizes=3, copy=True)).iloc[0]
    block = np.ix_(*[list(map(int, row["genes"]))] * 2)
    assert (row["size"], row["exact"]) == (3, False)
    assert row["sdp_value"] == pytest.approx(expected, abs=1e-3)
    assert row["objective"] == pytest.approx(
        np.linalg.eigvalsh(after[block])[-1] - np.linalg.eigvalsh(before[block])[-1]
    )
