"""Files that hold a whole object, read through their usual readers, and made fit to be saved again."""

import shutil
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from io import BytesIO
from math import prod
from pathlib import Path
from typing import Any

import anndata as ad
import pandas as pd

from .._data.messages import listing, logger, option, warn
from ..exceptions import FileWarning
from ._h5ad import write_h5ad
from ._loom import read_loom
from ._sheet import storable_names
from ._streams import check_size, decompressed, explaining_damage
from ._tenx import find_matrix, read_tenx

_READERS = {".h5ad": "AnnData", ".zarr": "AnnData", ".loom": "a loom file", ".h5": "a 10x file"}


def read_object(path: Path, duplicates: str = "keep") -> ad.AnnData | None:
    """Read .h5ad, .zarr, loom or 10x files, gzipped or not. Any other path gives None.

    Repeated symbols in 10x and loom files are numbered, as scanpy does, unless ``duplicates`` is to merge them.
    """
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Variable names are not unique")
        if suffix in _READERS:
            with _unpacked(path) as plain:
                adata = _read_container(plain, suffix, path.name)
        elif matrix := find_matrix(path):
            adata = read_tenx(matrix)
        else:
            return None
    if suffix not in (".h5ad", ".zarr") and duplicates == "keep" and not adata.var_names.is_unique:
        repeated = adata.var_names[adata.var_names.duplicated()].unique()
        logger.warning(
            "Repeats of %s are numbered. To merge them, pass %s.", listing(repeated, 5), option("duplicates", "sum")
        )
        adata.var_names_make_unique()
    return adata


@contextmanager
def _unpacked(path: Path) -> Iterator[Path]:
    if path.is_dir() or path.suffix.lower() != ".gz":
        yield path
        return
    with tempfile.TemporaryDirectory() as folder:
        with path.open("rb") as packed, Path(folder, path.stem).open("wb") as plain, explaining_damage(path.name):
            shutil.copyfileobj(decompressed(packed, path.stat().st_size, path.name), plain)
        yield Path(folder, path.stem)


def _read_container(path: Path, suffix: str, name: str) -> ad.AnnData:
    import h5py
    import zarr

    with (
        _explaining(name, suffix),
        nullcontext(zarr.open_group(path, mode="r")) if suffix == ".zarr" else h5py.File(path, "r") as root,
    ):
        size, suffix = _size(root), ".h5ad" if suffix == ".h5" and "obs" in root else suffix
    check_size(size, name)
    with _explaining(name, suffix):
        if suffix == ".loom":
            return read_loom(path, name)
        if suffix == ".h5":
            import scanpy as sc

            return sc.read_10x_h5(path)
        return ad.read_zarr(path) if suffix == ".zarr" else ad.read_h5ad(path)


def _size(group: Any) -> int:
    """The bytes that the arrays of an HDF5 or zarr group would take in memory."""
    members = (group[key] for key in group.keys())  # noqa: SIM118
    return sum(prod(own.shape or ()) * own.dtype.itemsize if hasattr(own, "dtype") else _size(own) for own in members)


@contextmanager
def _explaining(name: str, suffix: str) -> Iterator[None]:
    try:
        yield
    except (OSError, KeyError, TypeError, ValueError, AttributeError) as error:
        raise ValueError(f"{name} cannot be read as {_READERS[suffix]} ({error}). Save it again.") from None


def make_writable(adata: ad.AnnData, name: str) -> None:
    """Mend the columns that .h5ad cannot hold, and fail now if the object still could not be saved."""
    adata.obs, adata.var = _mended(adata.obs), _mended(adata.var)
    if adata.raw is not None and "_index" in adata.raw.var:
        adata.raw = ad.AnnData(adata.raw.X, var=_mended(adata.raw.var))
    skeleton = ad.AnnData(obs=adata.obs.copy(), var=adata.var.copy(), uns=dict(adata.uns))
    try:
        write_h5ad(skeleton, BytesIO())
    except Exception as error:  # anndata's writers raise many kinds
        raise ValueError(f"The results for {name} could not be saved as .h5ad ({error}). Remove that entry.") from None


def _mended(frame: pd.DataFrame) -> pd.DataFrame:
    if "_index" in frame and frame.index.astype(str).str.isdigit().all() and frame["_index"].is_unique:
        frame = frame.set_index("_index")  # SeuratDisk leaves the names there
    frame = storable_names(frame).rename(index=str)
    for column in frame.columns[frame.dtypes == "object"]:
        if pd.api.types.infer_dtype(frame[column]) != "string":
            warn(f"The column {column!r} holds values of several kinds, and is kept as text.", FileWarning)
            frame[column] = frame[column].map(str, na_action="ignore").astype("category")
    return frame.rename_axis(None) if frame.index.name in frame else frame
