"""Read bytes as lines of text, whatever their encoding and line ends."""

import codecs
import io
import re
import unicodedata
from collections.abc import Iterator
from typing import IO

from .._data.messages import option, warn
from ..exceptions import FileWarning
from ._streams import LFS_POINTER, check_size, first_bytes

_MAX_LINE = 2**25  # This many characters leave room for a million cells in a row.
_LINE_ENDS = "\r\n\x1a"  # The last of these ends a DOS file.
_BYTE_ORDER_MARK = "\ufeff"
_UTF_8 = "utf-8-sig"  # This codec also reads a file that has no byte-order mark.
_WESTERN = "cp1252"
_CYRILLIC = "cp1251"
_CODE_PAGES = [_WESTERN, "cp1250", _CYRILLIC, "mac_roman", "cp932", "gb18030", "cp949"]
_NEAR_TIE = 0.2  # Of the code pages whose chaos is within this of the lowest, the earliest in the list is taken.
# In UTF-16, an ASCII character has one zero byte, and it is always on the same side.
_MIN_ZERO_HIGH_BYTES = 0.6  # More than this share of the high bytes must be zero.
_MAX_ZERO_BYTES = 0.55  # Little over half of all the bytes may be zero.
_UNDECODED = re.compile("[\udc80-\udcff]")  # The handler "surrogateescape" puts these for bytes that are not UTF-8.
_HALF_WIDTH_KANA = re.compile("[\uff61-\uff9f]")  # Other Asian text turns into these when it is misread as Japanese.
_CYRILLIC_WORD = re.compile(rb"[\xc0-\xff]{4}")  # Nearly every Cyrillic letter is outside ASCII, and few Western ones.
# These are the first bytes of other formats, in small letters, with what to tell the user.
_NOT_TABLES = {
    LFS_POINTER: "a Git LFS pointer, not the data. Run 'git lfs pull', or download the study's archive",
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook. Save it as .xlsx or .csv",
    b"\x89hdf": "an HDF5 file. Read it with anndata.read_h5ad, anndata.io.read_loom or scanpy.read_10x_h5",
    b"%%matrixmarket": "a Matrix Market file. Read its folder with scanpy.read_10x_mtx",
    b"<!doctype html": "a web page, not data. Download the file again",
    b"<html": "a web page, not data. Download the file again",
    b"%pdf": "a PDF. Save the table as .csv",
}


def text_lines(stream: IO[bytes], file_name: str, encoding: str | None) -> Iterator[str]:
    """The lines, without their ends. Without an ``encoding``, it is found from the content."""
    start = first_bytes(stream)
    _refuse_other_formats(start, file_name)
    codec = encoding or _unicode_encoding(start, file_name)
    # Bytes that are not UTF-8 are kept, so that their line can be decoded again under a code page.
    errors = "surrogateescape" if codec == _UTF_8 else "strict"
    # If the file has line feeds, a lone carriage return may be part of a cell, so the reader must not split there.
    newline = "\n" if b"\n" in start else None

    reader = None
    code_page = None
    n_characters = 0
    try:
        reader = io.TextIOWrapper(stream, codec, errors, newline=newline)
        while True:
            line = reader.readline(_MAX_LINE)
            if not line:
                break
            n_characters += len(line)
            check_size(n_characters, file_name)
            if len(line) == _MAX_LINE:
                raise ValueError(f"{file_name} has a line of over {_MAX_LINE:,} characters, so it is not a table.")
            if not line.isascii() and _UNDECODED.search(line):
                code_page = code_page or _guess_code_page(start + _original_bytes(line), file_name)
                line = _decoded_again(line, code_page)
            line = unicodedata.normalize("NFC", line.rstrip(_LINE_ENDS).lstrip(_BYTE_ORDER_MARK))
            if "\r" in line:
                yield from _split_at_returns(line)
            else:
                yield line
    except (UnicodeError, LookupError) as error:
        raise ValueError(
            f"{file_name} cannot be decoded ({error}). Pass {option('encoding')}, or save it as UTF-8."
        ) from None
    finally:
        # The stream is its opener's to close, and the reader would close it.
        if reader is not None and not stream.closed:
            reader.detach()


def _refuse_other_formats(start: bytes, file_name: str) -> None:
    for magic, explanation in _NOT_TABLES.items():
        if start.lstrip().lower().startswith(magic):
            raise ValueError(f"{file_name} is {explanation}.")


def _split_at_returns(line: str) -> Iterator[str]:
    """Split at lone carriage returns. Inside quotes, one is part of the cell and becomes a space."""
    current, *pieces = line.split("\r")
    for piece in pieces:
        is_inside_quotes = current.count('"') % 2 == 1
        if is_inside_quotes:
            current += f" {piece}"
        else:
            yield current
            current = piece
    yield current


def _unicode_encoding(start: bytes, file_name: str) -> str:
    """The form of Unicode that a file's first bytes show, which is UTF-8 unless they show another."""
    # The little-endian mark of UTF-32 begins with that of UTF-16, so it is tried first.
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if start.count(0) <= _MAX_ZERO_BYTES * len(start):
        for codec, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
            if high_bytes.count(0) > _MIN_ZERO_HIGH_BYTES * len(high_bytes):
                return codec
    if b"\0" in start:
        raise ValueError(
            f"{file_name} is not a text table, a gzipped one or an .xlsx workbook. Save it as one of those."
        )
    return _UTF_8


def _original_bytes(text: str) -> bytes:
    return text.encode("utf-8", "surrogateescape")


def _decoded_again(line: str, code_page: str) -> str:
    """A line that was not UTF-8, as this code page reads it."""
    if code_page == _WESTERN:
        # Western text may be UTF-8 with a few bytes pasted in, so only those are decoded again.
        return _UNDECODED.sub(lambda match: _original_bytes(match[0]).decode(_WESTERN), line)
    return _original_bytes(line).decode(code_page)


def _guess_code_page(sample: bytes, file_name: str) -> str:
    """The likeliest code page, judged on the cells that are not ASCII. Western European wins a near tie."""
    cells = re.split(rb"[\t,;\r\n]", sample)
    not_ascii = b" ".join(cell for cell in cells if not cell.isascii())
    chaos = _chaos_by_code_page(not_ascii)
    code_page = _WESTERN
    if chaos and not _is_mostly_utf_8(not_ascii):
        tolerated = min(chaos.values()) + _NEAR_TIE
        code_page = next(page for page in chaos if chaos[page] <= tolerated)
    if code_page == _WESTERN and _CYRILLIC in chaos and _CYRILLIC_WORD.search(not_ascii):
        code_page = _CYRILLIC
    warn(
        f"{file_name} is not UTF-8, and was read as {code_page}. If its accented letters look wrong, pass "
        f"{option('encoding')}.",
        FileWarning,
    )
    return code_page


def _chaos_by_code_page(sample: bytes) -> dict[str, float]:
    """How garbled the sample looks, from 0 to 1, under each code page that can decode it."""
    from charset_normalizer import from_bytes

    chaos = {}
    for code_page in _CODE_PAGES:
        decoded = from_bytes(sample, cp_isolation=[code_page], threshold=1.0).best()
        if decoded is not None and not _HALF_WIDTH_KANA.search(str(decoded)):
            chaos[code_page] = decoded.chaos
    return chaos


def _is_mostly_utf_8(sample: bytes) -> bool:
    """Whether stray bytes are under half of the characters that are not ASCII."""
    text = sample.decode("utf-8", "surrogateescape")
    n_not_ascii = sum(1 for character in text if not character.isascii())
    return len(_UNDECODED.findall(text)) < n_not_ascii / 2
