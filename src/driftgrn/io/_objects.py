"""Files that hold a whole object, read through their usual readers, and made fit to be saved again."""

import re
import tempfile
from pathlib import Path

import anndata as ad
import pandas as pd

from .._data.messages import warn
from ..exceptions import FileWarning
from ._sheet import storable_names

_MATRIX = re.compile(r"(.*)matrix\.mtx(\.gz)?")


def read_object(path: Path) -> ad.AnnData | None:
    """Read .h5ad, .zarr, loom or 10x files. Any other path gives None."""
    matrices = [
        found for file in (path.iterdir() if path.is_dir() else [path]) if (found := _MATRIX.fullmatch(file.name))
    ]
    suffix = path.suffix.lower()
    if not matrices and suffix not in (".h5ad", ".zarr", ".loom", ".h5"):
        return None
    if len(matrices) > 1:
        raise ValueError(f"{path.name} holds the 10x files of {len(matrices)} samples. Join them with anndata.concat.")
    reader = (
        "scanpy.read_10x_mtx"
        if matrices
        else {".loom": "anndata.io.read_loom", ".h5": "scanpy.read_10x_h5"}.get(suffix)
    )
    try:
        if reader is None:
            return ad.read_zarr(path) if suffix == ".zarr" else ad.read_h5ad(path)
        if suffix == ".loom":
            return _read_loom(path)
        import scanpy as sc

        if matrices:
            return sc.read_10x_mtx(path if path.is_dir() else path.parent, prefix=matrices[0][1])
        adata = sc.read_10x_h5(path)
        adata.var_names_make_unique()
        return adata
    except ImportError:
        raise ValueError(f"{reader} needs loompy to read {path.name}. Install it: pip install loompy.") from None
    except (OSError, KeyError, TypeError, ValueError) as error:
        raise ValueError(
            f"{path.name} cannot be read {f'by {reader}' if reader else 'as AnnData'} ({error}). Save it again."
        ) from None


def _read_loom(path: Path) -> ad.AnnData:
    from anndata.io import read_loom

    return read_loom(path)


def make_writable(adata: ad.AnnData, name: str) -> None:
    """Mend the columns that .h5ad cannot hold, and fail now if the object still could not be saved."""
    adata.obs, adata.var = _mended(adata.obs), _mended(adata.var)
    if adata.raw is not None and "_index" in adata.raw.var:
        adata.raw = ad.AnnData(adata.raw.X, var=_mended(adata.raw.var))
    skeleton = ad.AnnData(obs=adata.obs.copy(), var=adata.var.copy(), uns=dict(adata.uns))
    with tempfile.TemporaryDirectory() as folder, ad.settings.override(allow_write_nullable_strings=True):
        try:
            skeleton.write_h5ad(Path(folder, "trial.h5ad"))
        except Exception as error:  # anndata's writers raise many kinds
            raise ValueError(
                f"The results for {name} could not be saved as .h5ad ({error}). Remove that entry."
            ) from None


def _mended(frame: pd.DataFrame) -> pd.DataFrame:
    if "_index" in frame and frame.index.astype(str).str.isdigit().all() and frame["_index"].is_unique:
        frame = frame.set_index("_index")  # SeuratDisk leaves the names there
    frame = storable_names(frame).rename(index=str)
    for column in frame.columns[frame.dtypes == "object"]:
        if pd.api.types.infer_dtype(frame[column]) != "string":
            warn(f"The column {column!r} holds values of several kinds, and is kept as text.", FileWarning)
            frame[column] = frame[column].map(str, na_action="ignore").astype("category")
    return frame.rename_axis(None) if frame.index.name in frame else frame
