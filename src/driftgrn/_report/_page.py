"""Render the report as one HTML file."""

from importlib.resources import files
from pathlib import Path

import numpy as np

from .._data import keys
from .._version import __version__
from ._analysis import Analysis
from ._findings import findings
from ._sections import basket_section, cohort_sections, subset_section


def write_report(analysis: Analysis, path: Path) -> None:
    """Write the page, with its figures inside it."""
    from jinja2 import Environment, PackageLoader, StrictUndefined

    environment = Environment(loader=PackageLoader(__package__, "."), autoescape=True, undefined=StrictUndefined)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.filters |= {"cell": _cell, "thousands": "{:,.0f}".format}
    first = analysis.cohorts[0]
    page = environment.get_template("report.html.j2").render(
        analysis=analysis,
        version=__version__,
        findings=findings(analysis),
        cohorts=[cohort_sections(cohort, analysis) for cohort in analysis.cohorts],
        basket=basket_section(first) if keys.BASKET in first.slots else None,
        subsets=subset_section(first) if keys.SUBSETS in first.slots else None,
        script=files(__package__).joinpath("explorer.js").read_text(encoding="utf-8"),
    )
    path.write_text(page, encoding="utf-8")


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, float):
        return value
    return "" if np.isnan(value) else f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
