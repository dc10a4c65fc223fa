"""Decide which columns of a table are text rather than values, and which of those names the rows."""

from collections.abc import Sequence
from typing import NamedTuple

from .._data.messages import warn
from ..exceptions import FileWarning
from ._headings import describes_rows, hints_at_ids, is_statistic, name_pattern, names_genes, names_rows
from ._numbers import is_missing, is_number
from ._preview import Column

_DISTINCT_IDS = 0.9  # Whole numbers can be ids only if more than this share of them are distinct.
_UNNAMED = name_pattern("Unnamed: 0")  # This is what pandas calls a column that had no heading.


def text_columns(columns: Sequence[Column], file_name: str, *, samples_in_rows: bool) -> list[Column]:
    """The columns that hold no values. The column of ids comes first, and the others are annotation."""
    first, *later = columns
    text = [
        column
        for column in later
        if column.holds_words or describes_rows(column.heading, samples_in_rows=samples_in_rows)
    ]
    for column in text:
        if not column.heading and any(map(is_number, column.cells)) and not column.counts_rows:
            raise ValueError(
                f"Column {column.position + 1} of {file_name} has values but no name. Name it or remove it."
            )
    if _first_is_text(first, later, text, file_name, samples_in_rows=samples_in_rows):
        text.insert(0, first)
    # The sort is stable, so the leftmost of equally good columns names the rows.
    return sorted(text, key=lambda column: _flaws_as_ids(column, samples_in_rows=samples_in_rows))


class _Flaws(NamedTuple):
    """What speaks against a text column as the names of the rows, with the gravest flaw first.

    Tuples are compared field by field, and False sorts before True. So a column that is free of one flaw sorts before
    a column that has it, whatever the later fields say.
    """

    is_not_hugo_symbol: bool = False
    is_empty: bool = False
    is_row_numbers: bool = False
    has_annotation_heading: bool = False
    has_too_many_repeats: bool = False
    lacks_sample_heading: bool = False


def _flaws_as_ids(column: Column, *, samples_in_rows: bool) -> _Flaws:
    """The key by which text columns are sorted, so that the best column of ids comes first."""
    heading = column.heading
    if heading.lower() == "hugo_symbol":
        # This is cBioPortal's column of symbols, which names the rows whatever it holds.
        return _Flaws()

    has_id_heading = names_rows(heading, samples_in_rows=samples_in_rows)
    # A saved index has an empty or made-up heading, which passes for one of ids. Cells that run 1, 2, 3 are real ids
    # only under a heading that someone wrote.
    has_written_id_heading = has_id_heading and heading != "" and name_pattern(heading) != _UNNAMED

    return _Flaws(
        is_not_hugo_symbol=True,
        is_empty=not any(column.cells),
        is_row_numbers=column.counts_rows and not has_written_id_heading,
        has_annotation_heading=describes_rows(heading, samples_in_rows=samples_in_rows) and not has_id_heading,
        has_too_many_repeats=_has_too_many_repeats(column, samples_in_rows=samples_in_rows),
        lacks_sample_heading=samples_in_rows and not has_id_heading,
    )


def _has_too_many_repeats(column: Column, *, samples_in_rows: bool) -> bool:
    n_rows = len(column.cells)
    n_distinct = len(set(column.cells))
    if samples_in_rows:
        # Every sample needs a name of its own.
        return n_distinct < n_rows
    # A gene may have several rows, so repeats count only if they are many and the heading is not one of ids.
    return n_distinct <= n_rows / 2 and not names_genes(column.heading)


def _first_is_text(
    first: Column, later: Sequence[Column], later_text: Sequence[Column], file_name: str, *, samples_in_rows: bool
) -> bool:
    """Whether the first column is ids or annotation. If it holds numbers, it may instead be the first of the values.

    ``later`` are all the other columns, and ``later_text`` are those of them that are text.
    """
    if not first.cells or not all(is_number(cell) or is_missing(cell) for cell in first.cells):
        return True

    heading = first.heading
    holds_whole_numbers = all(cell.isdigit() or is_missing(cell) for cell in first.cells)
    has_id_heading = names_rows(heading, samples_in_rows=samples_in_rows)
    has_annotation_heading = describes_rows(heading, samples_in_rows=samples_in_rows)
    # An empty heading passes for one of ids, but not above fractions.
    if (has_id_heading or has_annotation_heading) and (heading or holds_whole_numbers):
        return True

    text_positions = {column.position for column in later_text}
    value_patterns = {name_pattern(column.heading) for column in later if column.position not in text_positions}
    is_named_like_values = name_pattern(heading) in value_patterns
    is_mostly_distinct = len(set(first.cells)) > _DISTINCT_IDS * len(first.cells)
    could_be_ids = holds_whole_numbers and is_mostly_distinct and not is_named_like_values
    is_id_beside_text = 1 in text_positions and hints_at_ids(heading)
    if could_be_ids and (not later_text or first.counts_rows or is_id_beside_text):
        return True
    if not later_text or not heading:
        raise ValueError(f"The first column of {file_name} does not name its rows. Add a column of names.")

    values_are_one_series = len(value_patterns) == 1
    has_ids_elsewhere = any(names_rows(column.heading, samples_in_rows=samples_in_rows) for column in later_text)
    if could_be_ids and (hints_at_ids(heading) or (values_are_one_series and not has_ids_elsewhere)):
        raise ValueError(
            f"The first column of {file_name}, {heading!r}, could hold ids or values. Rename it 'id', or move "
            f"{later_text[0].heading!r} in front of it."
        )
    return False


def warn_of_annotation(text: Sequence[Column], n_columns: int, file_name: str, *, samples_in_rows: bool) -> None:
    """Warn of each column of annotation that the user may have meant as values. ``text`` begins with the ids."""
    value_positions = set(range(n_columns)) - {column.position for column in text}
    first_value_position = min(value_positions, default=0)
    for column in text[1:]:
        if not column.heading:
            continue
        if column.holds_words:
            is_expected = describes_rows(column.heading, samples_in_rows=samples_in_rows)
            reason = "holds text"
        elif samples_in_rows:
            is_expected = False
            reason = "is not named as a gene would be"
        else:
            # Numbers that describe genes, such as featureCounts' lengths, usually stand before the samples.
            is_expected = column.position <= first_value_position and not is_statistic(column.heading)
            reason = "is not named as a sample would be"
        if not is_expected:
            warn(
                f"Column {column.heading!r} of {file_name} {reason}, so it is read as annotation and not as values.",
                FileWarning,
            )
