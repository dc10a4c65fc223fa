"""Options that name genes."""

from argparse import Namespace
from pathlib import Path

from anndata import AnnData

from .._data.genes.lookup import symbols_of
from .._data.genes.panels import PANELS
from ..io._gene_lists import is_file, read_gene_list


def genes_or_default(options: Namespace) -> str:
    """The text of ``--genes``, or its default."""
    if options.genes:
        return str(options.genes)
    if options.regulators or options.interventions:
        return "all"
    return "paper" if options.paper else "nuclear_receptors"


def default_scope(options: Namespace) -> str:
    """What to say first if only a panel that the user did not ask for is modelled."""
    if options.genes or options.command == "demo" or genes_or_default(options) == "all":
        return ""
    panel = "the paper's 48 genes" if options.paper else "the 48 nuclear receptors"
    return f"Only {panel} are modelled. For other genes give --genes, or for a whole transcriptome --regulators."


def read_gene_option(adata: AnnData, text: str, flag: str, gene_symbols: str | None) -> str | list[str]:
    """The name of a panel or of a boolean column, or the genes that the text lists or points to."""
    if text == "all":
        return list(symbols_of(adata, gene_symbols))
    if is_file(text):
        try:
            return read_gene_list(text)
        except FileNotFoundError as error:
            raise ValueError(f"{flag}: {error}") from None
    names_a_mask = text in adata.var and adata.var[text].dtype == bool
    if names_a_mask or text in PANELS:
        return text
    if "," not in text:
        raise ValueError(f"{flag} {text!r} is not nuclear_receptors, paper, all, a comma-separated list or a file.")
    return [name.strip() for name in text.split(",") if name.strip()]


def without_folder(text: str) -> str:
    """An option for the report, which should not show where the user keeps a file."""
    if text != "all" and is_file(text):
        return Path(text).name
    return text
