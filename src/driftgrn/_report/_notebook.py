"""The report, from a notebook."""

import tempfile
from os import PathLike
from pathlib import Path

from anndata import AnnData

from .._data import keys
from .._data.columns import label_list
from .._data.results import load_record
from .._data.store import Record
from ._analysis import Analysis, Cohort
from ._page import write_report


def report(adata: AnnData, path: str | PathLike[str], *, other: AnnData | None = None) -> None:
    """Write one self-contained page that says what the data support, and lets a reader explore the edges.

    It is the command's page, and shows whichever results are stored under their default names.

    Parameters
    ----------
    adata
        An object with at least a drift.
    path
        The .html file. One that exists is replaced, but only once the new page is whole.
    other
        A second cohort, to show beside the first.

    Examples
    --------
    >>> adata = dg.datasets.simulate(n_genes=8)
    >>> dg.tl.drift(adata)
    >>> dg.report(adata, "report.html")
    """
    path = Path(path).expanduser()
    if path.is_dir() or path.suffix.lower() not in (".html", ".htm"):
        raise ValueError(f"The report is one web page, so its path must name an .html file, not {str(path)!r}.")
    objects = {"the cohort": adata} if other is None else {"first cohort": adata, "second cohort": other}
    params = [load_record(each, keys.DRIFT, keys.DRIFT)["params"] for each in objects.values()]
    cohorts = [
        Cohort(
            name, each, _named(own, "reference"), _named(each.uns.get(keys.PERTURBATION, {}).get("params", {}), "group")
        )
        for (name, each), own in zip(objects.items(), params, strict=True)
    ]
    shown = {
        "Method": "method",
        "Clock": "clock",
        "Covariates": "covariates",
        "Donors": "donor",
        "Activities": "activity",
    }
    settings = {title: ", ".join(label_list(params[0].get(name))) or "none" for title, name in shown.items()}
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".driftgrn-", dir=path.parent) as scratch:
        write_report(Analysis(cohorts, settings), Path(scratch, path.name))
        Path(scratch, path.name).replace(path)


def _named(params: Record, role: str) -> str:
    return f"{params['groupby']}: {', '.join(label_list(params[role]))}" if "groupby" in params else "all samples"
