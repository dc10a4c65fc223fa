"""The headings of an edge's two ends, which are its regulator and its target."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from .._headings import find_heading, plain


class _EndHeadings(NamedTuple):
    """The patterns for one end's heading, in order of preference.

    Symbols are preferred to names, which may be those of proteins, and names are preferred to ids.
    """

    symbols: re.Pattern[str]
    names: re.Pattern[str]
    generic: re.Pattern[str]
    ids: re.Pattern[str]


def _end_headings(role: str, generic: str) -> _EndHeadings:
    return _EndHeadings(
        symbols=re.compile(rf"{role}(gene)?symbols?|{role}genename"),
        names=re.compile(rf"{role}s?(gene)?s?(name)?|name{role}"),
        generic=re.compile(generic),
        ids=re.compile(rf"{role}(gene)?ids?"),
    )


_REGULATOR = _end_headings(
    role="(source|regulator|tf|transcriptionfactor|regulatory)",
    generic="gene1|node1|from|entitya|gsname|geneset|regulon|factor",
)
_TARGET = _end_headings(
    role="(target|regulated|tg)",
    generic="gene2|node2|to|entityb|genes?(symbol|name)?",
)


class Ends(NamedTuple):
    """The positions of the regulators' column and of the targets'."""

    regulator: int
    target: int


def names_regulators(heading: object) -> bool:
    """Whether a heading says outright that it is of regulators, as ``TF`` does and ``gene1`` does not."""
    return bool(_REGULATOR.names.fullmatch(plain(heading)))


def names_targets(heading: object) -> bool:
    """Whether a heading says outright that it is of targets."""
    return bool(_TARGET.names.fullmatch(plain(heading)))


def find_ends(headings: Iterable[object]) -> Ends | None:
    """The two columns of genes, or None unless the headings name both."""
    headings = list(headings)
    regulator = find_heading(headings, _REGULATOR)
    target = find_heading(headings, _TARGET)
    if regulator is None or target is None:
        return None
    if plain(headings[regulator]) == "source":
        # Beside another column of regulators, "source" names the database.
        for position, heading in enumerate(headings):
            if names_regulators(heading) and plain(heading) != "source":
                return Ends(position, target)
    return Ends(regulator, target)
