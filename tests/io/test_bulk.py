import gzip
import io
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import driftgrn as dg

CLEAN = "gene\ts1\tsé2\ts3\nESR1\t1.5\t2\t3\nPGR\t4\t-5.25\tNA\nAR\t7\t8\t1e-3\n"
EXPECTED = pd.DataFrame([[1.5, 4, 7], [2, -5.25, 8], [3, np.nan, 1e-3]], ["s1", "sé2", "s3"], ["ESR1", "PGR", "AR"])


def written(content, name="table.txt"):
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    return name


def workbook(text, offset=0):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"] = "About this file"
    page = book.create_sheet("values")
    for row, line in enumerate(text.splitlines(), 1 + offset):
        for column, cell in enumerate(line.split("\t"), 1 + offset):
            page.cell(
                row,
                column,
                None if cell == "NA" else float(cell) if cell[-1].isdigit() and cell[0] in "-0123456789" else cell,
            )
    book.save(buffer)
    return buffer.getvalue()


def by_line(change):
    return "".join(change(line.split("\t")) + "\n" for line in CLEAN.splitlines())


FORMS = {
    "csv": CLEAN.replace("\t", ","),
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "windows code page": CLEAN.encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last newline": CLEAN.rstrip(),
    "decimal commas": CLEAN.replace("\t", ";").replace(".", ","),
    "quoted decimal commas": by_line(lambda cells: ",".join(f'"{cell}"' for cell in cells)).replace(".", ","),
    "sep line": "sep=;\n" + CLEAN.replace("\t", ";"),
    "title": "Counts, final version\n\n" + CLEAN,
    "padded title": "Counts,,,\n,,,\n" + CLEAN.replace("\t", ","),
    "comments": "# made today\n" + CLEAN + "# end\n",
    "commented header": "#" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\t\t\t\n\n"),
    "padding": by_line(lambda cells: "\t".join(f" {cell}\u00a0" for cell in cells)),
    "trailing delimiters": CLEAN.replace("\n", "\t\t\n"),
    "empty corner": CLEAN.removeprefix("gene"),
    "r header": CLEAN.removeprefix("gene\t"),
    "r spaces": CLEAN.removeprefix("gene\t").replace("\t", " "),
    "row numbers": "".join(f"{at or ''}\t{line}\n" for at, line in enumerate(CLEAN.splitlines())),
    "annotation last": by_line(lambda cells: "\t".join([*cells, "description" if cells[0] == "gene" else "a, b"])),
    "gct": "#1.2\n3\t3\n"
    + by_line(lambda c: "\t".join(["Name", "Description", *c[1:]] if c[0] == "gene" else [c[0], "na", *c[1:]])),
    "featurecounts": "# Program:featureCounts\n"
    + by_line(
        lambda c: "\t".join([c[0], "Chr\tStart\tEnd\tStrand\tLength" if c[0] == "gene" else "1\t5\t9\t+\t4", *c[1:]])
    ),
    "names last": by_line(lambda cells: "\t".join([*cells[1:], cells[0]])),
    "totals": CLEAN + "Total\t1\t2\t3\n",
    "decomposed accents": CLEAN.replace("é", "e\u0301"),
    "full-width digits": CLEAN.replace("1.5", "\uff11\uff0e\uff15"),
    "htseq": CLEAN + "__no_feature\t9\t9\t9\n",
    "workbook": workbook(CLEAN),
    "workbook with a margin": workbook(CLEAN, 2),
}


@pytest.mark.filterwarnings("ignore:.*(not UTF-8|unassigned reads)")
@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_result(form):
    adata = dg.read_bulk(written(FORMS[form]))
    pd.testing.assert_frame_equal(adata.to_df(), EXPECTED, check_index_type=False, check_column_type=False)
    adata.write_h5ad("saved.h5ad")


NAMES = st.lists(
    st.from_regex(r"[a-zé$=][a-z0-9é ,;\"'./-]{0,8}[xyz]", fullmatch=True),
    min_size=3,
    max_size=3,
    unique=True,
)


