"""Folders and lists of per-sample files."""

from pathlib import Path

import pytest

import driftgrn as dg

pytestmark = pytest.mark.filterwarnings("ignore::driftgrn.exceptions.FileWarning")

FILES = {
    "{}/quant.sf": "Name\tLength\tEffectiveLength\tTPM\tNumReads\nx\t9\t8\t1.5\t{}\ny\t9\t8\t2.5\t{}\n",
    "{}/abundance.tsv": "target_id\tlength\teff_length\test_counts\ttpm\nx\t9\t8\t{}\t1.5\ny\t9\t8\t{}\t2.5\n",
    "{}.genes.results": "gene_id\ttranscript_id(s)\tlength\texpected_count\tTPM\nx\tt1,t2\t9\t{}\t1\ny\tt3\t9\t{}\t2\n",
    "{}_ReadsPerGene.out.tab": "N_unmapped\t5\t5\t5\nN_noFeature\t1\t90\t1\nx\t99\t0\t{}\ny\t99\t1\t{}\n",
    "{}.htseq.counts": "x\t{}\ny\t{}\n__no_feature\t7\n",
    "{}.txt": "x\tESR1\t{}\ny\tPGR\t{}\n__no_feature\t\t7\n",
}
COUNTS = {"a": {"x": 10, "y": 20}, "b": {"x": 30, "y": 40}}


def write(pattern):
    paths = [Path("runs", pattern.format(sample)) for sample in COUNTS]
    for path, counts in zip(paths, COUNTS.values(), strict=True):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(FILES[pattern].format(*counts.values()))
    return paths


@pytest.mark.parametrize("pattern", FILES)
def test_a_folder_a_list_and_one_file_give_the_counts(pattern):
    paths = write(pattern)
    Path("runs/sheet.csv").write_text("id,kind\nb,sick\na,well\n")
    Path("runs/empty.txt").touch()
    assert dg.read_bulk("runs", "runs/sheet.csv").obs["kind"].to_dict() == {"a": "well", "b": "sick"}
    for source in ("runs", paths):
        assert dg.read_bulk(source).to_df().to_dict("index") == COUNTS
    assert dg.read_bulk(paths[1]).to_df().to_dict("index") == {"b": COUNTS["b"]}


def test_transcripts_are_told_how_to_become_genes():
    write("{}/quant.sf")
    with pytest.warns(UserWarning, match="transcripts.*symbols=.*duplicates='sum'"):
        dg.read_bulk("runs")
    assert dg.read_bulk("runs", symbols={"x": "G", "y": "G"}, duplicates="sum").X.tolist() == [[30], [70]]


def test_rows_are_joined_by_id_and_must_agree():
    second = write("{}.htseq.counts")[1]
    second.write_text("__no_feature\t7\ny\t40\nx\t30\n")
    assert dg.read_bulk("runs").to_df().to_dict("index") == COUNTS
    second.write_text("x\t30\n")
    with pytest.raises(ValueError, match="other rows.*'y'"):
        dg.read_bulk("runs")
    write("{}/quant.sf")
    with pytest.raises(ValueError, match="one kind"):
        dg.read_bulk("runs")


def test_a_file_that_went_through_a_spreadsheet_is_still_one_sample():
    Path("s.csv").write_text("Results\nTPM,Est Counts,Target ID\n1.5,10,x\n2.5,20,y\n")
    assert dg.read_bulk("s.csv").to_df().to_dict("index") == {"s": COUNTS["a"]}
