"""Run a command, and report its warnings and errors in plain lines."""

import logging
import signal
import sys
import threading
import warnings
from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from .._data.messages import in_command, logger
from .._report import Analysis, write_graphs, write_report, write_tables
from ..exceptions import UnlabelledWarning
from ..io._h5ad import write_h5ad
from ._arguments import parser
from ._comparison import compare
from ._loading import demo_cohorts, user_cohorts
from ._output import check_folder, staged
from ._pipeline import describe, fit_cohort


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status."""
    options = parser().parse_args(arguments)
    try:
        with _stopping():
            analysis = _analyse(options)
    except (ValueError, OSError, MemoryError) as error:
        print(f"driftgrn: error: {' '.join(str(error).split()) or 'out of memory'}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("driftgrn: interrupted, and nothing was written.", file=sys.stderr)
        return 130
    for note in analysis.notes:
        print(f"driftgrn: note: {note}", file=sys.stderr)
    print(f"Wrote {options.out / 'report.html'}")
    return 0


@contextmanager
def _stopping() -> Iterator[None]:
    """Take a scheduler's request to stop as an interrupt, so that the scratch files are removed."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)


def _analyse(options: Namespace) -> Analysis:
    check_folder(options.out)
    notes: list[str] = []
    with _noting(notes):
        cohorts = demo_cohorts(options) if options.command == "demo" else user_cohorts(options)
    for cohort in cohorts:
        with _noting(notes, f"{cohort.name}: "):
            fit_cohort(cohort.adata, options)
    with _noting(notes):
        compare(cohorts, options)
    analysis = Analysis(cohorts, describe(options), notes)
    with staged(options.out) as folder:
        write_report(analysis, folder / "report.html")
        write_tables(analysis, folder)
        write_graphs(analysis, folder)
        for cohort in cohorts:
            with (folder / f"{cohort.name}.h5ad").open("w+b", buffering=0) as file:
                write_h5ad(cohort.adata, file)
    return analysis


@contextmanager
def _noting(notes: list[str], prefix: str = "") -> Iterator[None]:
    """Collect warnings instead of printing them, and put the prefix before them and before errors."""

    def note(message: object, *_: object) -> None:
        if (text := f"{prefix}{message}") not in notes:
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
            yield
    except ValueError as error:
        raise ValueError(prefix + str(error)) from error
    finally:
        in_command.reset(token)
        logger.removeFilter(divert)
