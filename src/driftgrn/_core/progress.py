"""A progress bar that appears only once the work has taken a few seconds."""

from collections.abc import Iterable
from typing import TypeVar

from tqdm import tqdm

T = TypeVar("T")

DELAY_SECONDS = 3.0  # This is about when a user starts to wonder.


def progress(items: Iterable[T], label: str | None, total: int | None = None) -> Iterable[T]:
    """Iterate over ``items``, under a bar named ``label`` unless that is None."""
    if label is None:
        return items
    bar: Iterable[T] = tqdm(items, desc=label, total=total, delay=DELAY_SECONDS, leave=False, mininterval=0.5)
    return bar
