"""Collect the command's warnings as notes, and say which study a note or an error is about."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from .._data.messages import in_command, logger
from ..exceptions import UnlabelledWarning

_study_prefix = ContextVar("study_prefix", default="")


@contextmanager
def noting() -> Iterator[list[str]]:
    """A list that takes each warning and logged message once, instead of its being printed."""
    notes: list[str] = []

    def add_note(message: object, *_: object) -> None:
        note = f"{_study_prefix.get()}{message}"
        if note not in notes:
            notes.append(note)

    def note_instead_of_logging(record: logging.LogRecord) -> bool:
        add_note(record.getMessage())
        return False

    logger.addFilter(note_instead_of_logging)
    token = in_command.set(True)
    try:
        with warnings.catch_warnings(action="ignore"):
            warnings.simplefilter("always", UserWarning)
            warnings.simplefilter("ignore", UnlabelledWarning)  # Those samples are counted when the groups are made.
            warnings.showwarning = add_note  # type: ignore[assignment]
            yield notes
    finally:
        in_command.reset(token)
        logger.removeFilter(note_instead_of_logging)


@contextmanager
def about(name: str) -> Iterator[None]:
    """Put a study's name before the notes and errors of a block."""
    token = _study_prefix.set(f"{name}: ")
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from error
    finally:
        _study_prefix.reset(token)
