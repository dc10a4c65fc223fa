"""The enumeration kernel beside NumPy, and the search and the SDP beside the exact optimum."""

import warnings
from math import comb

import numpy as np
import pandas as pd
from anndata import AnnData
from builders.fits import fit
from builders.real_data import tumours
from builders.subsets import batched_basket, batched_minimum, random_problem, symmetric_pair
from publishing import publish
from timing import hardware, seconds

import driftgrn as dg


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
