"""Run a command, and report its warnings and errors in plain lines."""

import signal
import sys
import threading
from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from .._report import Analysis, write_graphs, write_report, write_tables
from ..io._h5ad import write_h5ad
from ..io._priors import read_prior
from ._arguments import parser
from ._comparison import compare
from ._genes import default_scope
from ._loading import demo_studies, user_studies
from ._notes import about, noting
from ._output import check_folder, staged
from ._pipeline import describe_settings, fit_cohort

_INTERRUPTED = 130  # Shells give this exit status to a program that Ctrl-C has stopped.


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status."""
    options = parser().parse_args(arguments)
    try:
        with _termination_as_interrupt():
            check_folder(options.out)
            analysis = _analyse(options)
            _write_results(analysis, options.out)
    except (ValueError, OSError, MemoryError) as error:
        in_one_line = " ".join(str(error).split())
        message = in_one_line or "out of memory"  # A MemoryError may have no text.
        print(f"driftgrn: error: {message}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("driftgrn: interrupted, and nothing was written.", file=sys.stderr)
        return _INTERRUPTED
    for note in analysis.notes:
        print(f"driftgrn: note: {note}", file=sys.stderr)
    print(f"Wrote {options.out / 'report.html'}")
    return 0


@contextmanager
def _termination_as_interrupt() -> Iterator[None]:
    """Take a scheduler's request to stop as an interrupt, so that the scratch files are removed."""
    if threading.current_thread() is not threading.main_thread():  # Only the main thread may handle signals.
        yield
        return
    previous_handler = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous_handler)


def _analyse(options: Namespace) -> Analysis:
    """Read the studies, fit each, and compare them."""
    with noting() as notes:
        known_edges = None if options.known is None else read_prior(options.known, "--known")
        studies = demo_studies(options) if options.command == "demo" else user_studies(options)
        scope = default_scope(options)
        if scope:
            print(scope, flush=True)
        for study in studies:
            with about(study.cohort.name):
                fit_cohort(study.cohort.adata, study.grouping, known_edges, options)
        cohorts = [study.cohort for study in studies]
        compare(cohorts, options)
    return Analysis(cohorts, describe_settings(options), notes=notes, scope=scope, values=not options.no_values)


def _write_results(analysis: Analysis, out: Path) -> None:
    with staged(out) as folder:
        write_report(analysis, folder / "report.html")
        write_tables(analysis, folder)
        write_graphs(analysis, folder)
        for cohort in analysis.cohorts:
            with (folder / f"{cohort.name}.h5ad").open("w+b", buffering=0) as file:
                write_h5ad(cohort.adata, file)
