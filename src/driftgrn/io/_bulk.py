"""Expression tables and their sample sheets."""

from collections.abc import Iterable, Mapping
from os import PathLike
from typing import Any

import pandas as pd
from anndata import AnnData

from .._data.messages import check_choice, logger
from .._data.results.store import storable
from ._assembly import DUPLICATES, assemble, check_samples
from ._geo import geo_samples, is_series
from ._joining import join_sheet
from ._layout import layout_of
from ._matrix import Matrix, read_matrix, without_summaries
from ._quantifiers import advise_on_transcripts, format_of, read_samples, sample_files
from ._sheet import typed
from ._streams import PathArgument, existing
from ._symbols import renamed
from ._table import open_table


def read_bulk(
    expression: PathArgument | Iterable[PathArgument],
    samples: PathArgument | pd.DataFrame | None = None,
    *,
    samples_in_rows: bool = False,
    sample_id: str | None = None,
    symbols: PathArgument | Mapping[str, str] | pd.Series | None = None,
    duplicates: str = "keep",
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> AnnData:
    r"""Read a gene-by-sample table, and join a sample sheet to it by id.

    Parameters
    ----------
    expression
        Delimited text (gzipped or not), an .xlsx workbook, a GEO series matrix, a GCT file, or the output of
        featureCounts. The delimiter, encoding and decimal mark are found from the content. Or a folder or
        list of per-sample files from salmon, kallisto, RSEM, STAR or htseq-count, whose counts are read.
    samples
        A table or DataFrame with a row for each sample, or the GEO series matrix of these samples.
    samples_in_rows
        The table has samples in rows and genes in columns. This is also noticed where their names show it.
    sample_id
        The sheet's column of ids. The default is the column that matches the samples.
    symbols
        Renames probes or ids to symbols: the name of a text column of the table, a file with a column
        of ids and one of symbols, or a mapping. The ids are kept in ``var["id"]``.
    duplicates
        For genes with several rows: ``"keep"`` them all, or take the ``"first"``, ``"mean"`` or ``"sum"``.
    sheet
        The worksheet of the expression workbook.
    decimal, encoding
        The table's decimal mark and the files' encoding, where they cannot be found.

    Returns
    -------
    Samples by genes, with the sheet in ``obs`` and the table's text columns in ``var``. Missing values are NaN.
    ``uns["layout"]`` says how the file was read.

    Examples
    --------
    >>> _ = Path("counts.csv").write_text("gene;s1;s2\nESR1;1,5;2\nPGR;3;4,25\n")
    >>> _ = Path("samples.csv").write_text("id,status\ns2,tumour\ns1,normal\n")
    >>> adata = dg.read_bulk("counts.csv", "samples.csv")
    >>> adata.X.tolist(), adata.obs["status"].tolist()
    ([[1.5, 3.0], [2.0, 4.25]], ['normal', 'tumour'])
    """
    check_choice("duplicates", duplicates, DUPLICATES)
    check_choice("decimal", decimal or ".", (".", ","))
    matrix, columns, record, delimiter = _read(expression, samples_in_rows, sheet, decimal, encoding)
    matrix, flipped = without_summaries(matrix), matrix.layout.samples_in_rows
    columns = columns[columns.index.isin(matrix.columns)]
    names = [name or f"row_{at + 1}" for at, name in enumerate(matrix.annotation.iloc[:, 0])]
    rows = matrix.annotation.iloc[:, 1:].set_axis(names)
    rows = rows.loc[:, (rows.columns != "") & ~rows.columns.duplicated()]
    values, obs, var = (matrix.values.T, rows, columns) if flipped else (matrix.values, columns, rows)
    check_samples(list(obs.index), record["file"])
    if symbols is not None:
        var = renamed(var, symbols, encoding)
    elif record.get("transcripts"):
        advise_on_transcripts(record["file"])
    obs, var = typed(obs, delimiter), typed(var, delimiter)
    if samples is not None:
        obs = join_sheet(obs, samples, sample_id, matrix.columns if flipped else names, encoding)
    adata = assemble(values, obs, var, duplicates)
    adata.uns["layout"] = storable(record)
    logger.info("Read %d samples and %d genes: %s.", *adata.shape, ", ".join(f"{k} {v!r}" for k, v in record.items()))
    return adata


def _read(
    expression: PathArgument | Iterable[PathArgument],
    flipped: bool,
    sheet: str | None,
    decimal: str | None,
    encoding: str | None,
) -> tuple[Matrix, pd.DataFrame, dict[str, Any], str]:
    """The numbers, what is known of their columns, the decision on the layout, and the delimiter."""
    if not isinstance(expression, str | PathLike):
        paths, name = [existing(path) for path in expression], "the list of files"
        if not paths:
            raise ValueError("The list of files is empty. Check the pattern that made it.")
    elif (path := existing(expression)).is_dir():
        paths, name = sample_files(path), path.name
    else:
        paths, name = [path], path.name
        with open_table(path, encoding=encoding, sheet=sheet) as table:
            if flipped or format_of(table) is None:
                matrix = read_matrix(table, layout_of(table, flipped), decimal)
                columns = geo_samples(table, matrix.columns) if is_series(table) else matrix.column_labels
                return matrix, columns, {"file": name} | matrix.layout.record(table), table.delimiter
    matrix, record = read_samples(paths, encoding)
    return matrix, pd.DataFrame(index=matrix.columns), {"file": name, "samples_in_rows": False} | record, "\t"
