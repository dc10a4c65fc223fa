"""A table is read as what it is, or refused. It is never read as something else."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import driftgrn as dg

pytestmark = pytest.mark.filterwarnings("ignore::driftgrn.exceptions.FileWarning")


def written(text, name="table.txt"):
    Path(name).write_bytes(text.encode())
    return name


GENES = [
    ["ESR1", "IDS", "PGR", "AR", "MAX", "SET"],
    ["thrL", "thrA", "yaaX", "dnaK", "rep", "lacZ"],
    [f"ENSG{number:011}.{number % 7}" for number in range(90, 96)],
    ["2099", "5241", "367", "7421", "890", "595"],
]
SAMPLES = [[f"S{at}" for at in range(5)], ["liver", "KO_1", "wt2", "a b", "x-3"], ["11", "7", "301", "45", "2"]]


def random_table(rng):
    """The text of a table in a random layout and dialect, what it holds, and the options to read it with."""
    genes, samples = (
        list(rng.permutation(pool[rng.integers(len(pool))])[: rng.integers(2, 6)]) for pool in (GENES, SAMPLES)
    )
    values = rng.integers(0, 900, (len(samples), len(genes))) / rng.choice([1, 4])
    truth, flipped = pd.DataFrame(values, samples, genes), bool(rng.integers(2))
    frame = (truth if flipped else truth.T).map("{:g}".format)
    ids = str(rng.choice(["sample", "patient_id"] if flipped else ["gene", "gene_id", "Symbol"]))
    extras = (
        {"tissue": "gut", "age": "41"}
        if flipped
        else {"description": "a gene", "Length": "1200", "padj": "0.5", "chr": "X"}
    )
    for name, cell in [(ids, frame.index), *(extra for extra in extras.items() if rng.random() < 0.4)]:
        frame.insert(rng.choice([0, rng.integers(frame.shape[1] + 1)]), name, cell)
    rows = [list(frame.columns), *frame.to_numpy().tolist()]
    if rng.random() < 0.25:
        rows = [[str(at or ""), *row] for at, row in enumerate(rows)]
    elif rng.random() < 0.15:
        rows = rows[1:]
    elif rows[0][0] == ids and rng.random() < 0.4:
        rows[0] = [""] * rng.integers(2) + rows[0][1:]
    delimiter, quote = rng.choice(["\t", ",", ";"]), rng.choice(["", '"'])
    if delimiter == ";":
        rows = [[cell.replace(".", ",") if cell.replace(".", "").isdigit() else cell for cell in row] for row in rows]
    lines = [
        rng.choice(["", "# a comment"]),
        *(delimiter.join(f"{quote}{cell}{quote}" for cell in row) for row in rows),
    ]
    return (
        str(rng.choice(["\n", "\r\n"])).join(lines).encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"])),
        truth,
        flipped,
    )


def outcome(seed):
    content, truth, flipped = random_table(np.random.default_rng(seed))
    Path("table.txt").write_bytes(content)
    try:
        found = dg.read_bulk("table.txt", samples_in_rows=flipped).to_df()
    except ValueError:
        return "refused"
    same = (list(found.index), list(found.columns)) == (list(truth.index), list(truth.columns))
    return "read" if same and np.array_equal(found, truth) else "misread"


@settings(max_examples=400)
@given(st.integers(0, 2**32))
def test_a_random_table_reads_back_equal_or_is_refused(seed):
    assert outcome(seed) != "misread"


def test_most_random_tables_are_read():
    assert [outcome(seed) for seed in range(100)].count("read") > 80


def test_the_decision_is_recorded_and_logged(caplog):
    path = written("Counts\na,b,symbol,Length\nctrl,drug,treatment,\n51,22,ESR1,900\n4,2,PGR,800\n")
    with caplog.at_level("INFO", "driftgrn"):
        adata = dg.read_bulk(path)
    assert adata.to_df().to_dict("index") == {"a": {"ESR1": 51, "PGR": 4}, "b": {"ESR1": 22, "PGR": 2}}
    assert adata.obs["treatment"].tolist() == ["ctrl", "drug"]
    record = adata.uns["layout"]
    assert (record["header_row"], record["id_column"], list(record["annotation_columns"])) == (2, "symbol", ["Length"])
    assert "id_column 'symbol'" in caplog.text


def test_plain_gene_names_settle_the_orientation():
    assert dg.read_bulk(written("id,ESR1,PGR,AR\na,1.5,2,3\nb,4,5,6\n")).to_df().loc["b", "PGR"] == 5
    assert dg.read_bulk(written("gene,ESR1,PGR,AR\nA2M,1.5,2,3\n")).var_names.tolist() == ["A2M"]
    with pytest.raises(ValueError, match="samples_in_rows unset"):
        dg.read_bulk(written("id,a,b\nESR1,1.5,2\nPGR,4,5\n"), samples_in_rows=True)


@pytest.mark.parametrize(
    ("text", "match"),
    [
        ("locus\tS1\tS2\tS3\tnote\n51\t1\t2\t3\tx\n72\t4\t5\t6\ty\n", "could hold ids or values"),
        ("S1\tS2\tS3\n51\t1\t2\n72\t4\t5\n", "column of names"),
        ("g1\tA1\t7\t8\ng2\tB2\t9\t3\n", "header row"),
        ("#1.2\n1\t3\nName\tDescription\ta\tb\nX\tx\t1\t2\n", "declares 3 samples"),
    ],
)
def test_two_plausible_readings_are_refused(text, match):
    with pytest.raises(ValueError, match=match):
        dg.read_bulk(written(text))


def test_a_gct_keeps_every_sample_and_its_annotation():
    assert dg.read_bulk(written("#1.2\n1\t2\nName\ta\tb\nX\t1\t2\n")).X.tolist() == [[1], [2]]
    adata = dg.read_bulk(written("#1.3\n1\t2\t1\t1\nid\tnote\ta\tb\ndose\tna\t5\t10\nX\tx\t1\t2\n"))
    assert (adata.X.tolist(), adata.obs["dose"].tolist()) == ([[1], [2]], [5, 10])


def test_row_numbers_never_outvote_a_sheets_ids():
    table = written("gene,1,2,3\nX,1.5,2,3\n")
    obs = dg.read_bulk(table, written(",sample,kind\n1,3,c\n2,1,a\n3,8,h\n", "sheet.csv")).obs
    assert obs["kind"].dropna().to_dict() == {"1": "a", "3": "c"}
    with pytest.raises(ValueError, match="sample_id="):
        dg.read_bulk(table, written(",tube,kind\n1,3,c\n2,1,a\n3,8,h\n", "sheet.csv"))


SERIES = (
    '!Sample_title\t"one"\t"two"\n!Sample_geo_accession\t"GSM1"\t"GSM2"\n!Sample_status\t"Public"\t"Public"\n'
    '!Sample_description\t"a\rb"\t"c\rd"\n!Sample_characteristics_ch1\t"status: sick"\t"status: well"\n'
    '!Sample_characteristics_ch2\t"status: pool"\t"status: pool"\n'
    '!series_matrix_table_begin\n"ID_REF"\t"GSM1"\t"GSM2"\n!series_matrix_table_end\n'
)


@pytest.mark.parametrize("header", ["GSM2\tGSM1", "two\tone", "GSM2_b.txt\tGSM1_a.txt"])
def test_a_series_matrix_is_the_sheet_of_its_counts(header):
    obs = dg.read_bulk(written(f"gene\t{header}\nX\t1\t2\n"), written(SERIES, "series.txt")).obs
    assert obs[["status", "status_ch2", "Sample_status", "description"]].iloc[0].tolist() == [
        "well",
        "pool",
        "Public",
        "c d",
    ]
    with pytest.raises(ValueError, match="supplementary"):
        dg.read_bulk("series.txt")


def test_a_platform_table_gives_symbols_and_not_titles():
    table, rows = written("id\ta\np1\t1.5\np2\t2\n"), "p1\tfirst thing\tESR1\np2\tsecond thing\tA /// B\n"
    assert dg.read_bulk(table, symbols=written(f"ID\tTitle\tGene Symbol\n{rows}", "gpl")).var_names.tolist() == [
        "ESR1",
        "p2",
    ]
    with pytest.raises(ValueError, match="which column"):
        dg.read_bulk(table, symbols=written(rows, "gpl"))
