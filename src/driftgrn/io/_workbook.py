"""The cells of an .xlsx workbook, as text."""

import datetime
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import IO, Any
from unicodedata import normalize

from .._data.messages import listing, option, unknown, warn
from ..exceptions import FileWarning
from ._streams import check_size

_PROBED_ROWS = 60  # A sheet is chosen from as many rows as the layout is judged from.


def workbook_rows(stream: IO[bytes], file_name: str, sheet: str | None) -> Iterator[tuple[int, list[str]]]:
    """Numbered rows of text from the named sheet, or from the first one that holds the longest table."""
    book = _open_workbook(stream, file_name)
    table_lengths = {worksheet.title: _table_length(worksheet) for worksheet in book.worksheets}
    if sheet is None:
        sheet = _default_sheet(book, table_lengths, file_name)
    elif sheet not in table_lengths:
        raise unknown("sheet", sheet, table_lengths)
    for number, values in enumerate(book[sheet].iter_rows(values_only=True), 1):
        yield number, list(map(_cell_text, values))


def _open_workbook(stream: IO[bytes], file_name: str) -> Any:
    from openpyxl import load_workbook

    with zipfile.ZipFile(stream) as archive:
        check_size(sum(member.file_size for member in archive.infolist()), file_name)
        if "xl/workbook.xml" not in archive.namelist():
            raise ValueError(
                f"{file_name} is a zip file but not an .xlsx workbook. Unpack it, or save the table as .xlsx."
            )
    # The warnings are about styles and extensions, which are not read.
    with warnings.catch_warnings(action="ignore"):
        book = load_workbook(stream, read_only=True, data_only=True)
    for worksheet in book.worksheets:
        worksheet.reset_dimensions()  # Some programs write a wrong range.
    return book


def _table_length(worksheet: Any) -> int:
    """How many of a sheet's first rows fill more than one cell."""
    rows = islice(worksheet.iter_rows(values_only=True), _PROBED_ROWS)
    return sum(1 for row in rows if len(row) - row.count(None) > 1)


def _default_sheet(book: Any, table_lengths: dict[str, int], file_name: str) -> str:
    """The visible sheet with the longest table. If none has a table, the hidden sheets compete too."""
    visible = [worksheet.title for worksheet in book.worksheets if worksheet.sheet_state == "visible"]
    with_table = [title for title in visible if table_lengths[title] > 1]
    sheet: str = max(with_table or table_lengths, key=table_lengths.__getitem__)
    if len(with_table) > 1:
        warn(
            f"{file_name} has the sheets {listing(with_table)}, and {sheet!r} was read. Pass {option('sheet')} for "
            "another.",
            FileWarning,
        )
    return sheet


def _cell_text(value: object) -> str:
    """A cell as a spreadsheet shows it: a date has no time of midnight, and a truth value is in capitals."""
    if value is None:
        return ""
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    if isinstance(value, bool):
        return str(value).upper()
    return normalize("NFC", str(value))
