"""Files that hold a whole object, read through their usual readers, and made fit to be saved again."""

import shutil
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from math import prod
from pathlib import Path
from typing import Any

import anndata as ad
import pandas as pd

from .._choices import Duplicates
from .._data.messages import listing, logger, option, warn
from ..exceptions import FileWarning
from ._assembly import repeated_names
from ._h5ad import write_h5ad
from ._loom import read_loom
from ._sheet import storable_names
from ._streams import check_size, decompressed, explaining_damage
from ._tenx import find_matrix, read_tenx

# These are the suffixes of files that hold a tree of arrays, with what a message calls each.
_CONTAINERS = {".h5ad": "AnnData", ".zarr": "AnnData", ".loom": "a loom file", ".h5": "a 10x file"}


def read_object(path: Path, duplicates: Duplicates = "keep") -> ad.AnnData | None:
    """Read .h5ad, .zarr, loom or 10x files, gzipped or not. Any other path gives None.

    Repeated symbols in 10x and loom files are numbered, as scanpy does, unless ``duplicates`` is to merge them.
    """
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Variable names are not unique")
        if suffix in _CONTAINERS:
            with _unpacked(path) as unpacked_path:
                adata = _read_container(unpacked_path, suffix, path.name)
        else:
            matrix_path = find_matrix(path)
            if matrix_path is None:
                return None
            adata = read_tenx(matrix_path)
    is_10x_or_loom = suffix not in (".h5ad", ".zarr")
    if is_10x_or_loom and duplicates == "keep" and not adata.var_names.is_unique:
        logger.warning(
            "Repeats of %s are numbered. To merge them, pass %s.",
            listing(repeated_names(adata.var_names), 5),
            option("duplicates", "sum"),
        )
        adata.var_names_make_unique()
    return adata


@contextmanager
def _unpacked(path: Path) -> Iterator[Path]:
    """The path itself or, if it is gzipped, that of an unpacked copy that is removed afterwards."""
    if path.is_dir() or path.suffix.lower() != ".gz":
        yield path
        return
    with tempfile.TemporaryDirectory() as folder:
        copy_path = Path(folder, path.stem)
        with path.open("rb") as packed, copy_path.open("wb") as copy, explaining_damage(path.name):
            shutil.copyfileobj(decompressed(packed, path.stat().st_size, path.name), copy)
        yield copy_path


def _read_container(path: Path, suffix: str, file_name: str) -> ad.AnnData:
    """Read an HDF5 or zarr container, once its arrays are known to be within the limit on size."""
    import h5py
    import zarr

    with _explaining_failure(file_name, suffix):
        if suffix == ".zarr":
            size = _size_in_memory(zarr.open_group(path, mode="r"))
        else:
            with h5py.File(path, "r") as root:
                size = _size_in_memory(root)
                if suffix == ".h5" and "obs" in root:
                    suffix = ".h5ad"  # This is an AnnData under the suffix of a 10x file.
    check_size(size, file_name)
    with _explaining_failure(file_name, suffix):
        if suffix == ".loom":
            return read_loom(path, file_name)
        if suffix == ".h5":
            import scanpy as sc

            return sc.read_10x_h5(path)
        if suffix == ".zarr":
            return ad.read_zarr(path)
        return ad.read_h5ad(path)


def _size_in_memory(group: Any) -> int:
    """The bytes that the arrays of an HDF5 or zarr group would take in memory."""
    size = 0
    for key in group.keys():  # noqa: SIM118
        member = group[key]
        is_array = hasattr(member, "dtype")
        if is_array:
            size += prod(member.shape or ()) * member.dtype.itemsize
        else:
            size += _size_in_memory(member)
    return size


@contextmanager
def _explaining_failure(file_name: str, suffix: str) -> Iterator[None]:
    """Turn the readers' errors into one that names the file."""
    try:
        yield
    except (OSError, KeyError, TypeError, ValueError, AttributeError) as error:
        raise ValueError(f"{file_name} cannot be read as {_CONTAINERS[suffix]} ({error}). Save it again.") from None


def make_writable(adata: ad.AnnData, name: str) -> None:
    """Mend the columns that .h5ad cannot hold, and fail now if the object still could not be saved."""
    adata.obs = _mended(adata.obs)
    adata.var = _mended(adata.var)
    if adata.raw is not None and "_index" in adata.raw.var:
        adata.raw = ad.AnnData(adata.raw.X, var=_mended(adata.raw.var))
    without_matrices = ad.AnnData(obs=adata.obs.copy(), var=adata.var.copy(), uns=dict(adata.uns))
    try:
        write_h5ad(without_matrices, BytesIO())
    except Exception as error:  # The writers of anndata raise errors of many classes.
        raise ValueError(f"The results for {name} could not be saved as .h5ad ({error}). Remove that entry.") from None


def _mended(frame: pd.DataFrame) -> pd.DataFrame:
    """An ``obs`` or ``var`` whose index, headings and columns .h5ad can hold."""
    if "_index" in frame and frame.index.astype(str).str.isdigit().all() and frame["_index"].is_unique:
        frame = frame.set_index("_index")  # SeuratDisk leaves the names there.
    frame = storable_names(frame).rename(index=str)
    for column in frame.columns[frame.dtypes == "object"]:
        if pd.api.types.infer_dtype(frame[column]) != "string":
            warn(f"The column {column!r} holds values of several kinds, and is kept as text.", FileWarning)
            frame[column] = frame[column].map(str, na_action="ignore").astype("category")
    if frame.index.name in frame:
        # The index is stored under its name, which would clash with the column.
        frame = frame.rename_axis(None)
    return frame
