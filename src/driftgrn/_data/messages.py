"""The logger, warnings, and errors that list what exists."""

import inspect
import logging
import re
import warnings
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from difflib import get_close_matches
from numbers import Integral, Real
from pathlib import Path

from ..exceptions import DriftgrnWarning, GeneWarning

logger = logging.getLogger("driftgrn")

BY_HAND = 100  # genes or edges; up to this many were chosen one by one

in_command = ContextVar("in_command", default=False)

_said: ContextVar[set[str] | None] = ContextVar("said", default=None)
_PACKAGE = str(Path(__file__).parents[1])


class UnknownNameError(KeyError, ValueError):
    """A column, label, gene or key that does not exist."""

    def __str__(self) -> str:
        return str(self.args[0])


def warn(message: str, kind: type[DriftgrnWarning]) -> None:
    """Warn, pointing at the user's own line."""
    if (said := _said.get()) is not None:
        if (topic := re.sub(r"[\d,.]+", "", message)[:40]) in said:
            logger.info(message)
            return
        said.add(topic)
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, kind, stacklevel=level)


def note_absent(message: str, asked: int) -> None:
    """Warn that some of a short list of names are absent. Of a database's many, some always are, and that is logged."""
    if asked <= BY_HAND:
        warn(message, GeneWarning)
    else:
        logger.info(message)


@contextmanager
def once_each() -> Iterator[None]:
    """Within a loop over groups, warn of each thing once, and log its repeats."""
    token = _said.set(set())
    try:
        yield
    finally:
        _said.reset(token)


def either(python: str, command: str) -> str:
    """The words for whoever is reading."""
    return command if in_command.get() else python


def option(name: str, value: object = None) -> str:
    """An option as its reader would write it: ``missing='drop'`` in Python, and ``--missing 'drop'`` in the command."""
    shown = "" if value is None else repr(value)
    return either(f"{name}={shown}", f"--{name.replace('_', '-')} {'' if value is True else shown}".strip())


def listing(names: Iterable[object], most: int = 30) -> str:
    """Quote the first few names."""
    quoted = [repr(str(name)) for name in names]
    more = f" and {len(quoted) - most:,} more" if len(quoted) > most else ""
    return (", ".join(quoted[:most]) or "none") + more


def unknown(what: str, name: object, existing: Iterable[object], remedy: str = "") -> UnknownNameError:
    """An error that lists what exists, and the nearest match."""
    names = [str(item) for item in existing]
    folded = {item.casefold(): item for item in names}
    close = get_close_matches(str(name).casefold(), folded, n=1, cutoff=0.75)
    guess = f" Did you mean {folded[close[0]]!r}?" if close else ""
    return UnknownNameError(f"There is no {what} {name!r}.{guess} Available: {listing(names)}. {remedy}".strip())


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    """Refuse an option that is not among the choices."""
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {listing(choices)}, not {value!r}.")


def check_number(name: str, value: object, lowest: float, *, whole: bool = False, optional: bool = False) -> None:
    """Refuse anything but a finite number of at least ``lowest``."""
    if value is None and optional:
        return
    if not isinstance(value, Integral if whole else Real) or not lowest <= float(value) < float("inf"):
        kind = "whole number" if whole else "number"
        raise ValueError(f"{name} must be a {kind} of at least {lowest:g}, not {value!r}.")
