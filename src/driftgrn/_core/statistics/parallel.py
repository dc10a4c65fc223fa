"""Run random replicates through joblib, with results that do not depend on the number of workers."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from itertools import chain
from typing import Any, TypeVar

import numpy as np
from joblib import Parallel, delayed, effective_n_jobs
from joblib.parallel import get_active_backend
from threadpoolctl import ThreadpoolController

from ..progress import progress

T = TypeVar("T")

_BATCHES_PER_WORKER = 10  # evens out the load, and moves the progress bar


def replicate(
    task: Callable[[np.random.Generator], T], count: int, rng: np.random.Generator, n_jobs: int | None, label: str
) -> list[T]:
    """Call ``task`` ``count`` times, each with its own generator and one BLAS thread."""
    return distribute(partial(_seeded, task), rng.integers(2**63, size=count).tolist(), n_jobs, label)


def distribute(
    task: Callable[[Any], T], items: Sequence[Any], n_jobs: int | None, label: str | None, *, threads: bool = False
) -> list[T]:
    """Call ``task`` on each item, with one BLAS thread.

    Work that releases the interpreter lock asks for ``threads``, and has them unless the user has chosen workers.
    """
    if threads and n_jobs is None and effective_n_jobs(None) == 1:
        cores = max((pool["num_threads"] for pool in _controller().select(user_api="blas").info()), default=1)
        with one_blas_thread(), ThreadPoolExecutor(cores) as pool:
            return list(progress(pool.map(task, items), label, len(items)))
    workers = effective_n_jobs(n_jobs)
    size = 1 if workers == 1 else 1 + len(items) // (_BATCHES_PER_WORKER * workers)
    streams = getattr(get_active_backend()[0], "supports_return_generator", False)
    run = Parallel(n_jobs, return_as="generator" if streams else "list")
    results = run(delayed(_run)(task, items[at : at + size]) for at in range(0, len(items), size))
    return list(progress(chain.from_iterable(results), label, len(items)))


def one_blas_thread() -> Any:
    """A context in which BLAS is serial, so that its sums come in one order and workers do not compete."""
    return _controller().limit(limits=1, user_api="blas")


def _seeded(task: Callable[[np.random.Generator], T], seed: int) -> T:
    return task(np.random.default_rng(seed))


def _run(task: Callable[[Any], T], items: Sequence[Any]) -> list[T]:
    with one_blas_thread():
        return [task(item) for item in items]


@cache
def _controller() -> Any:
    return ThreadpoolController()
