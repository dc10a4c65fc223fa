"""The command's arguments."""

from argparse import ArgumentParser, ArgumentTypeError
from pathlib import Path
from typing import NoReturn

from .._version import __version__
from ..io._assembly import DUPLICATES

_RULES_HELP = (
    "A rule is a label, a comma-separated list of labels, or a comparison such as '>0'. "
    "Quote comparisons, or the shell will take them for a redirection."
)


class _Parser(ArgumentParser):
    """A parser whose errors take one line, without the usage."""

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"driftgrn: error: {message}. See '{self.prog} --help'.\n")


def _whole_number(text: str) -> int:
    if not text.isdecimal():
        raise ArgumentTypeError(f"{text!r} is not a whole number of 0 or more")
    return int(text)


def parser() -> ArgumentParser:
    """The parser for ``demo`` and ``run``."""
    common = _common_arguments()
    top = _Parser(
        prog="driftgrn", description="Gene regulatory networks, and what changes in them.", allow_abbrev=False
    )
    top.add_argument("--version", action="version", version=f"driftgrn {__version__}")
    commands = top.add_subparsers(dest="command", required=True)
    demo = commands.add_parser("demo", parents=[common], allow_abbrev=False, help="analyse two simulated cancers")
    run = commands.add_parser(
        "run", parents=[common], allow_abbrev=False, help="analyse your own cohorts", epilog=_RULES_HELP
    )
    _add_study_arguments(run)
    _add_group_arguments(run)
    _add_screen_arguments(run)
    _add_other_study_arguments(run)
    _add_reading_arguments(run)
    _add_model_arguments(run)
    # The demo goes through the same code as a run, so it needs a default for each of a run's options.
    run_defaults = {action.dest: action.default for action in run._actions if action.dest != "help"}
    demo.set_defaults(**run_defaults)
    return top


def _common_arguments() -> _Parser:
    """A parent parser with the options of both commands."""
    common = _Parser(add_help=False)
    common.add_argument(
        "--out", type=Path, required=True, metavar="DIR", help="folder for the report, tables and .h5ad files"
    )
    common.add_argument(
        "--permutations", type=_whole_number, default=199, metavar="N", help="label permutations (default: 199)"
    )
    common.add_argument(
        "--resamples", type=_whole_number, default=50, metavar="N", help="half-samples for stability (default: 50)"
    )
    common.add_argument("--seed", type=_whole_number, default=0, metavar="N", help="random seed (default: 0)")
    common.add_argument(
        "--jobs", type=int, metavar="N", help="worker processes for resampling; -1 is all cores (default: 1)"
    )
    common.add_argument("--no-values", action="store_true", help="leave the samples' expression out of the report")
    common.add_argument("--paper", action="store_true", help="use the paper's genes, clock, algorithms and threshold")
    return common


def _add_study_arguments(run: ArgumentParser) -> None:
    run.add_argument(
        "study",
        type=Path,
        metavar="STUDY",
        help="a table, a folder of per-sample files, a cBioPortal study, or an .h5ad, .zarr, loom or 10x file",
    )
    run.add_argument("--samples", type=Path, metavar="SHEET", help="the sample sheet of a table")
    run.add_argument(
        "--known",
        type=Path,
        metavar="FILE",
        help="known edges to score the network on (default: halves of the samples)",
    )


def _add_group_arguments(run: ArgumentParser) -> None:
    groups = run.add_argument_group("a comparison, which is optional")
    groups.add_argument("--groupby", metavar="COLUMN", help="the sample column that defines the groups")
    groups.add_argument("--reference", metavar="RULE", help="the samples whose network is fitted (default: all)")
    groups.add_argument("--group", metavar="RULE", help="the one group to compare with the reference")
    groups.add_argument(
        "--groups", metavar="LABELS", help="instead, labels to compare in turn, or 'all', as with --groupby alone"
    )
    groups.add_argument("--along", metavar="COLUMN", help="instead, a column along which to fit a trend")
    groups.add_argument("--order", metavar="LABELS", help="that column's labels from first to last, if it holds text")


def _add_screen_arguments(run: ArgumentParser) -> None:
    screen = run.add_argument_group("a screen")
    screen.add_argument("--interventions", metavar="COLUMN", help="the sample column of the genes that were hit")
    screen.add_argument("--control", metavar="LABELS", help="its comma-separated labels for controls")


def _add_other_study_arguments(run: ArgumentParser) -> None:
    other = run.add_argument_group("a second study, whose column and rules default to the first's")
    other.add_argument("--other", type=Path, metavar="STUDY")
    other.add_argument("--other-groupby", metavar="COLUMN")
    other.add_argument("--other-reference", metavar="RULE")
    other.add_argument("--other-group", metavar="RULE")
    other.add_argument("--other-samples", type=Path, metavar="SHEET")


def _add_reading_arguments(run: ArgumentParser) -> None:
    reading = run.add_argument_group("reading")
    reading.add_argument(
        "--normalize", "--normalise", action="store_true", help="scale raw counts and take logs, with scanpy"
    )
    reading.add_argument("--samples-in-rows", action="store_true", help="tables have samples in rows")
    reading.add_argument(
        "--decimal", choices=[".", ","], metavar="MARK", help="a table's decimal mark, where it is ambiguous"
    )
    reading.add_argument("--duplicates", choices=DUPLICATES, default="keep", help="for repeated genes")
    reading.add_argument("--sample-id", metavar="COLUMN", help="the sample sheet's column of ids")
    reading.add_argument("--symbols", metavar="FILE", help="a table of ids and their symbols, or a column of symbols")
    reading.add_argument("--sheet", metavar="NAME", help="the worksheet of a workbook")
    reading.add_argument("--encoding", metavar="NAME", help="the files' encoding, where it cannot be found")
    reading.add_argument("--use-raw", action="store_true", help="analyse the .raw of an .h5ad file")
    reading.add_argument("--profile", help="the expression profile of a cBioPortal study")
    reading.add_argument("--layer", help="the layer of an .h5ad file")
    reading.add_argument("--gene-symbols", metavar="COLUMN", help="the gene column that holds symbols")
    reading.add_argument(
        "--missing", choices=["raise", "drop"], default="raise", help="drop samples with missing values"
    )


def _add_model_arguments(run: ArgumentParser) -> None:
    model = run.add_argument_group("the model")
    model.add_argument(
        "--genes",
        help="all, paper, a boolean gene column, a comma-separated list, or a file (default: nuclear_receptors)",
    )
    model.add_argument(
        "--clock", default="auto", metavar="COLUMN", help="a sample column, 'none', or 'auto' for the cyclins"
    )
    model.add_argument(
        "--regulators", metavar="GENES", help="the genes that may regulate, as for --genes, which then defaults to all"
    )
    model.add_argument(
        "--prior",
        type=Path,
        metavar="FILE",
        help="a table of known edges (source, target, weight), from which regulators' activities are estimated",
    )
    model.add_argument("--covariates", metavar="COLUMNS", help="comma-separated sample columns to regress out")
    model.add_argument(
        "--hidden-factors", action="store_true", help="regress out the factors of the genes that are not modelled"
    )
    model.add_argument(
        "--outliers", choices=["auto", "drop", "keep"], default="auto", help="samples that lie far from all others"
    )
    model.add_argument("--donor", metavar="COLUMN", help="the column of donors or patients, which are resampled whole")
    model.add_argument("--strata", metavar="COLUMN", help="permute labels only within the levels of this column")
