"""cBioPortal studies."""

import re
import warnings
from collections.abc import Callable, Iterable
from contextlib import suppress
from itertools import filterfalse

import pandas as pd
from anndata import AnnData

from .._data.genes.names import aliases, match
from .._data.genes.panels import CYCLIN, PANELS
from .._data.messages import UnknownNameError, listing, logger, option, unknown, warn
from ..exceptions import FileWarning, GeneWarning
from ._assembly import assemble, check_samples
from ._clinical import clinical
from ._gene_lists import read_gene_list
from ._layout import layout_of
from ._matrix import read_matrix
from ._numbers import is_missing
from ._streams import PathArgument
from ._study import Study, open_study


def read_cbioportal(
    path: PathArgument, *, profile: str | None = None, genes: str | Iterable[str] | None = None
) -> AnnData:
    r"""Read a cBioPortal study's expression and clinical data.

    Values are left as they are: the format does not say whether they are logged. Of a repeated symbol the
    first row is kept, as in the portal.

    Parameters
    ----------
    path
        The study's folder, or a tar or zip archive of it.
    profile
        The ``stable_id`` or file name of the expression profile. The default prefers continuous values to
        z-scores, then the most samples, and is never microRNA.
    genes
        Read only these genes, which takes far less memory: symbols, or ``"nuclear_receptors"`` or
        ``"paper"`` for that panel and the cyclins.

    Returns
    -------
    Samples by genes, with the sample and patient columns in ``obs``. ``uns["cbioportal"]`` has the ``profile``
    taken, and the display name of each of the ``columns``.

    Examples
    --------
    >>> Path("study").mkdir()
    >>> meta = "genetic_alteration_type: MRNA_EXPRESSION\nstable_id: mrna\ndata_filename: mrna.txt\n"
    >>> _ = Path("study/meta_mrna.txt").write_text(meta)
    >>> _ = Path("study/mrna.txt").write_text("Hugo_Symbol\ts1\ts2\nESR1\t1.5\t2\nPGR\t3\t4\n")
    >>> dg.read_cbioportal("study", genes=["PGR"]).X.tolist()
    [[3.0], [4.0]]
    """
    wanted, keep = _gene_filter(genes)
    with open_study(path) as study:
        meta = _profile(study, profile)
        obs, columns = clinical(study)
        with study.table(meta["data_filename"]) as table:
            matrix = read_matrix(table, layout_of(table), keep=keep)
    check_samples(matrix.columns, table.name)
    var = _genes(matrix.annotation)
    found = match(matrix.annotation.to_numpy().ravel(), wanted) if wanted else []
    if absent := [name for name, hits in zip(wanted, found, strict=True) if not hits]:
        if not len(var):
            raise UnknownNameError(
                f"{table.name} has none of {listing(absent, 10)}. Read without genes= to see what it has."
            )
        warn(f"{len(absent)} of the {len(wanted)} genes are not in {table.name}: {listing(absent, 50)}.", GeneWarning)
    adata = assemble(matrix.values, _aligned(obs, matrix.columns), var, "first")
    adata.uns["cbioportal"] = {
        "study": meta.get("cancer_study_identifier", study.name),
        "profile": _name(meta),
        "datatype": meta.get("datatype", ""),
        "description": meta.get("profile_description", ""),
        "columns": columns,
    }
    return adata


def _gene_filter(genes: str | Iterable[str] | None) -> tuple[list[str], Callable[[list[str]], bool] | None]:
    if genes is None:
        return [], None
    panel = isinstance(genes, str) and genes in PANELS
    wanted = read_gene_list(genes)
    upper = {name.upper() for name in wanted}

    def keep(cells: list[str]) -> bool:
        parts = (*map(str.upper, cells), *aliases(next(filterfalse(is_missing, cells), "")))
        return not upper.isdisjoint(parts) or (panel and any(map(CYCLIN.fullmatch, parts)))

    return wanted, keep


def _name(meta: dict[str, str]) -> str:
    return meta.get("stable_id") or meta["data_filename"]


def _profile(study: Study, profile: str | None) -> dict[str, str]:
    metas = [meta for meta in study.metas if meta.get("genetic_alteration_type", "").upper() == "MRNA_EXPRESSION"]
    metas = [meta for meta in metas if meta.get("data_filename")]
    if profile is not None:
        for meta in metas:
            if profile in (_name(meta), meta["data_filename"]):
                return meta
        raise unknown("expression profile", profile, map(_name, metas))
    mrna = [meta for meta in metas if not re.match("mirna", _name(meta), re.IGNORECASE)]
    if not mrna:
        raise ValueError(
            f"{study.name} has no mRNA expression. Its profiles, for {option('profile')}, are: "
            f"{listing(map(_name, metas))}."
        )

    def preference(meta: dict[str, str]) -> tuple[bool, bool, bool]:
        kind = meta.get("datatype", "CONTINUOUS").upper()
        return not study.has(meta["data_filename"]), kind == "DISCRETE", kind != "CONTINUOUS"

    best = [meta for meta in mrna if preference(meta) == min(map(preference, mrna))]
    sizes = [_n_samples(study, meta) for meta in best] if len(best) > 1 and study.has(best[0]["data_filename"]) else [0]
    chosen = best[sizes.index(max(sizes))]
    others = [_name(meta) for meta in metas if meta is not chosen]
    # A choice among several is worth seeing without any logging set up.
    log = logger.warning if others else logger.info
    log(
        "Reading the profile %r (%s). Others: %s.",
        _name(chosen),
        chosen.get("datatype", "").lower() + (f", with the most samples: {max(sizes):,}" if len(sizes) > 1 else ""),
        listing(others),
    )
    return chosen


def _n_samples(study: Study, meta: dict[str, str]) -> int:
    """The number of a profile's samples. One that cannot be read has none, and does not stop the others."""
    with suppress(ValueError), warnings.catch_warnings(action="ignore"), study.table(meta["data_filename"]) as table:
        layout = layout_of(table)
        return len(layout.names) - len(layout.text)
    return 0


def _genes(annotation: pd.DataFrame) -> pd.DataFrame:
    """Name each row by its symbol, or failing that its Entrez id."""
    ordered = annotation[sorted(annotation.columns, key=lambda name: name.lower() != "hugo_symbol")]
    names = [
        next((cell for cell in cells if not is_missing(cell)), f"row_{at + 1}")
        for at, cells in enumerate(ordered.to_numpy())
    ]
    if unnamed := sum(map(is_missing, ordered.iloc[:, 0])):
        warn(f"{unnamed:,} rows have no symbol, and are named by their Entrez id or their row.", FileWarning)
    return ordered.loc[:, ordered.columns.str.lower() != "hugo_symbol"].set_axis(pd.Index(names, dtype=object))


def _aligned(obs: pd.DataFrame | None, samples: list[str]) -> pd.DataFrame:
    if obs is None:
        warn("The study has no clinical sample file, so obs is empty.", FileWarning)
        return pd.DataFrame(index=samples)
    absent = [name for name in samples if name not in obs.index]
    if len(absent) == len(samples):
        raise ValueError(
            f"No sample is in the clinical file. The expression has {listing(samples, 4)}, and the clinical file "
            f"{listing(obs.index, 4)}. Use the same ids in both."
        )
    if absent:
        warn(
            f"{len(absent)} samples are not in the clinical file, and have missing values: {listing(absent, 10)}.",
            FileWarning,
        )
    return obs.reindex(samples)
