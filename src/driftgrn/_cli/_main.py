"""Run a command, and report its warnings and errors in plain lines."""

import signal
import sys
import threading
from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from .._report import Analysis, write_graphs, write_report, write_tables
from ..io._h5ad import write_h5ad
from ..io._priors import read_prior
from ._arguments import parser
from ._comparison import compare
from ._genes import default_scope
from ._loading import demo_cohorts, user_cohorts
from ._notes import about, noting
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
    with noting() as notes:
        known = None if options.known is None else read_prior(options.known, "--known")
        studies = demo_cohorts(options) if options.command == "demo" else user_cohorts(options)
        if scope := default_scope(options):
            print(scope, flush=True)
        for cohort, groups in studies:
            with about(cohort.name):
                fit_cohort(cohort.adata, groups, known, options)
        compare(cohorts := [cohort for cohort, _ in studies], options)
    analysis = Analysis(cohorts, describe(options), notes, scope, values=not options.no_values)
    with staged(options.out) as folder:
        write_report(analysis, folder / "report.html")
        write_tables(analysis, folder)
        write_graphs(analysis, folder)
        for cohort in cohorts:
            with (folder / f"{cohort.name}.h5ad").open("w+b", buffering=0) as file:
                write_h5ad(cohort.adata, file)
    return analysis
