"""The report, from a notebook."""

import tempfile
from os import PathLike
from pathlib import Path

from anndata import AnnData

from .._data import keys
from .._data.messages import warn
from ..exceptions import ResultWarning
from ._analysis import Analysis, Cohort
from ._page import write_report


def report(
    adata: AnnData,
    path: str | PathLike[str],
    *,
    other: AnnData | None = None,
    key: str = keys.DRIFT,
    values: bool = True,
) -> None:
    """Write one self-contained page that says what the data support, and lets a reader explore the edges.

    It is the command's page, and shows one drift with whatever was derived from it. If the samples have changed
    since the fit, the page says so first, and plots none of them.

    Parameters
    ----------
    adata
        An object with at least a drift.
    path
        The .html file. One that exists is replaced, but only once the new page is whole.
    other
        A second cohort, to show beside the first.
    key
        The name of the drift, or of a perturbation, which brings its drift.
    values
        Hold each sample's expression of the genes in the strongest edges, so that a click plots them. Turn it off to
        share a page about patients: it then has neither their values nor their names.

    Examples
    --------
    >>> adata = dg.datasets.simulate(n_genes=8)
    >>> dg.tl.drift(adata)
    >>> dg.report(adata, "report.html")
    """
    path = Path(path).expanduser()
    if path.is_dir() or path.suffix.lower() not in (".html", ".htm"):
        raise ValueError(f"The report is one web page, so its path must name an .html file, not {str(path)!r}.")
    if other is None:
        cohorts = [Cohort("the cohort", adata, key)]
    else:
        cohorts = [Cohort("first cohort", adata, key), Cohort("second cohort", other, key)]
    for cohort in cohorts:
        if cohort.outdated is not None:
            warn(f"The results of {cohort.name} are of other samples than it has now. {cohort.outdated}", ResultWarning)
    analysis = Analysis(cohorts, _settings_of(cohorts[0]), values=values)
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".driftgrn-", dir=path.parent) as scratch:
        draft = Path(scratch, path.name)
        write_report(analysis, draft)
        draft.replace(path)


def _settings_of(cohort: Cohort) -> dict[str, str]:
    recipe = cohort.drift.recipe
    return {
        "Method": recipe.method,
        "Clock": recipe.selection.clock or "none",
        "Covariates": ", ".join(recipe.selection.nuisance.covariates) or "none",
        "Donors": recipe.selection.nuisance.donor or "none",
        "Activities": recipe.selection.activity or "none",
    }
