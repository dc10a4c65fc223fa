"""A name matches its own gene, and never another."""

import anndata as ad
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import driftgrn as dg
from driftgrn._data.genes.names import match

SYMBOLS = st.from_regex(
    r"(su|l|E|mir|HLA|AC01234[56]|LOC10012[34]|MT)(\([1-3a-c]\)[a-c]?|[-._][1-3])?(-AS1|:CR1)?", fullmatch=True
)
FORMS = [
    "{symbol}",
    "{symbol}|{number}",
    "{symbol} ({number})",
    "{id}_{symbol}",
    "{symbol}_{id}",
    "{id}.3|{symbol}",
    "{symbol} ({id})",
    "{id}.12_4 {symbol}",
]


@settings(max_examples=400)
@given(st.lists(SYMBOLS, min_size=2, max_size=2, unique_by=str.upper), st.sampled_from(FORMS), st.sampled_from(FORMS))
def test_two_different_genes_never_match(symbols, form, other):
    first, second = (
        {"symbol": symbol, "number": 2 + at, "id": f"ENSG{2 + at:011}"} for at, symbol in enumerate(symbols)
    )
    assert match([form.format(**first)], [other.format(**second), symbols[0]]) == [[], [0]]


@pytest.mark.parametrize(
    ("symbols", "name", "found"),
    [
        (["dl", "twi", "Notch"], "Dl", []),
        (["dl", "Dl", "twi"], "DL", []),
        (["Esr1", "Pgr"], "esr1", [0]),
        (["ENSG00000182378.14_PAR_Y", "ENSG00000182378.14_3"], "ENSG00000182378", [1]),
        (["ENSG00000000001_Y_RNA"], "Y_RNA|ENSG00000000002", []),
        (["A|B"], "B|C", []),
        (["FBgn0003567_su(Hw)"], "su(Hw)", [0]),
        (["ENST00000000001.1|ENSG00000000001.1|-|-|AR-201|AR|99|protein_coding|"], "AR", [0]),
    ],
)
def test_spellings(symbols, name, found):
    assert match(symbols, [name]) == [found]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("column", [None, "symbol"])
def test_the_remedy_for_repeats_works(column):
    names = ["A", "B", "C", "A"]
    adata = ad.AnnData(
        np.random.default_rng(0).normal(size=(30, 4)),
        var=pd.DataFrame({"symbol": names}, list("wxyz") if column else names),
    )
    with pytest.raises(ValueError, match="more than once") as refusal:
        dg.tl.drift(adata, gene_symbols=column)
    adata = eval(str(refusal.value).partition("as with ")[2].rstrip("."))
    dg.tl.drift(adata, gene_symbols=column)
    assert list(adata.uns["drift"]["genes"]) == ["A", "B", "C"]
