"""Write the output folder whole or not at all, and never over someone else's files."""

import shutil
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_MANIFEST = ".driftgrn"


def check_folder(folder: Path) -> None:
    """Refuse anything but a new folder, an empty one, or one that the command made. Clear what a killed run left."""
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"--out {folder} is a file. Name a new folder.")
    for place in {_nearest(folder), _nearest(folder.absolute().parent)}:
        for left in place.glob(f"{_prefix(folder)}*"):
            shutil.rmtree(left, ignore_errors=True)
    if (
        folder.is_dir()
        and any(not path.name.startswith(_MANIFEST) for path in folder.iterdir())
        and not (folder / _MANIFEST).is_file()
    ):
        raise ValueError(f"--out {folder} holds files that driftgrn did not write. Name a new or empty folder.")
    with tempfile.TemporaryDirectory(
        prefix=_prefix(folder), dir=_nearest(folder)
    ):  # fails now, and not after the analysis
        pass


@contextmanager
def staged(folder: Path) -> Iterator[Path]:
    """A scratch folder whose files replace the last run's if the block succeeds. Other files are left alone."""
    try:
        with tempfile.TemporaryDirectory(prefix=_prefix(folder), dir=_nearest(folder)) as scratch:
            new, old = Path(scratch, "new"), Path(scratch, "old")
            new.mkdir()
            yield new
            _list(new, new, {path.name for path in new.iterdir()})
            if folder.exists():
                _swap(folder, new, old)
            else:
                folder.parent.mkdir(parents=True, exist_ok=True)
                new.rename(folder)
    except OSError as error:
        raise OSError(
            f"--out {folder} could not be written ({error.strerror or error}), and is as it was. Free some space, or "
            "name another folder."
        ) from None


def _prefix(folder: Path) -> str:
    """Of this folder's scratch folders alone, so that runs into its neighbours are not disturbed."""
    return f"{_MANIFEST}-{zlib.crc32(bytes(folder.resolve())):08x}-"


def _list(folder: Path, scratch: Path, names: set[str]) -> None:
    (listed := scratch / f"{_MANIFEST}-list").write_text("\n".join(sorted(names)), encoding="utf-8")
    listed.replace(folder / _MANIFEST)


def _nearest(folder: Path) -> Path:
    return next(path for path in (folder, *folder.absolute().parents) if path.exists())


def _swap(folder: Path, new: Path, old: Path) -> None:
    manifest = folder / _MANIFEST
    ours = set(manifest.read_text(encoding="utf-8").splitlines()) if (listed := manifest.exists()) else set()
    names = {path.name for path in new.iterdir()} - {_MANIFEST}
    for name in sorted(names - ours):
        if (folder / name).exists():
            raise ValueError(f"{folder / name} was not written by driftgrn. Move it, or name another folder.")
    old.mkdir()
    _list(folder, old, ours | names)  # so that the files are known to be ours wherever this is cut off
    moves = [(path, old / path.name) for path in folder.iterdir() if path.name in ours - {_MANIFEST} and path.is_file()]
    moves += [(new / name, folder / name) for name in names]
    done = []
    try:
        for source, destination in moves:
            source.rename(destination)
            done.append((source, destination))
    except BaseException:
        for source, destination in reversed(done):
            destination.rename(source)
        _list(folder, old, ours)
        if not listed:
            manifest.unlink()
        raise
    (new / _MANIFEST).replace(manifest)
