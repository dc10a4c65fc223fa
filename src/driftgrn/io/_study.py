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
from typing import IO, TypeAlias, cast

from .._data.messages import listing
from ._streams import FOLDER_DEPTHS, LFS_POINTER, PathArgument, check_size, existing, explaining_damage, first_bytes
from ._table import Table, read_table
from ._text import text_lines

Meta: TypeAlias = dict[str, str]  # These are the "key: value" lines of a meta file, which describes one data file.

# The portal takes any name with the word "meta" in it, except hidden files and editors' backups.
_META_NAME = re.compile(
    r"meta.*\.txt|(?!\.)(.*[\W_])?meta([\W_\d].*)?(?<!~)(?<!\.gz)(?<!\.xlsx)(?<!\.pdf)", re.IGNORECASE
)
_META_FIELD = re.compile(rb"(cancer_study_identifier|data_filename)\s*:")
_MAX_META_BYTES = 2**20  # A meta file has a dozen lines.
_MAX_MEMBERS = 100_000  # A study has hundreds of files at most.
_ARCHIVE_ENDINGS = (".tar", ".tar.gz", ".tgz", ".tar.bz2", ".tar.xz", ".zip")


@dataclass(frozen=True)
class _Member:
    """A file in a folder or an archive: its path from there, with forward slashes, and its size in bytes."""

    path: str
    size: int
    open: Callable[[], IO[bytes]]

    @property
    def could_be_meta(self) -> bool:
        """Whether it has the name and the size of a meta file."""
        return bool(_META_NAME.fullmatch(posixpath.basename(self.path))) and self.size < _MAX_META_BYTES

    def read(self) -> bytes:
        with self.open() as stream:
            return stream.read()


@dataclass(frozen=True)
class Study:
    """A study's files by their path within it, and the fields of each meta file."""

    name: str
    files: dict[str, _Member]
    metas: list[Meta]

    def has(self, file_name: str) -> bool:
        """Whether the study holds a file that a meta file names."""
        return _path_within_study(file_name) in self.files

    @contextmanager
    def table(self, file_name: str) -> Iterator[Table]:
        """Open a file that a meta file names."""
        if not self.has(file_name):
            raise FileNotFoundError(
                f"{self.name} lacks {file_name!r}, which its meta file names. It has {listing(sorted(self.files))}. "
                "Download the whole study again."
            )
        member = self.files[_path_within_study(file_name)]
        with member.open() as stream:
            yield read_table(stream, member.size, file_name)


def _path_within_study(file_name: str) -> str:
    """The normal form of a path that a meta file gives. One that leads out of the study is refused."""
    path = _normalised(file_name)
    is_absolute = path.startswith("/") or re.match(r"[A-Za-z]:", path)
    climbs_out = path.split("/")[0] == ".."
    if is_absolute or climbs_out:
        raise ValueError(f"data_filename {file_name!r} points outside the study. Move the file in, and name it there.")
    return path


def _normalised(path: str) -> str:
    return posixpath.normpath(path.replace("\\", "/"))


def is_study(path: Path) -> bool:
    """Whether a path is an archive or a folder with meta files, rather than a table or a folder of samples."""
    if path.is_dir():
        return any(map(_is_meta, _folder_members(path)))
    return path.name.lower().endswith(_ARCHIVE_ENDINGS)


def _is_meta(member: _Member) -> bool:
    """Whether a file is a meta file by its content as well as its name, since a sample sheet may be called metadata."""
    if not member.could_be_meta:
        return False
    content = member.read().replace(b"\0", b"")  # Without its zero bytes, UTF-16 can be searched as ASCII.
    return content.startswith(LFS_POINTER) or bool(_META_FIELD.search(content))


@contextmanager
def open_study(path: PathArgument) -> Iterator[Study]:
    """Open the one study in a folder, a tar archive or a zip file."""
    path = existing(path)
    with ExitStack() as stack, explaining_damage(path.name):
        members = _folder_members(path) if path.is_dir() else _archive_members(path, stack)
        yield _study_among(members, path.name)


