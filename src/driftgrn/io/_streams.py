"""Open a file as lines of text, whatever its compression, encoding and line ends."""

import codecs
import gzip
import io
import re
import tarfile
import unicodedata
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import IO, TypeAlias, cast

from .._data.messages import option, unknown, warn
from .._settings import settings
from ..exceptions import FileWarning

PathArgument: TypeAlias = str | PathLike[str]

GZIP, ZIP = b"\x1f\x8b", b"PK\x03\x04"
LFS_POINTER = b"version https://git-lfs"
_HEAD = 4_096  # bytes; enough for any magic number and to tell UTF-16
_MAX_LINE = 2**25  # room for a million cells in a row
_PROBE = 2**25  # bytes unpacked before the compression ratio is trusted
_WESTERN = "cp1252"
_CODE_PAGES = [_WESTERN, "cp1250", "cp1251", "mac_roman", "cp932", "gb18030", "cp949"]
_UNDECODED = re.compile("[\udc80-\udcff]")
_NOT_TABLES = {
    LFS_POINTER: "a Git LFS pointer, not the data. Run 'git lfs pull', or download the study's archive",
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook. Save it as .xlsx or .csv",
    b"\x89hdf": "an HDF5 file. Read it with anndata.read_h5ad, anndata.io.read_loom or scanpy.read_10x_h5",
    b"%%matrixmarket": "a Matrix Market file. Read its folder with scanpy.read_10x_mtx",
    b"<!doctype html": "a web page, not data. Download the file again",
    b"<html": "a web page, not data. Download the file again",
    b"%pdf": "a PDF. Save the table as .csv",
}


def existing(path: PathArgument) -> Path:
    """The path, or an error that lists what lies beside it."""
    path = Path(path).expanduser()
    if not path.exists():
        beside = sorted(item.name for item in path.parent.iterdir()) if path.parent.is_dir() else []
        raise FileNotFoundError(str(unknown("file", str(path), beside)))
    return path


def check_size(size: int, name: str) -> None:
    """Refuse input past the limit."""
    if size > settings.max_unpacked_bytes:
        raise ValueError(
            f"{name} unpacks to more than the limit of {settings.max_unpacked_bytes / 1e9:g} GB. "
            "If that is expected, raise settings.max_unpacked_bytes in Python. An .h5ad file can also be opened "
            "there with backed='r', and fitted without being loaded."
        )


@contextmanager
def explaining_damage(name: str) -> Iterator[None]:
    """Turn the decompressors' errors into one that names the file."""
    try:
        yield
    except (EOFError, zlib.error, gzip.BadGzipFile, tarfile.TarError, zipfile.BadZipFile) as error:
        raise ValueError(f"{name} is damaged or cut off ({error}). Download or save it again.") from None


def head(stream: IO[bytes]) -> bytes:
    """The first bytes, leaving the stream at its start."""
    start = stream.read(_HEAD)
    stream.seek(0)
    return start


def decompressed(stream: IO[bytes], size: int, name: str) -> IO[bytes]:
    """The stream, through gzip if it needs that. Its size is counted first unless it is clearly within the limit."""
    check_size(size, name)
    if not head(stream).startswith(GZIP):
        return stream
    unpacked, total = gzip.GzipFile(fileobj=stream), 0
    while block := unpacked.read(2**20):
        check_size(total := total + len(block), name)
        if total > _PROBE and total * size < stream.tell() * settings.max_unpacked_bytes / 2:
            break
    unpacked.seek(0)
    return cast(IO[bytes], unpacked)


def text_lines(stream: IO[bytes], name: str, encoding: str | None) -> Iterator[str]:
    """The lines, without their ends."""
    start = head(stream)
    for magic, kind in _NOT_TABLES.items():
        if start.lstrip().lower().startswith(magic):
            raise ValueError(f"{name} is {kind}.")
    codec, code_page, total = encoding or _unicode_encoding(start, name), None, 0
    text = None
    try:
        errors = "surrogateescape" if codec == "utf-8-sig" else "strict"
        text = io.TextIOWrapper(stream, codec, errors, newline="\n" if b"\n" in start else None)
        while line := text.readline(_MAX_LINE):
            check_size(total := total + len(line), name)
            if len(line) == _MAX_LINE:
                raise ValueError(f"{name} has a line of over {_MAX_LINE:,} characters, so it is not a table.")
            if not line.isascii() and _UNDECODED.search(line):
                raw = line.encode("utf-8", "surrogateescape")
                code_page = code_page or _guess_code_page(start + raw, name)
                # Western text may be UTF-8 with a few bytes pasted in, so only those are decoded again.
                line = _mend(line) if code_page == _WESTERN else raw.decode(code_page)
            line = unicodedata.normalize("NFC", line.rstrip("\r\n\x1a").lstrip("\ufeff"))
            yield from _between_returns(line) if "\r" in line else (line,)
    except (UnicodeError, LookupError) as error:
        raise ValueError(
            f"{name} cannot be decoded ({error}). Pass {option('encoding')}, or save it as UTF-8."
        ) from None
    finally:
        if text is not None and not stream.closed:
            text.detach()  # the stream is its opener's to close


def _between_returns(line: str) -> Iterator[str]:
    """Split at lone carriage returns. Inside quotes, one is part of the cell."""
    current, *pieces = line.split("\r")
    for piece in pieces:
        if current.count('"') % 2:
            current += f" {piece}"
        else:
            yield current
            current = piece
    yield current


def _mend(line: str) -> str:
    return _UNDECODED.sub(lambda byte: byte[0].encode("utf-8", "surrogateescape").decode(_WESTERN), line)


def _unicode_encoding(start: bytes, name: str) -> str:
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    for codec, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) > 0.6 * len(high_bytes) and start.count(0) <= 0.55 * len(start):
            return codec
    if b"\0" in start:
        raise ValueError(f"{name} is not a text table, a gzipped one or an .xlsx workbook. Save it as one of those.")
    return "utf-8-sig"


def _guess_code_page(sample: bytes, name: str) -> str:
    """The likeliest code page, judged on the words that are not ASCII. Western European wins a near tie."""
    from charset_normalizer import from_bytes

    words = b" ".join(word for word in re.split(rb"[\t,;\r\n]", sample) if not word.isascii())
    chaos = {
        page: found.chaos
        for page in _CODE_PAGES
        if (found := from_bytes(words, cp_isolation=[page], threshold=1.0).best()) is not None
        and not re.search("[\uff61-\uff9f]", str(found))  # half-width kana: other Asian text, misread
    }
    page = next((page for page in chaos if chaos[page] <= min(chaos.values()) + 0.2), _WESTERN)
    text = words.decode("utf-8", "surrogateescape")
    if 2 * len(_UNDECODED.findall(text)) < sum(not letter.isascii() for letter in text):
        page = _WESTERN  # mostly UTF-8, with a few stray bytes
    # In Cyrillic text nearly every letter is outside ASCII; in Western text few are.
    if "cp1251" in chaos and page == _WESTERN and re.search(rb"[\xc0-\xff]{4}", words):
        page = "cp1251"
    warn(
        f"{name} is not UTF-8, and was read as {page}. If its accented letters look wrong, pass {option('encoding')}.",
        FileWarning,
    )
    return page
