"""Write an .h5ad file so that a full disk is one ordinary error. HDF5 cannot close a file after a failed write."""

from typing import IO, Any

import anndata as ad


class _Forgiving:
    """A file that keeps its first ``error`` to itself, and writes nothing after that."""

    def __init__(self, file: IO[bytes]) -> None:
        self.file = file
        self.error: OSError | None = None

    def __getattr__(self, name: str) -> Any:
        return getattr(self.file, name)

    def write(self, data: bytes) -> int:
        left = memoryview(data)
        try:
            while self.error is None and len(left):
                left = left[self.file.write(left) :]
        except OSError as error:
            self.error = error
        return len(data)

    def truncate(self, size: int) -> int:
        try:
            return size if self.error else self.file.truncate(size)
        except OSError as error:
            self.error = error
            return size


def write_h5ad(adata: ad.AnnData, file: IO[bytes]) -> None:
    """Write to an open, unbuffered file."""
    import h5py

    adata.strings_to_categoricals()
    stream = _Forgiving(file)
    try:
        with h5py.File(stream, "w") as root, ad.settings.override(allow_write_nullable_strings=True):
            ad.io.write_elem(root, "/", adata)
    finally:
        if stream.error is not None:
            raise stream.error
