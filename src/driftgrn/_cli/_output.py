"""Write the output folder whole or not at all, and never over someone else's files."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_MANIFEST = ".driftgrn"


def check_folder(folder: Path) -> None:
    """Refuse anything but a new folder, an empty one, or one that the command made."""
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"--out {folder} is a file. Name a new folder.")
    if folder.is_dir() and any(folder.iterdir()) and not (folder / _MANIFEST).is_file():
        raise ValueError(f"--out {folder} holds files that driftgrn did not write. Name a new or empty folder.")
    with tempfile.TemporaryDirectory(dir=_nearest(folder)):  # fails now, and not after the analysis
        pass


@contextmanager
def staged(folder: Path) -> Iterator[Path]:
    """A scratch folder whose files replace the last run's if the block succeeds. Other files are left alone."""
    with tempfile.TemporaryDirectory(prefix=".driftgrn-", dir=_nearest(folder)) as scratch:
        new, old = Path(scratch, "new"), Path(scratch, "old")
        new.mkdir()
        yield new
        (new / _MANIFEST).write_text("\n".join(sorted(path.name for path in new.iterdir())), encoding="utf-8")
        if folder.exists():
            _swap(folder, new, old)
        else:
            folder.parent.mkdir(parents=True, exist_ok=True)
            new.rename(folder)


def _nearest(folder: Path) -> Path:
    return next(path for path in (folder, *folder.absolute().parents) if path.exists())


def _swap(folder: Path, new: Path, old: Path) -> None:
    manifest = folder / _MANIFEST
    ours = {_MANIFEST, *manifest.read_text(encoding="utf-8").splitlines()} if manifest.exists() else set()
    for path in new.iterdir():
        if path.name not in ours and (folder / path.name).exists():
            raise ValueError(f"{folder / path.name} was not written by driftgrn. Move it, or name another folder.")
    old.mkdir()
    moves = [(path, old / path.name) for path in folder.iterdir() if path.name in ours and path.is_file()]
    moves += [(path, folder / path.name) for path in new.iterdir()]
    done = []
    try:
        for source, destination in moves:
            source.rename(destination)
            done.append((source, destination))
    except BaseException:
        for source, destination in reversed(done):
            destination.rename(source)
        raise
