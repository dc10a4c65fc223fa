"""Collect the command's warnings as notes, and say which study a note or an error is about."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from .._data.messages import in_command, logger
from ..exceptions import UnlabelledWarning

_prefix = ContextVar("prefix", default="")


@contextmanager
def noting() -> Iterator[list[str]]:
    """A list that takes each warning once, instead of its being printed."""
    notes: list[str] = []

    def note(message: object, *_: object) -> None:
        if (text := f"{_prefix.get()}{message}") not in notes:
            notes.append(text)

    def divert(record: logging.LogRecord) -> bool:
        note(record.getMessage())
        return False

    logger.addFilter(divert)
    token = in_command.set(True)
    try:
        with warnings.catch_warnings(action="ignore"):
            warnings.simplefilter("always", UserWarning)
            warnings.simplefilter("ignore", UnlabelledWarning)  # they are counted when the groups are made
            warnings.showwarning = note  # type: ignore[assignment]
            yield notes
    finally:
        in_command.reset(token)
        logger.removeFilter(divert)


@contextmanager
def about(name: str) -> Iterator[None]:
    """Put a study's name before the notes and errors of a block."""
    token = _prefix.set(f"{name}: ")
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from error
    finally:
        _prefix.reset(token)
