"""Known edges and lists of genes, in the forms that their sources write."""

import warnings
from pathlib import Path

import anndata as ad
import numpy as np
import pandas as pd
import pytest

import driftgrn as dg
from driftgrn.io._gene_lists import read_gene_list
from driftgrn.io._priors import read_prior

SIGNED = {("AR", "MYC"): -1, ("ESR1", "GREB1"): 1, ("ESR1", "KRT8"): -1}
UNSIGNED = dict.fromkeys(SIGNED, 1)
GENES = ["ESR1", "PGR", "AR"]


def written(text, name="table.txt"):
    Path(name).write_text(text, encoding="utf-8")
    return name


def edges(prior):
    return read_prior(prior).set_index(["source", "target"])["weight"].to_dict()


FILES = {
    "DoRothEA": "tf,confidence,target,mor\nAR,A,MYC,-1\nESR1,A,GREB1,1\nESR1,A,KRT8,-1\n",
    "TRRUST": "AR\tMYC\tRepression\t123;456\nESR1\tGREB1\tUnknown\t78\nESR1\tKRT8\tRepression\t9\n",
    "RegulonDB": (
        "# Licence\n1)regulatorId\t2)regulatorName\t3)RegulatorGeneName\t4)regulatedId\t5)regulatedName\t6)function\n"
        "R1\tArP\tAR\tG1\tMYC\t-\nR2\tEr\tESR1\tG2\tGREB1\t-+\nR2\tEr\tESR1\tG3\tKRT8\t-\n"
    ),
    "OmniPath": (
        "source,target,source_genesymbol,target_genesymbol,is_stimulation,is_inhibition\n"
        "P1,P2,AR,MYC,False,True\nP3,P4,ESR1,GREB1,True,False\nP3,P5,ESR1,KRT8,0,1\n"
    ),
    "BEELINE": "Gene1,Gene2,Type\nAR,MYC,-\nESR1,GREB1,+\nESR1,KRT8,-\n",
    "SIGNOR": (
        "ENTITYA;ENTITYB;EFFECT\nAR;MYC;down-regulates quantity\nESR1;GREB1;up-regulates\nESR1;KRT8;down-regulates\n"
    ),
    "SIF": "AR\tinhibits\tMYC\nESR1\tactivates\tGREB1\nESR1\tinhibits\tKRT8\n",
    "Inferelator": "\tAR\tESR1\nMYC\t-1\t0\nGREB1\t0\t1\nKRT8\t0\t-1\nACTB\t0\t0\n",
    "from R": '"AR" "ESR1"\n"MYC" -1 0\n"GREB1" 0 1\n"KRT8" NA -1\n',
    "transposed": "regulator;MYC;GREB1;KRT8\nAR;-1,0;0;0\nESR1;0;1,0;-1,0\n",
    "titled": "My edges\n\nSource,Target,Sign\nAR,MYC,\u22121\nESR1,GREB1,0\nESR1,KRT8,-1\n,TP53,1\nAR,NA,1\n",
    "commented": "#TF\ttarget\tweight\nAR\tMYC\t-1\nESR1\tGREB1\t\nESR1\tKRT8\t-1\n",
    "size and sign": "TF,target,importance,mode\nAR,MYC,1,repressor\nESR1,GREB1,1,activator\nESR1,KRT8,1,repressor\n",
    "a source of evidence": "source,TF,target,mor\nChIP,AR,MYC,-1\nChIP,ESR1,GREB1,1\ntext,ESR1,KRT8,-1\n",
}


@pytest.mark.parametrize("text", FILES.values(), ids=FILES)
def test_files_of_signed_edges(text):
    with warnings.catch_warnings(action="error"):
        assert edges(written(text)) == SIGNED


@pytest.mark.filterwarnings("ignore:Each set")
@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("sets.gmt", "AR\tna\tMYC\nESR1_TARGET_GENES\thttp://x\tGREB1\tKRT8\n"),
        ("enrichr.txt", "AR 123 ChIP-Seq\t\tMYC,1.0\t\nESR1 human\t\tGREB1,1.0\tKRT8,1.0\t\n"),
        ("pairs.csv", "AR,MYC\nESR1,GREB1\nESR1,KRT8\n"),
        ("regnetwork.txt", "AR\t367\tMYC\t4609\nESR1\t2099\tGREB1\t9687\nESR1\t2099\tKRT8\t3856\n"),
        ("gold.tsv", "AR\tMYC\t1\nESR1\tGREB1\t1\nESR1\tKRT8\t1\nAR\tKRT8\t0\nAR\tGREB1\t0\nESR1\tMYC\t0\n"),
    ],
)
def test_files_of_unsigned_edges(name, text):
    assert edges(written(text, name)) == UNSIGNED


def test_objects_give_what_their_files_do():
    for name in ("DoRothEA", "OmniPath", "BEELINE", "size and sign"):
        assert edges(pd.read_csv(written(FILES[name]))) == SIGNED
    for options in ({}, {"header": None}):
        assert edges(pd.read_csv(written(FILES["TRRUST"]), sep="\t", **options)) == SIGNED
    matrix = pd.read_csv(written(FILES["Inferelator"]), sep="\t", index_col=0)
    melted = matrix.rename_axis(index="target", columns="source").stack()
    for prior in (matrix, matrix.reset_index(), melted, melted.rename("mor").reset_index(), matrix.to_dict()):
        assert edges(prior) == SIGNED
    for prior in (
        list(SIGNED),
        {"AR": "MYC", "ESR1": {"GREB1", "KRT8"}},
        pd.Series(["MYC", "GREB1", "KRT8"], ["AR", "ESR1", "ESR1"]),
    ):
        assert edges(prior) == UNSIGNED


