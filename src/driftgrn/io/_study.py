"""The files of a cBioPortal study, in a folder or an archive. Nothing is ever unpacked to disk."""

import posixpath
import re
import tarfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from io import BytesIO
from pathlib import Path
from typing import IO, cast

from .._data.messages import listing
from ._streams import LFS_POINTER, PathArgument, check_size, existing, explaining_damage, head, text_lines
from ._table import Table, read_table

_MAX_META_BYTES = 2**20  # a meta file has a dozen lines
# The portal takes any name with the word "meta" in it, except hidden files and editors' backups.
_META = re.compile(r"meta.*\.txt|(?!\.)(.*[\W_])?meta([\W_\d].*)?(?<!~)(?<!\.gz)(?<!\.xlsx)(?<!\.pdf)", re.IGNORECASE)
_MAX_MEMBERS = 100_000  # a study has hundreds of files at most


@dataclass(frozen=True)
class _Member:
    size: int
    open: Callable[[], IO[bytes]]


@dataclass(frozen=True)
class Study:
    """A study's files by their path within it, and the fields of each meta file."""

    name: str
    files: dict[str, _Member]
    metas: list[dict[str, str]]

    def has(self, filename: str) -> bool:
        """Whether the study holds a file that a meta file names."""
        return _inside(filename) in self.files

    @contextmanager
    def table(self, filename: str) -> Iterator[Table]:
        """Open a file that a meta file names."""
        if not self.has(filename):
            raise FileNotFoundError(
                f"{self.name} lacks {filename!r}, which its meta file names. It has {listing(sorted(self.files))}. "
                "Download the whole study again."
            )
        member = self.files[_inside(filename)]
        with member.open() as stream:
            yield read_table(stream, member.size, filename)


@contextmanager
def open_study(path: PathArgument) -> Iterator[Study]:
    """Open the one study in a folder, a tar archive or a zip file."""
    path = existing(path)
    with ExitStack() as stack, explaining_damage(path.name):
        members: dict[str, _Member] = {}
        metas: dict[str, dict[str, str]] = {}
        for name, member in _folder(path) if path.is_dir() else _archive(path, stack):
            members[name] = member
            if len(members) > _MAX_MEMBERS:
                raise ValueError(
                    f"{path.name} holds over {_MAX_MEMBERS:,} files, so it is not one study. Name the study itself."
                )
            # Meta files are read in passing, because going back in a compressed archive means starting again.
            if _META.fullmatch(posixpath.basename(name)) and member.size < _MAX_META_BYTES:
                with member.open() as stream:
                    metas[name] = _fields(stream.read(), name)
        roots = sorted({posixpath.dirname(name) for name, fields in metas.items() if "data_filename" in fields})
        roots = [root for root in roots if root.split("/")[0] != "__MACOSX"]
        tops = [
            root
            for root in roots
            if not any(root != other and root.startswith(f"{other}/".lstrip("/")) for other in roots)
        ]
        if len(tops) != 1:
            found = (
                f"the studies {listing(tops)}. Name one"
                if tops
                else "no cBioPortal meta_*.txt files. For a table, use read_bulk"
            )
            raise ValueError(f"{path.name} holds {found}.")
        prefix = f"{tops[0]}/".lstrip("/")
        yield Study(
            path.name,
            {name.removeprefix(prefix): member for name, member in members.items() if name.startswith(prefix)},
            [metas[name] for name in sorted(metas) if posixpath.dirname(name) == tops[0]],
        )


def is_study(path: Path) -> bool:
    """Whether a path is an archive or a folder with meta files, rather than a table or a folder of samples."""
    if path.is_dir():
        return any(_is_meta(name, member) for name, member in _folder(path))
    return path.name.lower().endswith((".tar", ".tar.gz", ".tgz", ".tar.bz2", ".tar.xz", ".zip"))


def _is_meta(name: str, member: _Member) -> bool:
    """By its content as well as its name, since a sample sheet may be called metadata."""
    if not _META.fullmatch(posixpath.basename(name)) or member.size >= _MAX_META_BYTES:
        return False
    with member.open() as stream:
        text = stream.read().replace(b"\0", b"")
    return text.startswith(LFS_POINTER) or bool(re.search(rb"(cancer_study_identifier|data_filename)\s*:", text))


def _inside(filename: str) -> str:
    name = posixpath.normpath(filename.replace("\\", "/"))
    if name.startswith("/") or name.split("/")[0] == ".." or re.match(r"[A-Za-z]:", name):
        raise ValueError(f"data_filename {filename!r} points outside the study. Move the file in, and name it there.")
    return name


def _fields(content: bytes, name: str) -> dict[str, str]:
    pairs = (line.strip('" \t').partition(":") for line in text_lines(BytesIO(content), name, None))
    return {key.strip(): value.strip() for key, colon, value in pairs if colon}


def _folder(root: Path) -> Iterator[tuple[str, _Member]]:
    for pattern in ("*", "*/*", "*/*/*"):
        for path in root.glob(pattern):
            if path.is_file():
                yield (
                    path.relative_to(root).as_posix(),
                    _Member(path.stat().st_size, partial(_open_within, root, path)),
                )


def _open_within(root: Path, path: Path) -> IO[bytes]:
    if not path.resolve().is_relative_to(root.resolve()):
        raise ValueError(f"{path.name} is a link that points outside the study. Copy the file into the study.")
    return path.open("rb")


def _archive(path: Path, stack: ExitStack) -> Iterator[tuple[str, _Member]]:
    """Regular files only: links are not followed. Sizes are checked from the headers, before the data."""
    members: Iterator[tuple[str, _Member]]
    if tarfile.is_tarfile(path):
        tar = stack.enter_context(tarfile.open(path))  # noqa: SIM115
        extract = cast(Callable[[tarfile.TarInfo], IO[bytes]], tar.extractfile)
        members = ((info.name, _Member(info.size, partial(extract, info))) for info in tar if info.isfile())
    elif zipfile.is_zipfile(path):
        archive = stack.enter_context(zipfile.ZipFile(path))
        members = ((info.filename, _Member(info.file_size, partial(archive.open, info))) for info in archive.infolist())
    else:
        with path.open("rb") as stream:
            if head(stream).startswith(LFS_POINTER):
                raise ValueError(f"{path.name} is a Git LFS pointer, not the data. Run 'git lfs pull'.")
        raise ValueError(
            f"{path.name} is not a folder or a whole tar or zip archive. Download it again, or use read_bulk."
        )
    total = 0
    for name, member in members:
        check_size(total := total + member.size, path.name)
        yield posixpath.normpath(name.replace("\\", "/")), member
