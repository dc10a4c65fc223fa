"""The three files of a 10x matrix, as Cell Ranger, STARsolo and GEO name them, zipped or not."""

import re
from itertools import compress
from pathlib import Path

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse

from .._data.messages import listing, logger
from ._headings import without_punctuation
from ._streams import FOLDER_DEPTHS, check_size, decompressed, explaining_damage
from ._table import open_table

_MATRIX_NAME = re.compile(r"(?!\.).*\.mtx(\.gz)?", re.IGNORECASE)
_HEADING = re.compile(r"|x|(cell|gene)?[\W_]?(barcode|id|name|symbol|gene|cell)s?", re.IGNORECASE)
_BYTES_PER_ENTRY = 24  # An entry of the matrix takes this much memory while it is read.


def find_matrix(path: Path) -> Path | None:
    """The one matrix that a path names or holds. In a pipeline's folder, the filtered one is preferred."""
    if not path.is_dir():
        return path if _MATRIX_NAME.fullmatch(path.name) else None
    for depth in FOLDER_DEPTHS:
        matrices = _preferred_matrices(path, depth)
        if len(matrices) > 1:
            raise ValueError(
                f"{path.name} holds the 10x files of {len(matrices)} samples: "
                f"{listing((file.relative_to(path) for file in matrices), 4)}. "
                "Name one of those files, or join the samples with anndata.concat."
            )
        if matrices:
            return matrices[0]
    return None


def _preferred_matrices(folder: Path, depth: str) -> list[Path]:
    """The matrices at one depth. Each preference narrows them only if it leaves any."""
    files = sorted(file for file in folder.glob(f"{depth}.mtx*") if _MATRIX_NAME.fullmatch(file.name))
    files = [file for file in files if "matrix" in file.name.lower()] or files
    files = [file for file in files if "filtered" in file.relative_to(folder).as_posix()] or files
    # A file that lies beside its own gzipped copy is not a second sample.
    return [file for file in files if file.with_name(f"{file.name}.gz") not in files]


def read_tenx(path: Path) -> AnnData:
    """Cells by genes. Features that are not genes, such as antibodies and guides, are left out."""
    # A feature's row has its id, and then perhaps its symbol and its type.
    features = _rows(_companion_file(path, "features", "genes"))
    barcodes = _rows(_companion_file(path, "barcodes", "cells"))
    matrix = _read_matrix_market(path)
    if matrix.shape == (len(features), len(barcodes)):
        matrix = matrix.T.tocsr()
    elif matrix.shape != (len(barcodes), len(features)):
        raise ValueError(
            f"{path.name} is {matrix.shape[0]:,} by {matrix.shape[1]:,}, but the files beside it name "
            f"{len(features):,} genes and {len(barcodes):,} cells. Get all three from one run."
        )

    is_gene = np.array([len(row) < 3 or row[2] == "Gene Expression" for row in features])
    if is_gene.any() and not is_gene.all():
        logger.warning("%d features of %s are not genes, and are left out.", np.sum(~is_gene), path.name)
        features = list(compress(features, is_gene))
        matrix = matrix[:, is_gene]

    gene_ids = [row[0] for row in features]
    gene_names = [row[1] if len(row) > 1 else row[0] for row in features]
    # A number at the start of a barcode's row is only the row's number.
    cell_names = [row[-1] if row[0].isdigit() else row[0] for row in barcodes]
    var = pd.DataFrame({"gene_ids": gene_ids}, index=gene_names)
    return AnnData(matrix, obs=pd.DataFrame(index=cell_names), var=var)


def _read_matrix_market(path: Path) -> sparse.csr_matrix:
    """The matrix in the file's own orientation, once its declared size is known to be within the limit."""
    from scipy.io import mmread

    with path.open("rb") as packed, explaining_damage(path.name):
        stream = decompressed(packed, path.stat().st_size, path.name)
        try:
            line_of_sizes = next(line for line in stream if line.strip() and not line.startswith(b"%"))
            stream.seek(0)
            n_entries = int(line_of_sizes.split()[-1])
            check_size(_BYTES_PER_ENTRY * n_entries, path.name)
            return sparse.csr_matrix(mmread(stream), dtype=np.float32)
        except (ValueError, OverflowError, StopIteration) as error:
            is_past_size_limit = "limit" in str(error)
            if is_past_size_limit:
                raise
            raise ValueError(f"{path.name} is damaged or cut off ({error}). Download or save it again.") from None


def _companion_file(matrix: Path, usual_word: str, other_word: str) -> Path:
    """The file that has one of these words in its name and is of the matrix's sample, or else the only such file.

    A file's sample is what its name has beside the word and the extensions, as ``GSM1`` in ``GSM1_genes.tsv``.
    """
    companion_name = re.compile(
        rf"(?!\.)(?P<before>.*?)({usual_word}|{other_word})(?P<after>.*)\.(tsv|csv|txt)(\.gz)?", re.IGNORECASE
    )
    matrix_sample = without_punctuation(re.sub(r"matrix|\.mtx(\.gz)?$", "", matrix.name, flags=re.IGNORECASE))
    candidates = []
    for file in sorted(matrix.parent.iterdir()):
        name = companion_name.fullmatch(file.name)
        if name is None:
            continue
        if without_punctuation(name["before"] + name["after"]) == matrix_sample:
            return file
        candidates.append(file)
    if len(candidates) != 1:
        raise ValueError(
            f"{matrix.name} has no {usual_word}.tsv beside it with the same prefix. Put all three files in one folder."
        )
    return candidates[0]


def _rows(path: Path) -> list[list[str]]:
    """The cells of a file of features or barcodes, without any header."""
    with open_table(path) as table:
        rows = [row.trimmed for row in table.rows()]
    has_header = _HEADING.fullmatch(rows[0][0]) or _HEADING.fullmatch(rows[0][-1])
    if has_header:
        rows = rows[1:]
    if table.delimiter == " " and len(rows[0]) > 2:
        # A type such as "Gene Expression" has been split at its space.
        return [[*row[:2], " ".join(row[2:])] for row in rows]
    return rows
