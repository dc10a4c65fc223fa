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

_BATCHES_PER_WORKER = 10  # This evens out the load, and moves the progress bar.


def replicate(
    task: Callable[[np.random.Generator], T], count: int, rng: np.random.Generator, n_jobs: int | None, label: str
) -> list[T]:
    """Call ``task`` ``count`` times, each with its own generator and one BLAS thread."""
    seeds = rng.integers(2**63, size=count).tolist()
    return distribute(partial(_seeded, task), seeds, n_jobs, label)


def distribute(
    task: Callable[[Any], T], items: Sequence[Any], n_jobs: int | None, label: str | None, *, threads: bool = False
) -> list[T]:
    """Call ``task`` on each item, with one BLAS thread.

    Work that releases the interpreter lock asks for ``threads``, and has them unless the user has chosen workers.
    """
    if threads and n_jobs is None and effective_n_jobs(None) == 1:
        return _on_threads(task, items, label)
    return _on_workers(task, items, n_jobs, label)


def one_blas_thread() -> Any:
    """A context in which BLAS is serial, so that its sums come in one order and workers do not compete."""
    return _controller().limit(limits=1, user_api="blas")


def _on_threads(task: Callable[[Any], T], items: Sequence[Any], label: str | None) -> list[T]:
    """Use as many threads as BLAS would have had."""
    blas_libraries = _controller().select(user_api="blas").info()
    n_threads = max((library["num_threads"] for library in blas_libraries), default=1)
    with one_blas_thread(), ThreadPoolExecutor(n_threads) as pool:
        return list(progress(pool.map(task, items), label, len(items)))


def _on_workers(task: Callable[[Any], T], items: Sequence[Any], n_jobs: int | None, label: str | None) -> list[T]:
    """Send the items to joblib's workers in batches."""
    n_workers = effective_n_jobs(n_jobs)
    batch_size = 1 if n_workers == 1 else 1 + len(items) // (_BATCHES_PER_WORKER * n_workers)
    batches = (items[start : start + batch_size] for start in range(0, len(items), batch_size))
    backend, _ = get_active_backend()
    can_stream = getattr(backend, "supports_return_generator", False)
    parallel = Parallel(n_jobs, return_as="generator" if can_stream else "list")
    results_by_batch = parallel(delayed(_run)(task, batch) for batch in batches)
    return list(progress(chain.from_iterable(results_by_batch), label, len(items)))


def _seeded(task: Callable[[np.random.Generator], T], seed: int) -> T:
    return task(np.random.default_rng(seed))


def _run(task: Callable[[Any], T], items: Sequence[Any]) -> list[T]:
    with one_blas_thread():
        return [task(item) for item in items]


@cache
def _controller() -> Any:
    return ThreadpoolController()
