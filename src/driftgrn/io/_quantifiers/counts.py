"""Read the files of several samples into one matrix of counts."""

from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._core.arrays import Array
from ..._data.messages import listing, option, warn
from ...exceptions import FileWarning
from .._batches import parse_rows
from .._matrix import Matrix
from .._numbers import DecimalMark
from .._table import COMMENTS, Row, Table, open_table
from .formats import Format, format_of
from .paths import sample_names

# A strand is a position among STAR's three columns of counts. Other tools write only the first.
_STRAND_NAMES = ("unstranded", "first strand", "second strand")
_UNSTRANDED = 0
# A library is stranded if one strand has more than this share of the stranded counts. Unstranded libraries have half
# on each, and stranded ones over 0.9 on one.
_STRANDED_SHARE = 0.8


class _SampleFile(NamedTuple):
    """One file's format, its text columns with the ids first, and its counts of shape (n_rows, n_strands)."""

    format: Format
    row_text: pd.DataFrame
    counts: Array


def read_samples(paths: Sequence[Path], encoding: str | None) -> tuple[Matrix, dict[str, object]]:
    """The counts of all samples, of shape (n_genes, n_samples), and what ``uns`` records of the reading."""
    first = _read_file(paths[0], encoding)
    ids = pd.Index(first.row_text.iloc[:, 0])
    is_gene = ~ids.str.startswith("N_")  # STAR counts its unassigned reads in rows such as N_unmapped.

    # Only one column of each file is held, to save memory. If that proves the wrong one, the file is read again.
    values = np.empty((len(ids), len(paths)))
    strand_of: dict[int, int] = {}
    for sample, path in enumerate(paths):
        counts = _aligned_counts(path, encoding, first.format, ids)
        totals = counts[is_gene].sum(axis=0)
        strand = _library_strand(totals)
        values[:, sample] = counts[:, strand]
        # An empty library says nothing about the kit.
        if totals.any():
            strand_of[sample] = strand

    names = sample_names(paths)
    common_strand = _common_strand(strand_of, names)
    for sample, strand in strand_of.items():
        if strand != common_strand:
            values[:, sample] = _aligned_counts(paths[sample], encoding, first.format, ids)[:, common_strand]

    matrix = Matrix(values=values, column_names=names, row_text=first.row_text, samples_in_rows=False)
    record = {
        "tool": first.format.tool,
        "counts": _STRAND_NAMES[common_strand],
        "transcripts": first.format.by_transcript,
    }
    return matrix, record


def _library_strand(totals: Array) -> int:
    """The strand that suits a library, from the total of each of its columns of counts."""
    stranded_totals = totals[1:]
    if len(stranded_totals) and stranded_totals.max() > _STRANDED_SHARE * stranded_totals.sum():
        return 1 + int(stranded_totals.argmax())
    return _UNSTRANDED


def _common_strand(strand_of: dict[int, int], names: Sequence[str]) -> int:
    """The strand on which all libraries agree. If they differ, it is the unstranded counts, with a warning."""
    if not strand_of:
        return _UNSTRANDED
    usual_strand, _ = Counter(strand_of.values()).most_common(1)[0]
    differing = [names[sample] for sample, strand in strand_of.items() if strand != usual_strand]
    if not differing:
        return usual_strand
    warn(
        f"The libraries of {listing(differing, 10)} are stranded differently from the others, so the unstranded counts "
        "of all are read. Another kit is a batch: give it as a covariate.",
        FileWarning,
    )
    return _UNSTRANDED


def _aligned_counts(path: Path, encoding: str | None, first_format: Format, first_ids: pd.Index) -> Array:
    """A file's counts, of shape (n_rows, n_strands), in the order of the first file's rows."""
    file = _read_file(path, encoding)
    if file.format.description != first_format.description:
        descriptions = sorted([first_format.description, file.format.description])
        raise ValueError(f"The files are from {listing(descriptions)}. Give a list of the files of one kind.")
    ids = pd.Index(file.row_text.iloc[:, 0])
    if ids.equals(first_ids):
        return file.counts
    is_reordering = ids.is_unique and len(ids) == len(first_ids) and ids.isin(first_ids).all()
    if not is_reordering:
        raise ValueError(
            f"{path.parent.name}/{path.name} has other rows than the first file, such as "
            f"{listing(ids.symmetric_difference(first_ids), 3)}. It may be cut off, or from another annotation."
        )
    return np.asarray(file.counts[ids.get_indexer(first_ids)])


def _read_file(path: Path, encoding: str | None) -> _SampleFile:
    with open_table(path, encoding=encoding) as table:
        file_format = format_of(table)
        if file_format is None:
            raise ValueError(
                f"{path.name} is not one sample's file from salmon, kallisto, RSEM, STAR or htseq-count. "
                "Read a table of several samples by itself."
            )
        row_text: dict[str, list[str]] = {heading: [] for heading in file_format.text_positions}
        headings = ["counts"] * len(file_format.count_positions)
        rows = _count_rows(table, file_format, row_text)
        counts = parse_rows(rows, headings, DecimalMark(path.name, table.delimiter))
    if len(counts) == 0:
        raise ValueError(f"{path.name} is cut off at row 2. Get it again.")
    return _SampleFile(file_format, pd.DataFrame(row_text, dtype=object), counts)


def _count_rows(table: Table, file_format: Format, row_text: dict[str, list[str]]) -> Iterator[Row]:
    """Each row's counts. Its text cells are added to the lists in ``row_text``, since the file is read only once."""
    text_positions = file_format.text_positions
    count_positions = file_format.count_positions
    last_position = max(*count_positions, *text_positions.values())
    for row in table.rows_after(file_format.position_above_counts):
        if row.text.startswith(COMMENTS):
            continue
        cells = row.cells
        if cells[0].startswith("__"):
            # A summary of htseq-count, such as __no_feature, may lack the cells between its name and its count.
            between = [""] * (count_positions[0] - 1)
            cells = [cells[0], *between, cells[-1]]
        if len(cells) <= last_position:
            raise ValueError(f"{table.name} is cut off at row {row.number}. Get it again.")
        for heading, position in text_positions.items():
            row_text[heading].append(cells[position])
        yield Row(row.number, "\t".join([cells[position] for position in count_positions]))


def advise_on_transcripts(source_name: str) -> None:
    """Say what transcripts need to become genes."""
    warn(
        f"The rows of {source_name} are transcripts, not genes. To add them up, pass {option('symbols')}, a table of "
        f"each transcript's gene, and {option('duplicates', 'sum')}.",
        FileWarning,
    )
