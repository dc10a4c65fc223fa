"""Recognise a quantifier's file by its first rows."""

from dataclasses import dataclass
from typing import NamedTuple

from .._headings import hints_at_ids, without_punctuation
from .._numbers import is_number
from .._table import Table

_HEADER_ROWS = 5  # A header is sought in this many rows, since a spreadsheet may have added a title.


class _KnownHeader(NamedTuple):
    """A tool's headings for its ids and its counts. Three counts are the unstranded one and those of either strand."""

    tool: str
    ids: str
    counts: list[str]


_KNOWN_HEADERS = [
    _KnownHeader("salmon", "Name", ["NumReads"]),
    _KnownHeader("kallisto", "target_id", ["est_counts"]),
    _KnownHeader("RSEM", "transcript_id", ["expected_count"]),
    _KnownHeader("RSEM", "gene_id", ["expected_count"]),
    _KnownHeader("STAR", "gene_id", ["unstranded", "stranded_first", "stranded_second"]),
]


@dataclass(frozen=True, kw_only=True)
class Format:
    """Where one tool's file has its ids and its counts.

    Attributes
    ----------
    tool
        The quantifier's name.
    position_above_counts
        The position of the last row before the counts, or -1 if they begin the file.
    text_positions
        The position of each text column, by the name that it gets. The ids come first.
    count_positions
        The position of the unstranded counts and, for STAR, of those on the first and the second strand.
    by_transcript
        Whether the rows are transcripts rather than genes.
    """

    tool: str
    position_above_counts: int
    text_positions: dict[str, int]
    count_positions: list[int]
    by_transcript: bool = False

    @property
    def description(self) -> str:
        """The tool and the level of its rows. Files can be joined only if they agree in this."""
        return f"{self.tool} by transcript" if self.by_transcript else self.tool


def format_of(table: Table) -> Format | None:
    """The format of a file of one sample, or None for any other table."""
    positions = [position for position, row in enumerate(table.head) if not row.is_comment]
    if not positions:
        return None
    for position in positions[:_HEADER_ROWS]:
        file_format = _format_with_header(table, position)
        if file_format is not None:
            return file_format
    return _star_without_header(table, positions[0]) or _htseq_count(table, positions[0])


def _format_with_header(table: Table, header_position: int) -> Format | None:
    """The format whose header is the row at this position, if there is one."""
    column_of = {_heading_key(cell): column for column, cell in enumerate(table.head[header_position].trimmed)}
    for known in _KNOWN_HEADERS:
        if not all(_heading_key(heading) in column_of for heading in (known.ids, *known.counts)):
            continue
        text_headings = [name for name in (known.ids, "gene_id", "gene_name") if _heading_key(name) in column_of]
        return Format(
            tool=known.tool,
            position_above_counts=header_position,
            text_positions={heading: column_of[_heading_key(heading)] for heading in text_headings},
            count_positions=[column_of[_heading_key(heading)] for heading in known.counts],
            # Salmon's file by gene has the same header as its file by transcript, and differs only in its name.
            by_transcript=known.ids != "gene_id" and ".genes." not in table.name,
        )
    return None


def _heading_key(heading: str) -> str:
    return without_punctuation(heading.lower())


def _star_without_header(table: Table, first_position: int) -> Format | None:
    """STAR's own file begins with the number of unmapped reads, which is the same in its three columns of counts."""
    name, *counts = table.head[first_position].trimmed
    if name != "N_unmapped" or len(counts) != 3 or len(set(counts)) != 1:
        return None
    return Format(
        tool="STAR",
        position_above_counts=first_position - 1,
        text_positions={"gene_id": 0},
        count_positions=[1, 2, 3],
    )


def _htseq_count(table: Table, first_position: int) -> Format | None:
    """A file of htseq-count has no header. Each row has an id, perhaps more text, and then one whole number."""
    first_row = table.head[first_position].trimmed
    if len(first_row) < 2 or not first_row[0] or any(map(hints_at_ids, first_row[:2])):
        return None
    for row in table.head[first_position:]:
        cells = row.cells
        if not cells[-1].isdigit() or any(map(is_number, cells[1:-1])):
            return None
    text_positions = {"gene_id": 0}
    if len(first_row) > 2:
        text_positions["gene_name"] = 1
    return Format(
        tool="htseq-count",
        position_above_counts=first_position - 1,
        text_positions=text_positions,
        count_positions=[len(first_row) - 1],
    )