def test_the_counts_are_logged(caplog):
    with caplog.at_level("INFO", "driftgrn"):
        read_prior(written(FILES["titled"]))
    assert "'Source', 'Target', 'Sign': 1 positive edges and 2 negative. Dropped 2 rows" in caplog.text


@pytest.mark.parametrize(
    "column", [{"confidence": list("ABE")}, {"kept": [True, False, True]}, {"logFC": [-2.0, 1, -1]}]
)
def test_a_column_that_may_matter_is_named(column):
    with pytest.warns(dg.exceptions.FileWarning, match=next(iter(column))):
        assert edges(pd.DataFrame(list(SIGNED), columns=["source", "target"]).assign(**column)) == UNSIGNED


@pytest.mark.parametrize(
    ("text", "remedy", "mended"),
    [
        ("first,second\nAR,MYC\n", "'source'", "source,target\nAR,MYC\n"),
        (",MYC,KRT8\nAR,1,0\n", "'regulator' or 'target'", "regulator,MYC,KRT8\nAR,1,0\n"),
        ("tf,target,mor\nAR,MYC,strong\n", "activation", "tf,target,mor\nAR,MYC,activation\n"),
    ],
)
def test_a_doubtful_prior_is_refused_with_a_remedy_that_works(text, remedy, mended):
    with pytest.raises(ValueError, match=remedy):
        read_prior(written(text))
    assert edges(written(mended)) == {("AR", "MYC"): 1}


def test_spellings_of_a_regulator_are_merged_and_renamed_targets_noticed(caplog):
    adata = ad.AnnData(
        pd.DataFrame(
            np.random.default_rng(0).normal(size=(40, 5)), columns=["AR", "ESR1", "MYC", "GREB1", "KRT8"]
        ).rename(index=str)
    )
    dg.pp.regulator_activity(adata, [*SIGNED, ("Esr1", "MYC")])
    assert list(adata.obsm["activity"]) == ["AR", "ESR1"]
    assert "Esr1 with ESR1" in caplog.text
    adata.var_names = ["AR", "ESR1", "MYC-1", "GREB1", "KRT8"]
    with pytest.warns(dg.exceptions.ResultWarning, match="renamed.*'MYC'"):
        dg.tl.drift(adata, activity="activity")


@pytest.mark.parametrize(
    "text",
    [
        "ESR1\nPGR\nAR\n",
        "ESR1, PGR\nAR\n",
        "ESR1 PGR AR",
        "gene\nESR1\nPGR\nAR\n",
        '"","score","symbol"\n"1",0.5,"ESR1"\n"2",2,"PGR"\n"3",1,"AR"\n',
        "ESR1\t0.5\nPGR\t2\nAR\t1\n",
        "ESR1\tan oestrogen receptor\nPGR\tanother one\nAR\ta third\n",
        ",0\n0,ESR1\n1,PGR\n2,AR\n",
        '"x"\n"1" "ESR1"\n"2" "PGR"\n"3" "AR"\n',
        '"","V1"\n"1","ESR1"\n"2","PGR"\n"3","AR"\n',
        "0\nESR1\nPGR\nAR\n",
        "My genes of interest\nESR1\nPGR\nAR\n",
        "Table S1\n\nfamily,symbol\nNR,ESR1\nNR,PGR\nNR,AR\n",
        "Ensembl ID,HGNC symbol,Is TF?\nE1,ESR1,Yes\nE2,PGR,Yes\nE3,ACTB,No\nE4,AR,Yes\n",
        "Species\tSymbol\tFamily\nHomo_sapiens\tESR1\tNR\nHomo_sapiens\tPGR\tNR\nHomo_sapiens\tAR\tNR\n",
    ],
)
def test_files_of_genes(text):
    assert read_gene_list(written(text)) == GENES


def test_genes_in_memory():
    headless, flags = (
        pd.read_csv(written("\n".join(GENES))),
        pd.Series([True, True, False, True], ["ESR1", "PGR", "ACTB", "AR"]),
    )
    forms = [
        headless,
        headless.squeeze(),
        pd.read_csv("table.txt", header=None),
        pd.DataFrame({"n": [1, 2, 3], "tf": GENES}),
        pd.DataFrame({"log2FoldChange": [1.0, 2, 3], "padj": 0.1}, GENES),
        pd.Series([*GENES, None]),
        flags,
        flags.to_frame("is_tf"),
        np.array(GENES)[:, None],
        pd.DataFrame(np.eye(3), columns=GENES),
        Path("table.txt"),
    ]
    for genes in forms:
        assert read_gene_list(genes) == GENES


def test_tools_take_files(cohort):
    written("G01\nG02\nG03\n", "genes.txt")
    dg.pp.select_genes(cohort, "genes.txt")
    dg.tl.drift(cohort, regulators=written("G01\nG02\n"), prior=Path(written("G01,G03\n", "prior.csv")))
    found = dg.get.edges(cohort, selected=False)
    assert (set(found["regulator"]), found["in_prior"].sum(), cohort.var["modelled"].sum()) == ({"G01", "G02"}, 1, 3)
    with pytest.raises(FileNotFoundError, match="genes.txt"):
        dg.tl.drift(cohort, regulators="gene.txt")
