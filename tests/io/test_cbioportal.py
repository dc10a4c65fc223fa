import shutil
import tarfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from builders.real_data import NODES
from hypothesis import given
from hypothesis import strategies as st
from studies import EXPRESSION, PATIENTS, SAMPLES, archive, profile, study_files, write_study

import driftgrn as dg
from driftgrn.io._clinical import clinical
from driftgrn.io._study import open_study


def check(adata):
    np.testing.assert_array_equal(adata.X, [[1.5, 3, 6], [2, 4, 7], [np.nan, 5, 8]])
    assert adata.obs_names.tolist() == ["001", "002", "003"]
    assert adata.obs["PATIENT_ID"].tolist() == ["07", "08", "07"]
    assert adata.obs[NODES].tolist() == [0, 3, 0]
    assert adata.obs["NOTE"].tolist() == ["bed #4", "None", "bed #4"]
    assert adata.obs["SPREAD"].isna().tolist() == [False, True, False]
    assert adata.uns["cbioportal"]["description"] == "ratio: logged"
    adata.write_h5ad("saved.h5ad")


@pytest.mark.parametrize("form", ["folder", "parent", "gztar", "tar", "zip", "flat"])
def test_folders_and_archives(form):
    path = write_study()
    if form == "parent":
        path = "."
    elif form == "flat":
        (path := Path("flat.tgz")).write_bytes(archive(study_files(), "./"))
    elif form != "folder":
        path = shutil.make_archive("packed", form, ".", "study")
    check(dg.read_cbioportal(path))


@given(
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.sampled_from(["\n", "\r", "\r\n", "\t\n\n"]),
    st.booleans(),
)
def test_files_saved_again(encoding, newline, commented):
    files = {name.removesuffix(".txt"): text.decode() for name, text in study_files().items()}
    files["x"] = "#version 2\n" * commented + files["x"]
    check(
        dg.read_cbioportal(
            write_study(**{name: text.replace("\n", newline).encode(encoding) for name, text in files.items()})
        )
    )


@pytest.mark.parametrize("word", ["", "na", "[NOT APPLICABLE]", "[Pending]", "[Discrepancy]", "[Completed]", "[null]"])
def test_missing_clinical_values(word):
    obs = dg.read_cbioportal(write_study(p=PATIENTS.replace("\t3\tNone", f"\t{word}\t{word}"))).obs
    assert obs.loc["002", [NODES, "NOTE"]].isna().all()
    assert obs[NODES].dtype == float


def test_bounded_numbers_keep_their_text():
    with pytest.warns(UserWarning, match="'>3'.*bound"):
        obs = dg.read_cbioportal(write_study(p=PATIENTS.replace("\t3\t", "\t>3\t"))).obs
    assert obs.loc["002", [NODES, f"{NODES}_TEXT"]].tolist() == [3, ">3"]


def test_a_stray_quote_swallows_no_rows():
    obs = dg.read_cbioportal(write_study(p=PATIENTS.replace("None", '"big').replace("bed #4", 'about 5"'))).obs
    assert obs["NOTE"].tolist() == ['about 5"', '"big', 'about 5"']


def test_the_patient_file_is_optional():
    assert list(dg.read_cbioportal(write_study(p=None, meta_p=None)).obs) == ["PATIENT_ID", "SPREAD"]


def test_continuous_mrna_is_preferred(caplog):
    other = EXPRESSION.replace("1.5", "9")
    path = write_study(meta_a=profile("z.txt", "zscores", "Z-SCORE"), meta_b=profile("z.txt", "mirna"), z=other)
    assert dg.read_cbioportal(path).uns["cbioportal"]["profile"] == "mrna"
    assert "Reading the profile 'mrna'" in caplog.text
    assert dg.read_cbioportal(path, profile="zscores").X[0, 0] == 9
    with pytest.raises(KeyError, match="'zscores', 'mirna', 'mrna'"):
        dg.read_cbioportal(path, profile="protein")


def test_empty_and_repeated_symbols():
    path = write_study(x=EXPRESSION + "\t99\t1\t1\t1\nPGR\t1\t0\t0\t0\n")
    with (
        pytest.warns(UserWarning, match="no symbol"),
        pytest.warns(UserWarning, match="'PGR'. The first row"),
    ):
        assert dg.read_cbioportal(path).to_df().loc["001"].to_dict() == {
            "ESR1": 1.5,
            "PGR": 3,
            "AR": 6,
            "99": 1,
        }


