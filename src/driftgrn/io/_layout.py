"""Decide a table's header, orientation, id column and annotation, from all that its first rows show."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._data.genes.names import look_like_genes
from .._data.messages import either, warn
from ..exceptions import FileWarning
from ._gct import HEADER_POSITION, is_gct, read_gct_header
from ._headings import names_genes, names_rows, names_samples
from ._preview import Column, preview_of
from ._table import Table
from ._text_columns import text_columns, warn_of_annotation

_SAMPLE_ID = re.compile(r"TCGA[-.]\w\w[-.]|GSM\d+|[SE]RR\d+|GTEX[-.]|ACH-\d+")


@dataclass(frozen=True, kw_only=True)
class Layout:
    """Where a table has its names, its annotation and its values.

    Attributes
    ----------
    header_position
        The header's position in the table's ``head``.
    headings
        The heading of every column.
    text_positions
        The positions of the columns that hold no values. The column of ids comes first.
    samples_in_rows
        Whether the rows are samples and the columns are genes.
    label_rows
        The rows of text between the header and the values, which describe the columns.
    declared_rows
        The number of rows of values, if the file states it.
    """

    header_position: int
    headings: list[str]
    text_positions: list[int]
    samples_in_rows: bool
    label_rows: list[list[str]]
    declared_rows: int | None = None

    @property
    def position_above_values(self) -> int:
        """The position of the last row before the values."""
        return self.header_position + len(self.label_rows)

    @property
    def text_headings(self) -> list[str]:
        """The headings of the ids and then of the annotation."""
        return [self.headings[position] for position in self.text_positions]

    @property
    def value_headings(self) -> list[str]:
        """The headings of the columns of values."""
        return [heading for position, heading in enumerate(self.headings) if position not in self.text_positions]

    @property
    def label_names(self) -> list[str]:
        """The name of each row of labels, which is its cell in the column of ids."""
        return [row[self.text_positions[0]] for row in self.label_rows]

    def column_annotation(self) -> pd.DataFrame:
        """The labels as a table, with a row for each column of values."""
        labels = {}
        for number, (name, row) in enumerate(zip(self.label_names, self.label_rows, strict=True), 1):
            labels[name or f"label_{number}"] = np.delete(row, self.text_positions)
        return pd.DataFrame(labels, index=self.value_headings, dtype=object)

    def record(self, table: Table) -> dict[str, Any]:
        """The decision, as ``uns`` keeps it."""
        id_heading, *annotation_headings = self.text_headings
        return {
            "header_row": table.head[self.header_position].number,
            "samples_in_rows": self.samples_in_rows,
            "id_column": id_heading,
            "annotation_columns": annotation_headings,
            "annotation_rows": self.label_names,
        }


def layout_of(table: Table, samples_in_rows: bool = False) -> Layout:
    """Judge the layout, or refuse a table that could be read in two ways."""
    if is_gct(table):
        return _gct_layout(table, samples_in_rows)
    preview = preview_of(table)
    samples_in_rows = _has_samples_in_rows(preview.columns, table.name, user_says_so=samples_in_rows)
    text = text_columns(preview.columns, table.name, samples_in_rows=samples_in_rows)
    layout = Layout(
        header_position=preview.header_position,
        headings=[column.heading for column in preview.columns],
        text_positions=[column.position for column in text],
        samples_in_rows=samples_in_rows,
        label_rows=preview.label_rows,
    )
    for name in layout.label_names:
        if not names_rows(name, samples_in_rows=samples_in_rows):
            warn(f"Row {name!r} of {table.name} holds text, so it is read as annotation of the columns.", FileWarning)
    warn_of_annotation(text, len(preview.columns), table.name, samples_in_rows=samples_in_rows)
    return layout


def _gct_layout(table: Table, samples_in_rows: bool) -> Layout:
    header = read_gct_header(table)
    return Layout(
        header_position=HEADER_POSITION,
        headings=header.headings,
        text_positions=list(range(1 + header.n_annotation_columns)),
        samples_in_rows=samples_in_rows,
        label_rows=header.label_rows,
        declared_rows=header.n_rows,
    )


def _has_samples_in_rows(columns: Sequence[Column], file_name: str, *, user_says_so: bool) -> bool:
    """Whether samples are in rows. Names that are plainly genes or samples outweigh the default."""
    headings = [column.heading for column in columns]
    # The rows' names are in the first column or in a column of words.
    positions = {0, *(column.position for column in columns if column.holds_words)}
    row_names = {headings[position]: columns[position].cells for position in positions}

    suggests_samples_in_rows = look_like_genes(headings) or any(map(_look_like_samples, row_names.values()))
    suggests_genes_in_rows = any(map(look_like_genes, row_names.values())) or _look_like_samples(headings)
    if user_says_so:
        if suggests_genes_in_rows and not suggests_samples_in_rows:
            raise ValueError(
                f"The rows of {file_name} are named as genes are, or its columns as samples. Leave "
                f"{either('samples_in_rows', '--samples-in-rows')} unset."
            )
        return user_says_so

    # Samples may be named after the genes that were knocked down in them, so a heading such as "gene" prevails.
    has_gene_heading = any(names_genes(heading) and not names_samples(heading) for heading in row_names)
    if suggests_samples_in_rows and not suggests_genes_in_rows and not has_gene_heading:
        warn(f"{file_name} has genes in columns, so its rows are read as samples.", FileWarning)
        return True
    return False


def _look_like_samples(names: Sequence[str]) -> bool:
    """Whether most of the names are the ids of samples in a public archive."""
    n_sample_ids = sum(1 for name in names if _SAMPLE_ID.match(name))
    return n_sample_ids > len(names) / 2
