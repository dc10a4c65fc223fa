"""The enumeration kernel beside NumPy, and the search and the SDP beside the exact optimum."""

import warnings
from collections.abc import Iterator
from itertools import combinations, islice
from math import comb

import numpy as np
import pandas as pd
from anndata import AnnData
from builders.fits import fit
from builders.real_data import tumours
from common import hardware, publish, seconds

import driftgrn as dg

FLOOR = 0.01


def random_problem(n_genes: int, density: float, seed: int) -> AnnData:
    rng = np.random.default_rng(seed)
    drift, change = rng.normal(size=(2, n_genes, n_genes)) * (rng.random((2, n_genes, n_genes)) < density)
    return AnnData(np.zeros((1, n_genes)), varp={"drift": drift - np.eye(n_genes), "perturbation": change})


def symmetric_pair(first: AnnData, second: AnnData) -> np.ndarray:
    """``M`` and ``M'`` of two cohorts."""
    drift, change = (
        (dg.get.matrix(first, key) - dg.get.matrix(second, key)).to_numpy() for key in ("drift", "perturbation")
    )
    return np.array([(matrix + matrix.T) / 2 for matrix in (drift, drift + change)])


def batched_tops(matrices: np.ndarray, size: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    subsets = combinations(range(matrices.shape[1]), size)
    while len(batch := np.array(list(islice(subsets, 50_000)))):
        yield batch, np.linalg.eigvalsh(matrices[:, batch[:, :, None], batch[:, None, :]])[..., -1]


def batched_basket(matrices: np.ndarray, max_size: int) -> np.ndarray:
    n, floor = matrices.shape[1], FLOOR * np.abs(matrices).max()
    totals = np.zeros(n * n)
    for size in range(2, max_size + 1):
        for batch, (before, after) in batched_tops(matrices, size):
            ratios = np.where((before > 0) & (after >= floor), before / np.maximum(after, floor), 0)
            for a, b in combinations(range(size), 2):
                totals += np.bincount(batch[:, a] * n + batch[:, b], ratios, n * n)
    return totals.reshape(n, n) + totals.reshape(n, n).T


def batched_minimum(matrices: np.ndarray, size: int) -> float:
    return min((after - before).min() for _, (before, after) in batched_tops(matrices, size))


def masked_eigh_seconds(matrices: np.ndarray, sample: int = 2_000) -> float:
    """Seconds a subset for two ``eigh`` calls on whole matrices with the other genes zeroed."""
    rng, n = np.random.default_rng(0), matrices.shape[1]
    masks = [np.outer(chosen, chosen) for chosen in (rng.permutation(n) < 5 for _ in range(sample))]
    return seconds(lambda: [np.linalg.eigh(matrix * mask)[0][-1] for mask in masks for matrix in matrices]) / sample


def kernel() -> None:
    first, second = fit(tumours("brca")), fit(tumours("coad"))
    matrices, count = symmetric_pair(first, second), sum(comb(48, size) for size in range(2, 6))
    dg.tl.lyapunov_subsets(first, second, sizes=[2, 20])  # load the compiled code
    results = []
    batched = seconds(lambda: results.append(batched_basket(matrices, 5)))
    size_five = seconds(lambda: results.append(batched_minimum(matrices, 5)))
    masked = count * masked_eigh_seconds(matrices)
    serial = seconds(lambda: dg.tl.basket_genes(first, second, n_jobs=1), 9)
    basket = seconds(lambda: dg.tl.basket_genes(first, second), 9)
    minimum = seconds(lambda: dg.tl.lyapunov_subsets(first, second, sizes=range(2, 6), method="exact"), 9)
    gaps = [np.abs(dg.get.matrix(first, "basket_score").to_numpy() - results[0]).max() / results[0].max()]
    gaps.append(abs(dg.get.subsets(first)["objective"].iloc[-1] - results[1]))
    curve = seconds(lambda: dg.tl.lyapunov_subsets(first, second))
    rows = [
        ("basket scores, sizes 2 to 5", basket, "batched `eigvalsh`", batched),
        ("the same, one thread", serial, "batched `eigvalsh`", batched),
        ("basket scores, sizes 2 to 5", basket, "two masked `eigh`, from 2,000 subsets", masked),
        ("exact minima, sizes 2 to 5", minimum, "our basket scores", basket),
        ("the whole curve, 48 sizes", curve, "batched `eigvalsh`, size 5", size_five),
    ]
    table = pd.DataFrame(rows, columns=["work", "seconds", "baseline", "its seconds"])
    table.insert(4, "times faster", table["its seconds"] / table["seconds"])
    note = f"48 genes of TCGA. Scores agree within {gaps[0]:.0e} (relative), and minima within {gaps[1]:.0e}."
    publish("subsets_speed", table, f"{note} {hardware()}")


def objectives(adata: AnnData, method: str, sizes: range) -> pd.DataFrame:
    dg.tl.lyapunov_subsets(adata, method=method, sizes=sizes, n_best=1)
    return dg.get.subsets(adata).set_index("size").reindex(sizes)


def search() -> None:
    rows, sizes = [], range(1, 17)
    for density in (1.0, 0.15):
        problems = [random_problem(16, density, seed) for seed in range(100, 150)]
        gaps = [
            objectives(p, "search", sizes)["objective"] - objectives(p, "exact", sizes)["objective"] for p in problems
        ]
        rows.append(
            {
                "share of entries non-zero": density,
                "sizes at the exact optimum": np.mean(np.array(gaps) < 1e-8),
            }
        )
    large = random_problem(1_000, 0.005, 0)
    time = seconds(lambda: dg.tl.lyapunov_subsets(large, sizes=[10, 100, 500], method="search"))
    publish(
        "subsets_search",
        rows,
        f"50 random 16-gene problems each. Sizes 10, 100 and 500 of 1,000 genes take {time:.0f} s.",
    )


def side_by_side() -> None:
    adata, sizes = random_problem(12, 1.0, 0), range(1, 13)
    table = pd.DataFrame({method: objectives(adata, method, sizes)["objective"] for method in ("exact", "search")})
    table[["SDP, best of 200 draws", "SDP, the program's value"]] = objectives(adata, "sdp", sizes)[
        ["objective", "sdp_value"]
    ]
    dg.tl.lyapunov_subsets(adata, method="sdp")
    printed = adata.uns["lyapunov_subsets"]["sdp"]["value"].iloc[0]
    note = f"A random 12-gene problem. As printed, with no size, the program's value is {round(printed, 3) + 0:g}."
    publish("subsets_sdp", table.round(3).reset_index(), note)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    kernel()
    search()
    side_by_side()
