"""Other methods on measured data. Each takes values and the regulators' columns, and scores targets by regulators."""

import time
import warnings

import numpy as np
from builders.measured import ridge_scores, standardised
from joblib import Memory
from publishing import RESULTS
from threadpoolctl import threadpool_limits


def half_whitened_ridge(values: np.ndarray, regulators: np.ndarray) -> np.ndarray:
    left, singular, right = np.linalg.svd(standardised(values), full_matrices=False)
    return ridge_scores(left * np.sqrt(singular) @ right, regulators)


def portia(values: np.ndarray, regulators: np.ndarray) -> np.ndarray:
    import portia as pt

    dataset = pt.GeneExpressionDataset()
    for index, row in enumerate(values):
        dataset.add(pt.Experiment(index, row))
    return pt.run(dataset, tf_idx=regulators, method="fast", verbose=False)[regulators].T


def trees(values: np.ndarray, regulators: np.ndarray, kind: str, options: dict, targets: range) -> np.ndarray:
    """Arboreto's own fit of each target, called directly and not through Dask, so that one thread is timed."""
    from arboreto.core import infer_partial_network

    scores, names = np.zeros((len(targets), len(regulators))), [str(gene) for gene in regulators]
    candidates, column = values[:, regulators], {name: at for at, name in enumerate(names)}
    for row, target in enumerate(targets):
        links = infer_partial_network(kind, options, candidates, names, str(target), values[:, target])
        scores[row, links["TF"].map(column).to_numpy(dtype=int)] = links["importance"]
    return scores


def genie3(values: np.ndarray, regulators: np.ndarray) -> np.ndarray:
    from arboreto.core import RF_KWARGS

    return trees(values, regulators, "RF", RF_KWARGS | {"n_estimators": 100}, range(values.shape[1]))


def grnboost2(values: np.ndarray, regulators: np.ndarray, targets: range | None = None) -> np.ndarray:
    from arboreto.core import SGBM_KWARGS

    return trees(values, regulators, "GBM", SGBM_KWARGS, targets or range(values.shape[1]))


PEERS = {
    "half-whitened ridge": half_whitened_ridge,
    "GENIE3": genie3,
    "GRNBoost2": grnboost2,
    "PORTIA": portia,
}


def timed(work: object, *arguments: object, **options: object) -> tuple[np.ndarray, float]:
    """The result, and the processor seconds that it took on one thread."""
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        start = time.process_time()
        return work(*arguments, **options), time.process_time() - start


@Memory(RESULTS.parents[1] / ".benchmark_cache", verbose=0).cache
def cached(method: str, values: np.ndarray, regulators: np.ndarray) -> tuple[np.ndarray, float]:
    return timed(PEERS[method], values, regulators)
