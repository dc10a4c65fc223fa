"""Options that name genes."""

from argparse import Namespace
from pathlib import Path

from anndata import AnnData

from .._data.genes.lookup import symbols_of
from .._data.genes.panels import PANELS
from ..io._gene_lists import is_file, read_gene_list


def modelled(options: Namespace) -> str:
    """``--genes``, or its default."""
    wide = options.regulators or options.interventions
    return str(options.genes or ("all" if wide else "paper" if options.paper else "nuclear_receptors"))


def default_scope(options: Namespace) -> str:
    """What to say first if only a panel that the user did not ask for is modelled."""
    if options.genes or options.command == "demo" or modelled(options) == "all":
        return ""
    panel = "the paper's 48 genes" if options.paper else "the 48 nuclear receptors"
    return f"Only {panel} are modelled. For other genes give --genes, or for a whole transcriptome --regulators."


def gene_option(adata: AnnData, text: str, flag: str, gene_symbols: str | None) -> str | list[str]:
    """A panel's name, or the genes that the text lists or points to."""
    if text == "all":
        return list(symbols_of(adata, gene_symbols))
    if is_file(text):
        try:
            return read_gene_list(text)
        except FileNotFoundError as error:
            raise ValueError(f"{flag}: {error}") from None
    if text in adata.var and adata.var[text].dtype == bool:
        return text
    if text not in PANELS and "," not in text:
        raise ValueError(f"{flag} {text!r} is not nuclear_receptors, paper, all, a comma-separated list or a file.")
    return text if text in PANELS else [name.strip() for name in text.split(",") if name.strip()]


def shown(text: str) -> str:
    """The option for the report, without a file's folder."""
    return Path(text).name if text != "all" and is_file(text) else text
