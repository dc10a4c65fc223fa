"""Folders and files as pipelines leave them."""

import gzip
import tracemalloc
from pathlib import Path

import h5py
import numpy as np
import pytest

import driftgrn as dg
from driftgrn.io._objects import read_object
from driftgrn.io._study import is_study

COUNTS = np.array([[1, 0, 2], [0, 3, 4]])


def write(name, rows, separator="\t"):
    (path := Path(name)).parent.mkdir(parents=True, exist_ok=True)
    text = "".join(separator.join(map(str, row)) + "\n" for row in rows).encode()
    path.write_bytes(gzip.compress(text) if path.suffix == ".gz" else text)
    return path


def salmon(name, ids, counts):
    write(
        name,
        [
            ["Name", "Length", "EffectiveLength", "TPM", "NumReads"],
            *([i, 9, 9, 1, c] for i, c in zip(ids, counts, strict=True)),
        ],
    )


@pytest.mark.parametrize("odd", [(9, 1), (5, 5)])
def test_libraries_of_another_kit_make_all_unstranded(odd):
    for name, strands in {"a": (1, 9), "b": odd, "c": (1, 9)}.items():
        write(f"star/{name}.ReadsPerGene.out.tab", [["N_unmapped", 5, 5, 5], ["AR", 10, *strands]])
    with pytest.warns(dg.exceptions.FileWarning, match="'b' are stranded differently"):
        assert dg.read_bulk("star").X.tolist() == [[10]] * 3


def test_a_sheet_may_name_the_files_and_lie_among_them():
    for name in "ab":
        salmon(f"quant/{name}/quant.genes.sf", ["AR", "PGR"], [1, 2])
    sheet = write(
        "quant/meta_data.txt", [["files", "status"], ["results\\b\\quant.sf", "ill"], ["results/a/quant.sf", "well"]]
    )
    assert dg.read_bulk("quant", sheet).obs["status"].to_dict() == {"a": "well", "b": "ill"}
    assert not is_study(Path("quant"))


@pytest.mark.parametrize("by_gene", [False, True])
@pytest.mark.parametrize("columns", [(0, 2), (0, 1, 2), (0, 4, 3, 2)])
def test_transcripts_become_genes(by_gene, columns):
    rows = [
        [f"ENST{at:011}", f"G{at // 2}-20{at}", f"G{at // 2}", f"ENSG{at // 2:011}", "protein_coding"]
        for at in range(4)
    ]
    for name in "ab":
        salmon(f"quant/{name}/quant.sf", [row[0] for row in rows], [1, 2, 3, 4])
        if by_gene:
            salmon(f"quant/{name}/quant.genes.sf", ["G0", "G1"], [3, 7])
    table = write("t2g.tsv", [[row[at] for at in columns if not by_gene or at != 3] for row in rows])
    assert dg.read_bulk("quant", symbols=table, duplicates="sum").to_df().loc["a"].to_dict() == {"G0": 3, "G1": 7}


def test_unassigned_reads_are_no_genes_in_columns_either():
    table = write("counts.csv", [["sample", "AR", "X__no_feature", "ambiguous", "PGR"], ["a", 1, 90, 9, 2]], ",")
    assert dg.read_bulk(table, samples_in_rows=True).to_df().loc["a"].to_dict() == {"AR": 1, "PGR": 2}


def test_per_sample_files_need_under_three_times_their_matrix():
    for sample in range(100):
        write(
            f"star/{sample}.ReadsPerGene.out.tab",
            [["N_unmapped", 5, 5, 5], *([f"G{at}", 10, 1, 9] for at in range(1_500))],
        )
    tracemalloc.start()
    size = dg.read_bulk("star").X.nbytes
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 3 * size


def tenx(matrix, features, barcodes, *, by_cell=False):
    values = COUNTS if by_cell else COUNTS.T
    entries = [(i + 1, j + 1, values[i, j]) for i, j in zip(*values.nonzero(), strict=True)]
    write(matrix, [["%%MatrixMarket matrix coordinate integer general"], [*values.shape, len(entries)], *entries], " ")
    write(
        features,
        [[f"id{at}", name, "Gene Expression"][: 2 + ("features" in features)] for at, name in enumerate("ABA")],
    )
    write(barcodes, [["barcode"]] * by_cell + [["AAC-1"], ["AAG-1"]])


@pytest.mark.parametrize(
    ("files", "path"),
    [
        ("run/matrix.mtx run/features.tsv run/barcodes.tsv", "run"),
        ("run/GSM1_matrix.mtx.gz run/GSM1_genes.tsv.gz run/GSM1_barcodes.tsv", "run"),
        ("run/filtered/hg19/matrix.mtx run/filtered/hg19/genes.tsv run/filtered/hg19/barcodes.tsv", "run"),
        ("run/GSE1_counts.mtx run/GSE1_genes.txt run/GSE1_cells.txt", "run/GSE1_counts.mtx"),
    ],
)
def test_10x_files(files, path):
    tenx(*files.split(), by_cell="counts" in files)
    adata = read_object(Path(path))
    assert (list(adata.obs_names), list(adata.var_names)) == (["AAC-1", "AAG-1"], ["A", "B", "A-1"])
    np.testing.assert_array_equal(adata.X.toarray(), COUNTS)
    assert list(read_object(Path(path), "sum").var_names) == list("ABA")


def test_one_of_several_10x_samples_can_be_named():
    for name in "ab":
        tenx(*(f"run/{name}_{part}" for part in ("matrix.mtx", "features.tsv", "barcodes.tsv")))
    with pytest.raises(ValueError, match="Name one of those files"):
        read_object(Path("run"))
    assert read_object(Path("run/b_matrix.mtx")).shape == (2, 3)


def loom(genes="Gene", cells="CellID"):
    with h5py.File("cells.loom", "w") as file:
        file["matrix"], file["layers/spliced"] = COUNTS.T, COUNTS.T * 0
        file[f"row_attrs/{genes}"], file[f"col_attrs/{cells}"] = np.array(list("ABC"), "S"), ["x", "y"]
        file["col_attrs/RegulonsAUC"] = np.ones(2, [("A(+)", "f4"), ("B(+)", "f4")])
    Path("cells.loom.gz").write_bytes(gzip.compress(Path("cells.loom").read_bytes()))


@pytest.mark.parametrize("names", [("Gene", "CellID"), ("var_names", "obs_names"), ("my_labels", "cell_names")])
@pytest.mark.parametrize("path", ["cells.loom", "cells.loom.gz"])
def test_loom_files(names, path):
    loom(*names)
    adata = read_object(Path(path))
    assert adata.to_df().to_dict("split") == {"index": ["x", "y"], "columns": list("ABC"), "data": COUNTS.tolist()}
    assert adata.obsm["RegulonsAUC"].shape == (2, 2)


@pytest.mark.parametrize("path", ["cells.loom", "cells.h5ad", "cells.zarr", "run"])
def test_the_size_limit_holds_for_every_format(path, cohort, monkeypatch):
    loom()
    cohort.write_h5ad("cells.h5ad")
    cohort.write_zarr("cells.zarr")
    tenx("run/matrix.mtx", "run/genes.tsv", "run/barcodes.tsv")
    monkeypatch.setattr(dg.settings, "max_unpacked_bytes", 90)
    with pytest.raises(ValueError, match="more than the limit"):
        read_object(Path(path))
