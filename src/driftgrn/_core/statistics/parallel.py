"""Run random replicates through joblib, with results that do not depend on the number of workers."""

from collections.abc import Callable
from functools import cache
from itertools import chain
from typing import Any, TypeVar

import numpy as np
from joblib import Parallel, delayed, effective_n_jobs
from threadpoolctl import ThreadpoolController

from ..progress import progress

T = TypeVar("T")

_BATCHES_PER_WORKER = 10  # evens out the load, and moves the progress bar


def replicate(
    task: Callable[[np.random.Generator], T],
    count: int,
    rng: np.random.Generator,
    n_jobs: int | None,
    label: str,
) -> list[T]:
    """Call ``task`` ``count`` times, each with its own generator and one BLAS thread."""
    seeds = rng.integers(2**63, size=count)
    workers = effective_n_jobs(n_jobs)
    batches = np.array_split(seeds, count if workers == 1 else min(count, _BATCHES_PER_WORKER * workers))
    results = Parallel(n_jobs, return_as="generator")(delayed(_run)(task, batch.tolist()) for batch in batches)
    return list(progress(chain.from_iterable(results), label, count))


def one_blas_thread() -> Any:
    """A context in which BLAS is serial, so that its sums come in one order and workers do not compete."""
    return _controller().limit(limits=1, user_api="blas")


def _run(task: Callable[[np.random.Generator], T], seeds: list[int]) -> list[T]:
    with one_blas_thread():
        return [task(np.random.default_rng(seed)) for seed in seeds]


@cache
def _controller() -> Any:
    return ThreadpoolController()