@given(
    arrays(float, (3, 3), elements=st.floats(-1e9, 1e9)), NAMES, NAMES, st.sampled_from(["\t.", ",.", ";,"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]), st.sampled_from(["\n", "\r\n"]), st.booleans(),
)  # fmt: skip
def test_round_trip(values, samples, genes, marks, encoding, newline, samples_in_rows):
    frame = pd.DataFrame(values, samples, genes)
    options = {"sep": marks[0], "decimal": marks[1], "encoding": encoding, "lineterminator": newline}
    (frame if samples_in_rows else frame.T).to_csv("table.csv", **options)
    sheet = pd.DataFrame({"dose": [0.5, 1.25, np.nan], "group": genes}, pd.Index(samples, name="id"))
    sheet[::-1].to_csv("sheet.csv", **options)
    adata = dg.read_bulk("table.csv", "sheet.csv", samples_in_rows=samples_in_rows)
    assert (adata.obs_names.tolist(), adata.var_names.tolist(), adata.obs["group"].tolist()) == (
        samples,
        genes,
        genes,
    )
    np.testing.assert_allclose(adata.X, values, rtol=1e-12, atol=1e-15)
    np.testing.assert_array_equal(adata.obs["dose"], sheet["dose"])


@pytest.mark.parametrize(
    ("content", "match"),
    [
        ("", "is empty"),
        ("a\tb\n1.5\t2\n2.5\t3\n", "column of names"),
        ("gene\ts1\n", "no rows"),
        (CLEAN.replace("-5.25", "high"), "Row 3 .* 'high' under 'sé2'"),
        (CLEAN.replace("-5.25", "TRUE"), "'TRUE'"),
        (CLEAN[:-6], "Row 4 .* 3 cells where the header has 4"),
        (CLEAN.replace("s3", "s1"), "more than one sample named 's1'"),
        (CLEAN.partition("\n")[2], "header row"),
        ("gene\ta\tb\nX\t1,234\t56\n", "decimal=','"),
        ("#1.2\n5\t1\nName\tDescription\ts1\nA\tx\t1\n", "declares 5 rows"),
        ("!series_matrix_table_begin\nID_REF\ts1\nA\t1\n", "cut off"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-12], "cut off"),
        ("<!DOCTYPE html><html>", "web page"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "Save it as .xlsx"),
        (bytes(range(256)), "not a text table"),
    ],
)
def test_bad_tables(content, match):
    with pytest.raises(ValueError, match=match):
        dg.read_bulk(written(content))


@pytest.mark.parametrize(
    ("name", "page"), [("Zürich", "cp1252"), ("Москва", "cp1251"), ("北京医院", "gbk"), ("東京の病院", "cp932")]
)
def test_code_pages_are_guessed_aloud(name, page):
    with pytest.warns(UserWarning, match="encoding="):
        assert dg.read_bulk(written(CLEAN.replace("sé2", name).encode(page))).obs_names[1] == name


def test_a_stray_byte_does_not_spoil_the_utf_8_around_it():
    with pytest.warns(UserWarning, match="encoding="):
        adata = dg.read_bulk(written(CLEAN.replace("sé2", "Gônü-Teçröbî").encode().replace(b"s3", b"Lu\xeb")))
    assert adata.obs_names[1:].tolist() == ["Gônü-Teçröbî", "Luë"]


def test_a_word_among_a_sheets_numbers_gets_a_warning():
    with pytest.warns(UserWarning, match="age is kept as text.*'#DIV/0!'"):
        dg.read_bulk(written(CLEAN), written("id,age\ns1,40\nsé2,#DIV/0!\ns3,61\n", "sheet.csv"))


def test_grouped_thousands():
    assert dg.read_bulk(written('gene,a,b\nX,"1,234",56\n')).X.tolist() == [[1_234], [56]]
    assert dg.read_bulk(written("gene;a;b\nX;1.234,5;56\n")).X.tolist() == [[1_234.5], [56]]
    assert dg.read_bulk(written("gene\ta\tb\nX\t1,234\t56\n"), decimal=",").X.tolist() == [[1.234], [56]]


@pytest.mark.parametrize(
    "content", [gzip.compress(b"\n" * 10**7), workbook(CLEAN * 50), CLEAN * 500], ids=["gzip", "xlsx", "text"]
)
def test_input_past_the_size_limit(content, monkeypatch):
    monkeypatch.setattr(dg.settings, "max_unpacked_bytes", 20_000)
    with pytest.raises(ValueError, match="settings.max_unpacked_bytes"):
        dg.read_bulk(written(content))


