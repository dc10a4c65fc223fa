"""The cells of an .xlsx workbook, as text."""

import datetime
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import IO
from unicodedata import normalize

from .._data.messages import listing, option, unknown, warn
from ..exceptions import FileWarning
from ._streams import check_size

_PROBED_ROWS = 60  # as many as the layout is judged from


def workbook_rows(stream: IO[bytes], name: str, sheet: str | None) -> Iterator[tuple[int, list[str]]]:
    """Numbered rows of text from the named sheet, or from the first one that holds the longest table."""
    from openpyxl import load_workbook

    with zipfile.ZipFile(stream) as archive:
        check_size(sum(member.file_size for member in archive.infolist()), name)
        if "xl/workbook.xml" not in archive.namelist():
            raise ValueError(f"{name} is a zip file but not an .xlsx workbook. Unpack it, or save the table as .xlsx.")
    with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which are not read
        book = load_workbook(stream, read_only=True, data_only=True)
    depth = {}
    for page in book.worksheets:
        page.reset_dimensions()  # some programs write a wrong range
        rows = islice(page.iter_rows(values_only=True), _PROBED_ROWS)
        depth[page.title] = sum(sum(cell is not None for cell in row) > 1 for row in rows)
    if sheet is None:
        tables = [page.title for page in book.worksheets if depth[page.title] > 1 and page.sheet_state == "visible"]
        sheet = max(tables or depth, key=depth.__getitem__)
        if len(tables) > 1:
            warn(
                f"{name} has the sheets {listing(tables)}, and {sheet!r} was read. Pass {option('sheet')} for another.",
                FileWarning,
            )
    elif sheet not in depth:
        raise unknown("sheet", sheet, depth)
    for number, values in enumerate(book[sheet].iter_rows(values_only=True), 1):
        yield number, list(map(_cell_text, values))


def _cell_text(value: object) -> str:
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    if isinstance(value, bool):
        return str(value).upper()
    return "" if value is None else normalize("NFC", str(value))
