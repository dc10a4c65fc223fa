"""Options that name genes."""

from pathlib import Path

from anndata import AnnData

from .._data.genes import symbols_of
from .._data.panels import PANELS
from ..io._gene_lists import is_file, read_gene_list


def gene_option(adata: AnnData, text: str, flag: str, gene_symbols: str | None) -> str | list[str]:
    """A panel's name, or the genes that the text lists or points to."""
    if text == "all":
        return list(symbols_of(adata, gene_symbols))
    if is_file(text):
        return read_gene_list(text)
    if text in adata.var and adata.var[text].dtype == bool:
        return text
    if text not in PANELS and "," not in text:
        raise ValueError(f"{flag} {text!r} is not nuclear_receptors, paper, all, a comma-separated list or a file.")
    return text if text in PANELS else [name.strip() for name in text.split(",") if name.strip()]


def shown(text: str) -> str:
    """The option for the report, without a file's folder."""
    return Path(text).name if text != "all" and is_file(text) else text
