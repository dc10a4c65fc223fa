"""Find a file and open it as bytes, whatever its compression, within the limit on size."""

import gzip
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import IO, TypeAlias, cast

from .._data.messages import unknown
from .._settings import settings

PathArgument: TypeAlias = str | PathLike[str]

# Files of these formats begin with these bytes.
GZIP = b"\x1f\x8b"
ZIP = b"PK\x03\x04"
LFS_POINTER = b"version https://git-lfs"

FOLDER_DEPTHS = ("*", "*/*", "*/*/*")  # Files are sought in a folder and in the two levels below it.
_FIRST_BYTES = 4_096  # This is enough for any magic number, and to tell UTF-16.
_BLOCK_BYTES = 2**20  # This much is unpacked between two checks of the size.
_PROBE_BYTES = 2**25  # This much is unpacked before the compression ratio is trusted.


def existing(path: PathArgument) -> Path:
    """The path, or an error that lists what lies beside it."""
    path = Path(path).expanduser()
    if not path.exists():
        beside = sorted(item.name for item in path.parent.iterdir()) if path.parent.is_dir() else []
        raise FileNotFoundError(str(unknown("file", str(path), beside)))
    return path


def check_size(size: int, file_name: str) -> None:
    """Refuse input whose size in bytes is past the limit."""
    if size > settings.max_unpacked_bytes:
        raise ValueError(
            f"{file_name} unpacks to more than the limit of {settings.max_unpacked_bytes / 1e9:g} GB. "
            "If that is expected, raise settings.max_unpacked_bytes in Python. An .h5ad file can also be opened "
            "there with backed='r', and fitted without being loaded."
        )


@contextmanager
def explaining_damage(file_name: str) -> Iterator[None]:
    """Turn the decompressors' errors into one that names the file."""
    try:
        yield
    except (EOFError, zlib.error, gzip.BadGzipFile, tarfile.TarError, zipfile.BadZipFile) as error:
        raise ValueError(f"{file_name} is damaged or cut off ({error}). Download or save it again.") from None


def first_bytes(stream: IO[bytes]) -> bytes:
    """The first bytes, leaving the stream at its start."""
    start = stream.read(_FIRST_BYTES)
    stream.seek(0)
    return start


def decompressed(stream: IO[bytes], size: int, file_name: str) -> IO[bytes]:
    """A stream of ``size`` bytes, through gzip if it needs that.

    Its unpacked size is counted first, until it is clear that it is within the limit.
    """
    check_size(size, file_name)
    if not first_bytes(stream).startswith(GZIP):
        return stream
    unpacked = gzip.GzipFile(fileobj=stream)
    n_unpacked = 0
    for block in iter(lambda: unpacked.read(_BLOCK_BYTES), b""):
        n_unpacked += len(block)
        check_size(n_unpacked, file_name)
        if n_unpacked > _PROBE_BYTES:
            projected_size = size * n_unpacked / stream.tell()
            if projected_size < settings.max_unpacked_bytes / 2:
                break
    unpacked.seek(0)
    return cast(IO[bytes], unpacked)
