"""The three files of a 10x matrix, as Cell Ranger, STARsolo and GEO name them, zipped or not."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse

from .._data.messages import listing, logger
from ._streams import check_size, decompressed, explaining_damage
from ._table import open_table

_MATRIX = re.compile(r"(?!\.)(.*?)(matrix)?(.*)\.mtx(\.gz)?", re.IGNORECASE)
_HEADING = re.compile(r"|x|(cell|gene)?[\W_]?(barcode|id|name|symbol|gene|cell)s?", re.IGNORECASE)
_PART = r"(.*?)({})(.*)\.(tsv|csv|txt)(\.gz)?"
_BYTES_PER_ENTRY = 24  # while it is read


def find_matrix(path: Path) -> Path | None:
    """The one matrix that a path names or holds. In a pipeline's folder, the filtered one is preferred."""
    if not path.is_dir():
        return path if _MATRIX.fullmatch(path.name) else None
    for depth in ("*", "*/*", "*/*/*"):
        found = sorted(file for file in path.glob(f"{depth}.mtx*") if _MATRIX.fullmatch(file.name))
        found = [file for file in found if "matrix" in file.name.lower()] or found
        found = [file for file in found if "filtered" in file.relative_to(path).as_posix()] or found
        found = [file for file in found if file.with_name(f"{file.name}.gz") not in found]
        if len(found) > 1:
            raise ValueError(
                f"{path.name} holds the 10x files of {len(found)} samples: "
                f"{listing((file.relative_to(path) for file in found), 4)}. "
                "Name one of those files, or join the samples with anndata.concat."
            )
        if found:
            return found[0]
    return None


def read_tenx(path: Path) -> AnnData:
    """Cells by genes. Features that are not genes, such as antibodies and guides, are left out."""
    from scipy.io import mmread

    features, barcodes = (_rows(_beside(path, words)) for words in ("features|genes", "barcodes|cells"))
    with path.open("rb") as packed, explaining_damage(path.name):
        stream = decompressed(packed, path.stat().st_size, path.name)
        try:
            sizes = next(line for line in stream if line.strip() and not line.startswith(b"%")).split()
            stream.seek(0)
            check_size(_BYTES_PER_ENTRY * int(sizes[-1]), path.name)
            matrix = sparse.csr_matrix(mmread(stream), dtype=np.float32)
        except (ValueError, OverflowError, StopIteration) as error:
            if "limit" in str(error):
                raise
            raise ValueError(f"{path.name} is damaged or cut off ({error}). Download or save it again.") from None
    if matrix.shape == (len(features), len(barcodes)):
        matrix = matrix.T.tocsr()
    elif matrix.shape != (len(barcodes), len(features)):
        raise ValueError(
            f"{path.name} is {matrix.shape[0]:,} by {matrix.shape[1]:,}, but the files beside it name "
            f"{len(features):,} "
            f"genes and {len(barcodes):,} cells. Get all three from one run."
        )
    genes = np.array([len(row) < 3 or row[2] == "Gene Expression" for row in features])
    if genes.any() and not genes.all():
        logger.warning("%d features of %s are not genes, and are left out.", np.sum(~genes), path.name)
        features, matrix = [row for row, gene in zip(features, genes, strict=True) if gene], matrix[:, genes]
    var = pd.DataFrame({"gene_ids": [row[0] for row in features]}, [row[:2][-1] for row in features])
    return AnnData(matrix, pd.DataFrame(index=[row[-1] if row[0].isdigit() else row[0] for row in barcodes]), var)


def _beside(matrix: Path, words: str) -> Path:
    """The file of genes or of cells that shares the matrix's prefix, or else the only one in its folder."""
    files = {
        file: found
        for file in sorted(matrix.parent.iterdir())
        if not file.name.startswith(".") and (found := re.fullmatch(_PART.format(words), file.name, re.IGNORECASE))
    }
    stem = re.sub(r"matrix|\.mtx(\.gz)?$|[\W_]", "", matrix.name, flags=re.IGNORECASE)
    own = [file for file, found in files.items() if re.sub(r"[\W_]", "", found[1] + found[3]) == stem]
    if not own and len(files) != 1:
        name = words.partition("|")[0]
        raise ValueError(
            f"{matrix.name} has no {name}.tsv beside it with the same prefix. Put all three files in one folder."
        )
    return (own or list(files))[0]


def _rows(path: Path) -> list[list[str]]:
    with open_table(path) as table:
        rows = [row.trimmed for row in table.rows_after(-1)]
    rows = rows[1:] if _HEADING.fullmatch(rows[0][-1]) or _HEADING.fullmatch(rows[0][0]) else rows
    return [[*row[:2], " ".join(row[2:])] for row in rows] if table.delimiter == " " and len(rows[0]) > 2 else rows
