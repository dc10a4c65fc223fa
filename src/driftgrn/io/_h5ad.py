"""Write an .h5ad file so that a full disk is one ordinary error. HDF5 cannot close a file after a failed write."""

from typing import IO, Any

import anndata as ad


class _ErrorDeferringFile:
    """A file that tells HDF5 that every write succeeded. It keeps its first ``error``, and writes nothing after it."""

    def __init__(self, file: IO[bytes]) -> None:
        self.file = file
        self.error: OSError | None = None

    def __getattr__(self, name: str) -> Any:
        return getattr(self.file, name)

    def write(self, data: bytes) -> int:
        unwritten = memoryview(data)
        try:
            # An unbuffered file may take only a part of the data at a time.
            while self.error is None and len(unwritten):
                n_written = self.file.write(unwritten)
                unwritten = unwritten[n_written:]
        except OSError as error:
            self.error = error
        return len(data)

    def truncate(self, size: int) -> int:
        if self.error is not None:
            return size
        try:
            return self.file.truncate(size)
        except OSError as error:
            self.error = error
            return size


def write_h5ad(adata: ad.AnnData, file: IO[bytes]) -> None:
    """Write to an open, unbuffered file."""
    import h5py

    adata.strings_to_categoricals()
    stream = _ErrorDeferringFile(file)
    try:
        with h5py.File(stream, "w") as root, ad.settings.override(allow_write_nullable_strings=True):
            ad.io.write_elem(root, "/", adata)
    finally:
        if stream.error is not None:
            raise stream.error
