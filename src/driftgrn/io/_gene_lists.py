"""Lists of genes."""

import re

from .._data.messages import listing, logger
from ._numbers import is_number
from ._streams import PathArgument
from ._table import open_table

_SYMBOLS = re.compile(r"(gene|hugo|hgnc|mgi|approved|official)?_?(gene)?_?(symbols?|names?)|genes?|tfs?|regulators?")
_IDS = re.compile(r"(gene|ensembl|entrez|ncbi)?_?(gene)?_?ids?|ensembl|entrez|x")
_GENE = re.compile(r"[^\W_][\w.@/-]*")


def read_gene_list(path: PathArgument) -> list[str]:
    """Genes one to a line, several to a line, or in a column of a table."""
    with open_table(path) as table:
        rows = [row.trimmed for row in table.rows_after(-1) if not row.text.startswith("#")]
    if not rows:
        raise ValueError(f"{table.name} holds only comments, and no genes.")
    header = [re.sub(r"\W+", "_", cell.lower()).strip("_") for cell in rows[0]]
    named = [at for pattern in (_SYMBOLS, _IDS) for at, name in enumerate(header) if pattern.fullmatch(name)]
    if named:
        logger.info("The genes are the column %r of %s.", rows[0][named[0]], table.name)
        column = named[0] + (len(rows) > 1 and len(rows[1]) == len(header) + 1)  # R leaves out the corner cell
        return [row[column] for row in rows[1:] if len(row) > column and row[column]]
    cells = [cell for row in rows for cell in row if cell]
    words = [word for cell in cells for word in re.split(r"[\s,;]+", cell) if word]
    if len(words) == len(rows) or all(map(_is_gene, words)) or all(word.isdigit() for word in words):
        return words
    first = [row[0] for row in rows]
    if len(rows) > 1 and not any(map(is_number, first)) and all(map(_GENE.fullmatch, first)):
        logger.warning("Only the first column of %s is read as genes.", table.name)
        return first
    raise ValueError(
        f"It is not clear which cells of {table.name} are genes: it begins {listing(cells, 5)}. "
        "Put one gene on each line, or name their column 'gene'."
    )


def _is_gene(word: str) -> bool:
    """Whether a word is written as symbols and ids are, and not as a number or as prose."""
    return bool(_GENE.fullmatch(word)) and not is_number(word) and not (word.isalpha() and word.islower())
