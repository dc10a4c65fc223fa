"""A sentence for one of the report's two boxes."""

from collections.abc import Iterable
from typing import NamedTuple

from .._data.cutoffs import SIGNIFICANT_Q

AT_Q = f"(q ≤ {SIGNIFICANT_Q})"  # This ends a sentence that rests on q-values.


class Claim(NamedTuple):
    """A sentence, and whether it belongs among what the data support or among what they do not."""

    text: str
    supported: bool


def supported(text: str) -> Claim:
    """A sentence that says what the data support."""
    return Claim(text, supported=True)


def unsupported(text: str) -> Claim:
    """A sentence that says what the data do not support, or what was not tested."""
    return Claim(text, supported=False)


def first_few(names: Iterable[str], *, most: int = 8, separator: str = ", ") -> str:
    """Join the first few names, and count the rest."""
    names = list(names)
    text = separator.join(names[:most])
    if len(names) > most:
        text += f" and {len(names) - most} more"
    return text
