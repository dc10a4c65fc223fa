"""Which subset sizes are wanted, and which of them can be enumerated."""

from collections.abc import Iterable
from math import comb
from numbers import Integral

from .._core.subsets.enumeration import workload
from .._data.messages import either
from .._settings import settings

_MAX_SEARCH_GENES = 1_000  # beyond this, the decompositions of one walk take many minutes


def check_budget(count: int, work: int, remedy: str) -> None:
    """Refuse an enumeration that is past the limit."""
    if work > settings.max_subsets:
        spelt = f"{count:,}" if count < 10**18 else f"about 1e{len(str(count)) - 1}"
        raise ValueError(
            f"That needs {spelt} subsets, and the limit is {settings.max_subsets:,} (a subset of over 10 genes counts "
            f"as its size squared). {remedy}, or raise settings.max_subsets."
        )


def checked_sizes(sizes: int | Iterable[int] | None, n_genes: int) -> list[int]:
    """The sizes asked for, in order."""
    wanted = list(range(1, n_genes + 1) if sizes is None else sizes if isinstance(sizes, Iterable) else [sizes])
    if not wanted or not all(isinstance(size, Integral) and 1 <= size <= n_genes for size in wanted):
        raise ValueError(f"sizes must be whole numbers from 1 to {n_genes}, the number of genes, not {sizes!r}.")
    return sorted(set(map(int, wanted)))


def exact_sizes(n_genes: int, sizes: list[int], method: str) -> list[int]:
    """The sizes to enumerate. The others are searched."""
    if method == "exact":
        count, work = (sum(measure(n_genes, size) for size in sizes) for measure in (comb, workload))
        check_budget(count, work, "Use method='auto' or fewer sizes")
        return sizes
    exact = [size for size in sizes if method == "auto" and workload(n_genes, size) <= settings.auto_subsets]
    if exact != sizes and n_genes > _MAX_SEARCH_GENES:
        raise ValueError(
            f"The search takes up to {_MAX_SEARCH_GENES:,} genes, and {n_genes:,} are modelled. "
            f"Choose fewer with {either('pp.select_genes', '--genes')}, or ask for sizes=[1, 2]."
        )
    return exact
