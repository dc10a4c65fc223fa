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

BY_HAND = 100  # A list of up to this many genes or edges is taken to have been chosen one by one.
_TOPIC_LENGTH = 40  # Two warnings are about one thing if this many first characters agree, numbers apart.
_CLOSE_SPELLING = 0.75  # A name is suggested for a misspelt one from this similarity, on difflib's scale of 0 to 1.
_PACKAGE_FOLDER = str(Path(__file__).parents[1])

# This is True while the command runs, so that messages name its flags and not Python's arguments.
in_command = ContextVar("in_command", default=False)

# Within once_each, this holds the topics of the warnings that were given. Outside, it is None.
_warned_topics: ContextVar[set[str] | None] = ContextVar("warned_topics", default=None)


class UnknownNameError(KeyError, ValueError):
    """A column, label, gene or key that does not exist."""

    def __str__(self) -> str:
        return str(self.args[0])


def warn(message: str, kind: type[DriftgrnWarning]) -> None:
    """Warn, pointing at the user's own line. Within :func:`once_each`, a repeat is only logged."""
    warned_topics = _warned_topics.get()
    if warned_topics is not None:
        topic = re.sub(r"[\d,.]+", "", message)[:_TOPIC_LENGTH]
        if topic in warned_topics:
            logger.info(message)
            return
        warned_topics.add(topic)

    # The user's line is in the first frame outside the package.
    frame = inspect.currentframe()
    stacklevel = 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE_FOLDER):
        frame = frame.f_back
        stacklevel += 1
    warnings.warn(message, kind, stacklevel=stacklevel)


def note_absent(message: str, asked: int) -> None:
    """Say that some names are absent, of the number that were ``asked`` for.

    For a short list this is a warning. Some of a database's many names are always absent, so that is only logged.
    """
    if asked <= BY_HAND:
        warn(message, GeneWarning)
    else:
        logger.info(message)


@contextmanager
def once_each() -> Iterator[None]:
    """Within a loop over groups, warn of each thing once, and log its repeats."""
    token = _warned_topics.set(set())
    try:
        yield
    finally:
        _warned_topics.reset(token)


def either(python: str, command: str) -> str:
    """The second wording while the command runs, and otherwise the first."""
    return command if in_command.get() else python


def option(name: str, value: object = None) -> str:
    """An option as its reader would write it: ``missing='drop'`` in Python, and ``--missing 'drop'`` in the command."""
    flag = "--" + name.replace("_", "-")
    if value is None:
        return either(f"{name}=", flag)
    if value is True:
        return either(f"{name}=True", flag)
    return either(f"{name}={value!r}", f"{flag} {value!r}")


def listing(names: Iterable[object], most: int = 30) -> str:
    """Quote the first few names, and count the rest."""
    quoted = [repr(str(name)) for name in names]
    text = ", ".join(quoted[:most]) or "none"
    if len(quoted) > most:
        text += f" and {len(quoted) - most:,} more"
    return text


def unknown(what: str, name: object, existing: Iterable[object], remedy: str = "") -> UnknownNameError:
    """An error that lists what exists, and the nearest match."""
    names = [str(item) for item in existing]
    by_folded_case = {item.casefold(): item for item in names}
    nearest = get_close_matches(str(name).casefold(), by_folded_case, n=1, cutoff=_CLOSE_SPELLING)
    guess = f" Did you mean {by_folded_case[nearest[0]]!r}?" if nearest else ""
    return UnknownNameError(f"There is no {what} {name!r}.{guess} Available: {listing(names)}. {remedy}".strip())


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    """Refuse an option that is not among the choices."""
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {listing(choices)}, not {value!r}.")


def check_number(name: str, value: object, lowest: float, *, whole: bool = False, optional: bool = False) -> None:
    """Refuse anything but a finite number of at least ``lowest``."""
    if value is None and optional:
        return
    number_type = Integral if whole else Real
    if not isinstance(value, number_type) or not lowest <= float(value) < float("inf"):
        expected = "whole number" if whole else "number"
        raise ValueError(f"{name} must be a {expected} of at least {lowest:g}, not {value!r}.")
