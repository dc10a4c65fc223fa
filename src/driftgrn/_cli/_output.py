"""Write the output folder whole or not at all, and never over someone else's files."""

import shutil
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_MANIFEST = ".driftgrn"  # This file in the output folder lists the files that the command wrote there.


def check_folder(folder: Path) -> None:
    """Refuse anything but a new folder, an empty one, or one that the command made. Clear what a killed run left."""
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"--out {folder} is a file. Name a new folder.")
    _remove_old_scratch_folders(folder)
    if folder.is_dir() and not (folder / _MANIFEST).is_file():
        has_other_files = any(not path.name.startswith(_MANIFEST) for path in folder.iterdir())
        if has_other_files:
            raise ValueError(f"--out {folder} holds files that driftgrn did not write. Name a new or empty folder.")
    with _scratch_folder(folder):  # If nothing can be written there, this fails now, and not after the analysis.
        pass


@contextmanager
def staged(folder: Path) -> Iterator[Path]:
    """A scratch folder whose files replace the last run's if the block succeeds. Other files are left alone."""
    try:
        with _scratch_folder(folder) as scratch:
            new_files = Path(scratch, "new")
            new_files.mkdir()
            yield new_files
            _write_manifest(new_files, {path.name for path in new_files.iterdir()}, scratch=new_files)
            if folder.exists():
                _replace_files(folder, new_files, backup=Path(scratch, "old"))
            else:
                folder.parent.mkdir(parents=True, exist_ok=True)
                new_files.rename(folder)
    except OSError as error:
        raise OSError(
            f"--out {folder} could not be written ({error.strerror or error}), and is as it was. Free some space, or "
            "name another folder."
        ) from None


def _scratch_folder(folder: Path) -> tempfile.TemporaryDirectory[str]:
    """A temporary folder on the output's file system, from which files can be moved by renaming."""
    return tempfile.TemporaryDirectory(prefix=_scratch_prefix(folder), dir=_nearest_existing(folder))


def _scratch_prefix(folder: Path) -> str:
    """How the names of this output's scratch folders begin. Runs into its neighbours have other prefixes."""
    checksum = zlib.crc32(bytes(folder.resolve()))
    return f"{_MANIFEST}-{checksum:08x}-"


def _remove_old_scratch_folders(folder: Path) -> None:
    """A killed run left its scratch folder in the output folder or, if that did not exist yet, above it."""
    for place in {_nearest_existing(folder), _nearest_existing(folder.absolute().parent)}:
        for leftover in place.glob(f"{_scratch_prefix(folder)}*"):
            shutil.rmtree(leftover, ignore_errors=True)


def _nearest_existing(folder: Path) -> Path:
    """The folder or, if it does not exist, the nearest one above it that does."""
    return next(path for path in (folder, *folder.absolute().parents) if path.exists())


def _write_manifest(folder: Path, names: set[str], scratch: Path) -> None:
    """Replace a folder's manifest in one step, by way of a draft in ``scratch``."""
    draft = scratch / f"{_MANIFEST}-list"
    draft.write_text("\n".join(sorted(names)), encoding="utf-8")
    draft.replace(folder / _MANIFEST)


def _replace_files(folder: Path, new_files: Path, backup: Path) -> None:
    """Move the last run's files to ``backup`` and the new ones into the folder, or leave the folder as it was."""
    manifest = folder / _MANIFEST
    had_manifest = manifest.exists()
    old_names = set(manifest.read_text(encoding="utf-8").splitlines()) if had_manifest else set()
    new_names = {path.name for path in new_files.iterdir()} - {_MANIFEST}
    for name in sorted(new_names - old_names):
        if (folder / name).exists():
            raise ValueError(f"{folder / name} was not written by driftgrn. Move it, or name another folder.")

    backup.mkdir()
    # While both runs' files are listed, they are known to be the command's wherever this is cut off.
    _write_manifest(folder, old_names | new_names, scratch=backup)
    old_files = [path for path in folder.iterdir() if path.name in old_names - {_MANIFEST} and path.is_file()]
    moves_out = [(path, backup / path.name) for path in old_files]
    moves_in = [(new_files / name, folder / name) for name in new_names]
    moves_done = []
    try:
        for source, destination in moves_out + moves_in:
            source.rename(destination)
            moves_done.append((source, destination))
    except BaseException:  # An interrupt is undone too.
        for source, destination in reversed(moves_done):
            destination.rename(source)
        _write_manifest(folder, old_names, scratch=backup)
        if not had_manifest:
            manifest.unlink()
        raise
    (new_files / _MANIFEST).replace(manifest)
