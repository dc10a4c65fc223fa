"""Expression tables and their sample sheets."""

from collections.abc import Mapping

import pandas as pd
from anndata import AnnData

from .._data.messages import check_choice
from ._assembly import DUPLICATES, assemble, check_samples
from ._geo import geo_samples
from ._joining import join_sheet
from ._matrix import read_matrix, without_summaries
from ._sheet import typed
from ._streams import PathArgument
from ._symbols import renamed
from ._table import open_table


def read_bulk(
    expression: PathArgument,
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
        featureCounts. The delimiter, encoding and decimal mark are found from the content.
    samples
        A table or DataFrame with a row for each sample.
    samples_in_rows
        The table has samples in rows and genes in columns.
    sample_id
        The sheet's column of ids. The default is the column that matches the samples.
    symbols
        Renames probes or ids to symbols: the name of a text column of the table, a file whose first two
        columns are id and symbol, or a mapping. The ids are kept in ``var["id"]``.
    duplicates
        For genes with several rows: ``"keep"`` them all, or take the ``"first"``, ``"mean"`` or ``"sum"``.
    sheet
        The worksheet of the expression workbook.
    decimal, encoding
        The table's decimal mark and the files' encoding, where they cannot be found.

    Returns
    -------
    Samples by genes, with the sheet in ``obs`` and the table's text columns in ``var``. Missing values are NaN.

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
    with open_table(expression, encoding=encoding, sheet=sheet) as table:
        matrix = without_summaries(read_matrix(table, decimal))
    names = [name or f"row_{at + 1}" for at, name in enumerate(matrix.annotation.iloc[:, 0])]
    rows = matrix.annotation.iloc[:, 1:].set_axis(names)
    rows = rows.loc[:, (rows.columns != "") & ~rows.columns.duplicated()]
    columns = geo_samples(table, matrix.columns)
    values, obs, var = (matrix.values.T, rows, columns) if samples_in_rows else (matrix.values, columns, rows)
    check_samples(list(obs.index), table.name)
    if symbols is not None:
        var = renamed(var, symbols, encoding)
    obs, var = typed(obs, table.delimiter), typed(var, table.delimiter)
    if samples is not None:
        obs = join_sheet(obs, samples, sample_id, matrix.columns if samples_in_rows else names, encoding)
    return assemble(values, obs, var, duplicates)
