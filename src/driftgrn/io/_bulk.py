"""Expression tables and their sample sheets."""

from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from anndata import AnnData

from .._choices import Duplicates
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
from ._table import Table, open_table


def read_bulk(
    expression: PathArgument | Iterable[PathArgument],
    samples: PathArgument | pd.DataFrame | None = None,
    *,
    samples_in_rows: bool = False,
    sample_id: str | None = None,
    symbols: PathArgument | Mapping[str, str] | pd.Series | None = None,
    duplicates: Duplicates = "keep",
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
    reading = _read(expression, samples_in_rows=samples_in_rows, sheet=sheet, decimal=decimal, encoding=encoding)
    file_name = reading.record["file"]

    matrix = without_summaries(reading.matrix)
    row_annotation = _row_annotation(matrix)
    column_annotation = reading.column_annotation[reading.column_annotation.index.isin(matrix.column_names)]
    if matrix.samples_in_rows:
        values = matrix.values.T
        obs = row_annotation
        var = column_annotation
    else:
        values = matrix.values
        obs = column_annotation
        var = row_annotation
    check_samples(list(obs.index), file_name)

    gene_ids = list(var.index)
    if symbols is not None:
        var = renamed(var, symbols, encoding)
    elif reading.record.get("transcripts"):
        advise_on_transcripts(file_name)
    obs = typed(obs, reading.delimiter)
    var = typed(var, reading.delimiter)
    if samples is not None:
        obs = join_sheet(obs, samples, sample_id, gene_ids, encoding)

    adata = assemble(values, obs, var, duplicates)
    adata.uns["layout"] = storable(reading.record)
    decisions = ", ".join(f"{key} {value!r}" for key, value in reading.record.items())
    logger.info("Read %d samples and %d genes: %s.", adata.n_obs, adata.n_vars, decisions)
    return adata


class _Reading(NamedTuple):
    """The numbers, what is known of their columns, the record for ``uns["layout"]``, and the file's delimiter."""

    matrix: Matrix
    column_annotation: pd.DataFrame
    record: dict[str, Any]
    delimiter: str


def _read(
    expression: PathArgument | Iterable[PathArgument],
    *,
    samples_in_rows: bool,
    sheet: str | None,
    decimal: str | None,
    encoding: str | None,
) -> _Reading:
    """Read a list of per-sample files, a folder of them, one of them, or a table of several samples."""
    if not isinstance(expression, str | PathLike):
        paths = [existing(path) for path in expression]
        if not paths:
            raise ValueError("The list of files is empty. Check the pattern that made it.")
        return _read_sample_files(paths, "the list of files", encoding)
    path = existing(expression)
    if path.is_dir():
        return _read_sample_files(sample_files(path), path.name, encoding)
    with open_table(path, encoding=encoding, sheet=sheet) as table:
        if samples_in_rows or format_of(table) is None:
            return _read_table(table, samples_in_rows, decimal)
    return _read_sample_files([path], path.name, encoding)


def _read_table(table: Table, samples_in_rows: bool, decimal: str | None) -> _Reading:
    layout = layout_of(table, samples_in_rows)
    matrix = read_matrix(table, layout, decimal)
    return _Reading(
        matrix=matrix,
        column_annotation=geo_samples(table, matrix.column_names) if is_series(table) else layout.column_annotation(),
        record={"file": table.name} | layout.record(table),
        delimiter=table.delimiter,
    )


def _read_sample_files(paths: list[Path], source_name: str, encoding: str | None) -> _Reading:
    matrix, record = read_samples(paths, encoding)
    return _Reading(
        matrix=matrix,
        column_annotation=pd.DataFrame(index=matrix.column_names),
        record={"file": source_name, "samples_in_rows": False} | record,
        delimiter="\t",
    )


def _row_annotation(matrix: Matrix) -> pd.DataFrame:
    """The text columns, indexed by the ids. Columns whose heading is empty or a repeat are left out."""
    ids = matrix.row_text.iloc[:, 0]
    names = [name or f"row_{number}" for number, name in enumerate(ids, 1)]
    annotation = matrix.row_text.iloc[:, 1:].set_axis(names)
    has_usable_heading = (annotation.columns != "") & ~annotation.columns.duplicated()
    return annotation.loc[:, has_usable_heading]
