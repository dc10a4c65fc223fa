"""Which subset sizes are wanted, and which of them can be enumerated."""

from collections.abc import Iterable
from math import comb
from numbers import Integral

from .._choices import SubsetMethod
from .._core.subsets.enumeration import workload
from .._data.messages import either
from .._settings import settings

_MAX_SEARCH_GENES = 1_000  # With more genes, the decompositions of one walk take many minutes.
_MOST_DIGITS = 18  # A longer count is shown as a power of ten.


def check_budget(n_subsets: int, work: int, remedy: str) -> None:
    """Refuse an enumeration whose ``work``, counted in small subsets, is past the limit."""
    if work <= settings.max_subsets:
        return
    n_digits = len(str(n_subsets))
    count = f"{n_subsets:,}" if n_digits <= _MOST_DIGITS else f"about 1e{n_digits - 1}"
    raise ValueError(
        f"That needs {count} subsets, and the limit is {settings.max_subsets:,} (a subset of over 10 genes counts "
        f"as its size squared). {remedy}, or raise settings.max_subsets."
    )


def checked_sizes(sizes: int | Iterable[int] | None, n_genes: int) -> list[int]:
    """The sizes asked for, in ascending order. None asks for all."""
    if sizes is None:
        return list(range(1, n_genes + 1))
    wanted = list(sizes) if isinstance(sizes, Iterable) else [sizes]
    if not wanted or not all(isinstance(size, Integral) and 1 <= size <= n_genes for size in wanted):
        raise ValueError(f"sizes must be whole numbers from 1 to {n_genes}, the number of genes, not {sizes!r}.")
    return sorted({int(size) for size in wanted})


def exact_sizes(n_genes: int, sizes: list[int], method: SubsetMethod) -> list[int]:
    """The sizes to enumerate. The others are searched."""
    if method == "exact":
        n_subsets = sum(comb(n_genes, size) for size in sizes)
        work = sum(workload(n_genes, size) for size in sizes)
        check_budget(n_subsets, work, "Use method='auto' or fewer sizes")
        return sizes
    enumerated = []
    if method == "auto":
        enumerated = [size for size in sizes if workload(n_genes, size) <= settings.auto_subsets]
    needs_search = enumerated != sizes
    if needs_search and n_genes > _MAX_SEARCH_GENES:
        raise ValueError(
            f"The search takes up to {_MAX_SEARCH_GENES:,} genes, and {n_genes:,} are modelled. "
            f"Choose fewer with {either('pp.select_genes', '--genes')}, or ask for sizes=[1, 2]."
        )
    return enumerated
