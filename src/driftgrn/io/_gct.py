"""The top of a GCT file, which declares its layout: a line for the version, a line of sizes, and then the header."""

import re
from itertools import islice
from typing import NamedTuple

from ._headings import describes_genes
from ._table import Table, to_width

HEADER_POSITION = 2
_VERSION = re.compile(r"#1[.,][23]")


class GctHeader(NamedTuple):
    """The headings, the number of text columns between the ids and the values, and the number of rows of values.

    ``label_rows`` follow the header and describe the samples.
    """

    headings: list[str]
    n_annotation_columns: int
    n_rows: int
    label_rows: list[list[str]]


def is_gct(table: Table) -> bool:
    """Whether a table begins as versions 1.2 and 1.3 of the format do."""
    return bool(_VERSION.fullmatch(table.head[0].cells[0])) and len(table.head) > HEADER_POSITION


def read_gct_header(table: Table) -> GctHeader:
    """Read and check what the file declares. Rows of labels that reach past ``table.head`` are taken from its rest."""
    sizes = [int(size) for size in re.findall(r"\d+", table.head[1].text)]
    headings = table.head[HEADER_POSITION].trimmed
    if len(sizes) == 4:
        n_rows, n_samples, n_annotation_columns, n_label_rows = sizes
    elif len(sizes) == 2:
        # Version 1.2 has no rows of labels, and its one column of annotation is sometimes left out.
        n_rows, n_samples = sizes
        n_label_rows = 0
        lacks_description = len(headings) == 1 + n_samples and not describes_genes(headings[1])
        n_annotation_columns = 0 if lacks_description else 1
    else:
        raise ValueError(
            f"The second line of {table.name} should give the GCT table's size, and does not. Get it again."
        )
    if len(headings) != 1 + n_annotation_columns + n_samples:
        raise ValueError(
            f"{table.name} declares {n_samples} samples after its ids and Description, and has {len(headings)} columns "
            "in all. Correct its second line, or get it again."
        )
    label_rows = islice(table.rows_after(HEADER_POSITION), n_label_rows)
    return GctHeader(
        headings=headings,
        n_annotation_columns=n_annotation_columns,
        n_rows=n_rows,
        label_rows=[to_width(row.cells, len(headings)) for row in label_rows],
    )