def test_dates_and_repeats_get_warnings():
    path = written("gene\ta\tb\n1-Mar\t1\t2\nX\t3\t4\nX\t5\t8\nNA\t0\t0\n")
    for duplicates, expected in {
        "keep": [1, 3, 5, 0],
        "first": [1, 3, 0],
        "mean": [1, 4, 0],
        "sum": [1, 8, 0],
    }.items():
        with (
            pytest.warns(UserWarning, match="dates.*'1-Mar'"),
            pytest.warns(UserWarning, match="more than once: 'X'"),
        ):
            assert dg.read_bulk(path, duplicates=duplicates).X[0].tolist() == expected


@pytest.mark.parametrize("source", ["file", "mapping", "column"])
def test_ids_become_symbols(source):
    path = written("id\tgene_name\ta\nENSG01.5\tESR1\t1\nENSG02.1\t\t2\n")
    symbols = {
        "file": written("id,symbol\nENSG01,ESR1\n", "map.csv"),
        "mapping": {"ENSG01.5": "ESR1"},
        "column": "gene_name",
    }
    with pytest.warns(UserWarning, match="keep their id: 'ENSG02.1'"):
        adata = dg.read_bulk(path, symbols=symbols[source])
    assert adata.var["id"].to_dict() == {"ESR1": "ENSG01.5", "ENSG02.1": "ENSG02.1"}


@pytest.mark.parametrize(
    ("header", "ids"),
    [
        ("TCGA.A1.A0SB\tX7b", ["TCGA-A1-A0SB", "7b"]),
        ("bam/a1.bam\tbam/a2.sorted.bam", ["a1", "a2"]),
        ("001\t002", ["001", "002"]),
    ],
)
@pytest.mark.parametrize("as_frame", [False, True])
def test_the_sheet_is_joined_by_id(header, ids, as_frame):
    sheet = written(f'status,code,sample\n"two\nlines",007,{ids[1]}\nNone,010,{ids[0]}\nextra,1,unused\n', "sheet.csv")
    if as_frame:
        sheet = pd.read_csv(sheet, dtype=str, keep_default_na=False).set_index("sample").replace("\n", " ", regex=True)
    obs = dg.read_bulk(written(f"gene\t{header}\nX\t1\t2\n"), sheet).obs
    assert obs.to_dict("index") == {
        ids[0]: {"status": "None", "code": "010"},
        ids[1]: {"status": "two lines", "code": "007"},
    }


@pytest.mark.parametrize(
    ("sheet", "match"),
    [
        ("id,x\na,1\nb,2\n", "No sample is in the sample sheet.*'s1'.*'a'"),
        ("id,x\nESR1,1\nPGR,2\n", "samples_in_rows"),
        ("id,x\ns1,1\ns1,2\n", "more than one row for 's1'"),
        ("id,partner\ns1,s3\ns3,s1\n", "sample_id="),
        ("id,x,x\ns1,1,2\n", "more than one column named 'x'"),
        ("id,x\ns1,1\ns3,a,b\nsé2,2\n", "Row 3 .* more cells"),
    ],
)
def test_bad_sheets(sheet, match):
    with pytest.raises(ValueError, match=match):
        dg.read_bulk(written(CLEAN), written(sheet, "sheet.csv"))


def test_samples_missing_from_the_sheet_are_kept():
    with (
        pytest.warns(UserWarning, match="2 samples are not in the sample sheet"),
        pytest.warns(UserWarning, match="renamed"),
    ):
        adata = dg.read_bulk(written(CLEAN), written("id,mg/ml,kind\ns3,4,a\n", "sheet.csv"))
    adata.write_h5ad("saved.h5ad")
    np.testing.assert_array_equal(adata.obs["mg_ml"], [np.nan, np.nan, 4])


@pytest.mark.filterwarnings("ignore:The column")
def test_real_tables_match_pandas(data):
    series = data / "formats" / "GSE4107_series_matrix.txt.gz"
    adata, expected = dg.read_bulk(series), pd.read_csv(series, sep="\t", comment="!", index_col=0)
    np.testing.assert_allclose(adata.to_df().loc[expected.columns, expected.index], expected.T)
    assert set(adata.obs["Gender"].dropna()) == {"F", "M"}
    counts, sheet = data / "bulk" / "tcga_coad_counts.tsv.gz", data / "bulk" / "tcga_coad_samples.csv"
    adata = dg.read_bulk(counts, sheet)
    np.testing.assert_array_equal(adata.X.T, pd.read_csv(counts, sep="\t", index_col=0))
    np.testing.assert_array_equal(
        adata.obs["LIBRARY_SIZE"], pd.read_csv(sheet, index_col=0)["LIBRARY_SIZE"][adata.obs_names]
    )
