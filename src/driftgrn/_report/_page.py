"""Render the report as one HTML file."""

from importlib.resources import files
from pathlib import Path

import numpy as np

from .._version import __version__
from ._analysis import Analysis
from ._findings import findings
from ._sections import BasketSection, CohortChapter, SubsetSection

_LONGEST_UNBROKEN = 14  # A cell with a longer word may break it, so that the last columns stay in view.


def write_report(analysis: Analysis, path: Path) -> None:
    """Write the page, with its figures inside it."""
    from jinja2 import Environment, PackageLoader, StrictUndefined

    environment = Environment(
        loader=PackageLoader(__package__, "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.filters |= {"readable": _readable, "thousands": "{:,.0f}".format}
    environment.tests["with_long_word"] = _has_long_word
    first = analysis.cohorts[0]
    page = environment.get_template("report.html.j2").render(
        analysis=analysis,
        version=__version__,
        findings=list(findings(analysis)),
        cohorts=[CohortChapter.of(cohort, analysis) for cohort in analysis.cohorts],
        basket=BasketSection.of(first),
        subsets=SubsetSection.of(first),
        script=files(__package__).joinpath("explorer.js").read_text(encoding="utf-8"),
    )
    path.write_text(page, encoding="utf-8")


def _readable(value: object) -> object:
    """A value as the page shows it. A float has three significant digits, or all the digits before its point."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, float):
        return value
    if np.isnan(value):
        return ""
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def _has_long_word(value: object) -> bool:
    return isinstance(value, str) and any(len(word) > _LONGEST_UNBROKEN for word in value.split())