@pytest.mark.parametrize(("dropped", "names"), [(0, ["2099", "5241", "367"]), (1, ["ESR1", "PGR", "AR"])])
def test_one_id_column(dropped, names):
    lines = ("\t".join(np.delete(line.split("\t"), dropped)) for line in EXPRESSION.splitlines())
    adata = dg.read_cbioportal(write_study(x="\n".join(lines)))
    assert (adata.var_names.tolist(), adata.n_obs) == (names, 3)


def test_reading_some_genes():
    with pytest.warns(UserWarning, match="1 of the 3 genes.*'TP53'"):
        assert dg.read_cbioportal(write_study(), genes=["ar", "5241", "TP53"]).var_names.tolist() == [
            "PGR",
            "AR",
        ]


@pytest.mark.parametrize(
    ("changes", "match"),
    [
        ({"x": "version https://git-lfs.github.com/spec/v1\noid sha256:0\n"}, "Git LFS pointer"),
        ({"x": None}, "lacks 'x.txt'"),
        ({"meta_x": None}, "no mRNA expression"),
        ({"meta_x": profile("../outside.txt")}, "outside the study"),
        ({"meta_x": profile("/outside.txt")}, "outside the study"),
        ({"s": SAMPLES + "08\t001\tT1\n"}, "differing rows for '001'"),
        ({"s": SAMPLES.replace("\t00", "\tS")}, "No sample is in the clinical file"),
    ],
)
def test_bad_studies(changes, match):
    Path("outside.txt").write_text(EXPRESSION)
    with pytest.raises((ValueError, FileNotFoundError), match=match):
        dg.read_cbioportal(write_study(**changes))


def test_links_and_climbing_members_stay_harmless():
    Path("outside.txt").write_text(EXPRESSION)
    (write_study(x=None) / "x.txt").symlink_to(Path("outside.txt").resolve())
    with pytest.raises(ValueError, match="points outside"):
        dg.read_cbioportal("study")
    with tarfile.open("linked.tar", "w") as tar:
        tar.add("study")
    with pytest.raises(FileNotFoundError, match="lacks 'x.txt'"):
        dg.read_cbioportal("linked.tar")
    Path("climbing.tar.gz").write_bytes(archive(study_files() | {"../escaped.txt": b"x"}))
    before = set(Path().rglob("*"))
    assert dg.read_cbioportal("climbing.tar.gz").shape == (3, 3)
    assert set(Path().rglob("*")) == before


def test_a_huge_member_is_refused_from_its_header():
    info = tarfile.TarInfo("study/huge.txt")
    info.size = 10**12
    Path("huge.tar").write_bytes(info.tobuf())
    with pytest.raises(ValueError, match="limit of 8 GB"):
        dg.read_cbioportal("huge.tar")


def test_real_studies(data):
    folder = data / "formats" / "study_es_0"
    expected = pd.read_csv(folder / "data_expression_median.txt", sep="\t", index_col=0, comment="#").iloc[:, 1:]
    np.testing.assert_allclose(dg.read_cbioportal(folder).to_df()[expected.index], expected.T)
    nodes = dg.read_cbioportal(data / "bulk" / "tcga_brca.tar.gz", genes="paper").obs[NODES]
    assert ((nodes == 0).sum(), (nodes > 0).sum(), nodes.isna().sum()) == (454, 469, 168)
    folder = data / "formats" / "brca_metabric_clinical_only"
    with pytest.raises(FileNotFoundError, match="lacks 'data_expression.txt'"):
        dg.read_cbioportal(folder)
    with open_study(folder) as study:
        obs = clinical(study)[0]
    patients = pd.read_csv(folder / "data_clinical_patient.txt", sep="\t", skiprows=4, index_col=0)
    assert obs["OS_MONTHS"].sum() == pytest.approx(patients["OS_MONTHS"].sum())


@pytest.mark.filterwarnings("ignore")
def test_the_larger_profile_and_oddly_named_meta_files_are_found(caplog):
    path = write_study(meta_a=profile("z.txt", "array"), z="Hugo_Symbol\t001\nESR1\t9\n")
    (path / "meta_s.txt").rename(path / "my_meta_samples.txt")
    adata = dg.read_cbioportal(path)
    assert (adata.uns["cbioportal"]["profile"], adata.n_obs, "SPREAD" in adata.obs) == ("mrna", 3, True)
    assert "the most samples: 3" in caplog.text


@pytest.mark.filterwarnings("ignore")
def test_a_study_with_only_entrez_ids():
    path = write_study(x="Entrez_Gene_Id\t001\t002\n2099\t1.5\t2\n7157\t0\t0\n5241\t3\t4\n890\t5\t6\n")
    assert dg.read_cbioportal(path, genes="nuclear_receptors").X[0].tolist() == [1.5, 3, 5]
