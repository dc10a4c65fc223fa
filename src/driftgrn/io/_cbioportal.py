"""cBioPortal studies."""

from collections.abc import Iterable
from itertools import filterfalse

import pandas as pd
from anndata import AnnData

from .._data.genes.names import aliases, match
from .._data.genes.panels import CYCLIN, PANELS
from .._data.messages import UnknownNameError, listing, warn
from ..exceptions import FileWarning, GeneWarning
from ._assembly import assemble, check_samples
from ._clinical import clinical
from ._gene_lists import read_gene_list
from ._layout import layout_of
from ._matrix import RowFilter, read_matrix
from ._numbers import is_missing
from ._profiles import choose_profile, profile_name
from ._streams import PathArgument
from ._study import open_study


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
    wanted = []
    keep = None
    if genes is not None:
        wanted = read_gene_list(genes)
        is_panel = isinstance(genes, str) and genes in PANELS
        keep = _gene_filter(wanted, with_cyclins=is_panel)

    with open_study(path) as study:
        meta = choose_profile(study, profile)
        clinical_data, display_names = clinical(study)
        with study.table(meta["data_filename"]) as table:
            matrix = read_matrix(table, layout_of(table), keep=keep)

    check_samples(matrix.column_names, table.name)
    var = _named_genes(matrix.row_text)
    if wanted:
        _report_absent_genes(wanted, matrix.row_text, table.name)
    obs = _for_samples(clinical_data, matrix.column_names)
    adata = assemble(matrix.values, obs, var, duplicates="first")
    adata.uns["cbioportal"] = {
        "study": meta.get("cancer_study_identifier", study.name),
        "profile": profile_name(meta),
        "datatype": meta.get("datatype", ""),
        "description": meta.get("profile_description", ""),
        "columns": display_names,
    }
    return adata


def _gene_filter(wanted: list[str], *, with_cyclins: bool) -> RowFilter:
    """A filter for the rows that name one of these genes, in any text cell or by an alias of their id."""
    wanted_in_capitals = {name.upper() for name in wanted}

    def keep(text_cells: list[str]) -> bool:
        first_name = next(filterfalse(is_missing, text_cells), "")
        names = [*map(str.upper, text_cells), *aliases(first_name)]
        if not wanted_in_capitals.isdisjoint(names):
            return True
        return with_cyclins and any(map(CYCLIN.fullmatch, names))

    return keep


def _report_absent_genes(wanted: list[str], row_text: pd.DataFrame, file_name: str) -> None:
    """Warn of the wanted genes that no row names, or refuse if no row was kept at all."""
    matches = match(row_text.to_numpy().ravel(), wanted)
    absent = [name for name, positions in zip(wanted, matches, strict=True) if not positions]
    if not absent:
        return
    if len(row_text) == 0:
        raise UnknownNameError(
            f"{file_name} has none of {listing(absent, 10)}. Read without genes= to see what it has."
        )
    warn(f"{len(absent)} of the {len(wanted)} genes are not in {file_name}: {listing(absent, 50)}.", GeneWarning)


def _named_genes(row_text: pd.DataFrame) -> pd.DataFrame:
    """The table for ``var``, in which each row is named by its symbol, or failing that its Entrez id."""
    symbols_first = row_text[sorted(row_text.columns, key=lambda heading: heading.lower() != "hugo_symbol")]
    names = [
        next(filterfalse(is_missing, cells), f"row_{number}")
        for number, cells in enumerate(symbols_first.to_numpy(), 1)
    ]
    n_without_symbol = sum(map(is_missing, symbols_first.iloc[:, 0]))
    if n_without_symbol:
        warn(f"{n_without_symbol:,} rows have no symbol, and are named by their Entrez id or their row.", FileWarning)
    annotation = symbols_first.loc[:, symbols_first.columns.str.lower() != "hugo_symbol"]
    return annotation.set_axis(pd.Index(names, dtype=object))


def _for_samples(clinical_data: pd.DataFrame | None, samples: list[str]) -> pd.DataFrame:
    """The table for ``obs``, which has the clinical data of these samples in their order."""
    if clinical_data is None:
        warn("The study has no clinical sample file, so obs is empty.", FileWarning)
        return pd.DataFrame(index=samples)
    absent = [name for name in samples if name not in clinical_data.index]
    if len(absent) == len(samples):
        raise ValueError(
            f"No sample is in the clinical file. The expression has {listing(samples, 4)}, and the clinical file "
            f"{listing(clinical_data.index, 4)}. Use the same ids in both."
        )
    if absent:
        warn(
            f"{len(absent)} samples are not in the clinical file, and have missing values: {listing(absent, 10)}.",
            FileWarning,
        )
    return clinical_data.reindex(samples)