def _study_among(members: Iterator[_Member], name: str) -> Study:
    files: dict[str, _Member] = {}
    metas: dict[str, Meta] = {}
    for member in members:
        files[member.path] = member
        if len(files) > _MAX_MEMBERS:
            raise ValueError(
                f"{name} holds over {_MAX_MEMBERS:,} files, so it is not one study. Name the study itself."
            )
        # Meta files are read in passing, because going back in a compressed archive means starting again.
        if member.could_be_meta:
            metas[member.path] = _read_meta(member)

    folder = _study_folder(metas, name)
    prefix = _as_prefix(folder)
    return Study(
        name=name,
        files={path.removeprefix(prefix): member for path, member in files.items() if path.startswith(prefix)},
        metas=[metas[path] for path in sorted(metas) if posixpath.dirname(path) == folder],
    )


def _read_meta(member: _Member) -> Meta:
    fields = {}
    for line in text_lines(BytesIO(member.read()), member.path, encoding=None):
        key, colon, value = line.strip('" \t').partition(":")
        if colon:
            fields[key.strip()] = value.strip()
    return fields


def _study_folder(metas: dict[str, Meta], name: str) -> str:
    """The one outermost folder in which a meta file names some data. ``metas`` are keyed by their paths."""
    with_data = {posixpath.dirname(path) for path, meta in metas.items() if "data_filename" in meta}
    # An archive that was made on a Mac mirrors its folders under __MACOSX.
    folders = sorted(folder for folder in with_data if folder.split("/")[0] != "__MACOSX")
    outermost = [folder for folder in folders if not any(_is_below(folder, other) for other in folders)]
    if not outermost:
        raise ValueError(f"{name} holds no cBioPortal meta_*.txt files. For a table, use read_bulk.")
    if len(outermost) > 1:
        raise ValueError(f"{name} holds the studies {listing(outermost)}. Name one.")
    return outermost[0]


def _is_below(folder: str, other: str) -> bool:
    return folder != other and folder.startswith(_as_prefix(other))


def _as_prefix(folder: str) -> str:
    """What the paths within a folder begin with, which is nothing for the top folder."""
    return f"{folder}/".lstrip("/")


def _folder_members(root: Path) -> Iterator[_Member]:
    for pattern in FOLDER_DEPTHS:
        for path in root.glob(pattern):
            if path.is_file():
                yield _Member(path.relative_to(root).as_posix(), path.stat().st_size, partial(_open_within, root, path))


def _open_within(root: Path, path: Path) -> IO[bytes]:
    if not path.resolve().is_relative_to(root.resolve()):
        raise ValueError(f"{path.name} is a link that points outside the study. Copy the file into the study.")
    return path.open("rb")


def _archive_members(path: Path, stack: ExitStack) -> Iterator[_Member]:
    """The files of an archive, which stays open until ``stack`` closes. Sizes are checked before any data is read."""
    if tarfile.is_tarfile(path):
        members = _tar_members(stack.enter_context(tarfile.open(path)))  # noqa: SIM115
    elif zipfile.is_zipfile(path):
        members = _zip_members(stack.enter_context(zipfile.ZipFile(path)))
    else:
        with path.open("rb") as stream:
            if first_bytes(stream).startswith(LFS_POINTER):
                raise ValueError(f"{path.name} is a Git LFS pointer, not the data. Run 'git lfs pull'.")
        raise ValueError(
            f"{path.name} is not a folder or a whole tar or zip archive. Download it again, or use read_bulk."
        )
    total_size = 0
    for member in members:
        total_size += member.size
        check_size(total_size, path.name)
        yield member


def _tar_members(archive: tarfile.TarFile) -> Iterator[_Member]:
    """Only the regular files, so that no link is followed."""
    extract = cast(Callable[[tarfile.TarInfo], IO[bytes]], archive.extractfile)
    for info in archive:
        if info.isfile():
            yield _Member(_normalised(info.name), info.size, partial(extract, info))


def _zip_members(archive: zipfile.ZipFile) -> Iterator[_Member]:
    for info in archive.infolist():
        yield _Member(_normalised(info.filename), info.file_size, partial(archive.open, info))
