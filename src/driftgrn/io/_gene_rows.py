"""Find the genes in rows of text: one to a line, several to a line, or in a column of a table."""

import re

import pandas as pd

from .._core.arrays import Array
from .._data.messages import listing, logger, warn
from ..exceptions import FileWarning
from ._flags import as_flags
from ._headings import find_heading, plain
from ._numbers import is_missing_gene, is_number
from ._table import to_width

# These are the headings of a column of genes, in order of preference: symbols, names, and then ids.
_GENE_HEADINGS = [
    re.compile(r"(gene|hugo|hgnc|mgi|approved|official|tf|external)?(gene)?symbols?"),
    re.compile(
        r"(gene|hugo|hgnc|mgi|approved|official|tf|external)?(gene)?names?"
        r"|genes?|tfs?|regulators?|transcriptionfactors?|factors?|source"
    ),
    re.compile(r"(gene|ensembl|entrez|ncbi)?(gene)?ids?|ensembl|entrez|x"),
]
_IS_FACTOR_HEADING = re.compile(r"is(a)?(tf|transcriptionfactor|regulator|factor)")
_GENE_CHARACTERS = re.compile(r"[^\W_][\w.@/():'|-]*")
_SYMBOL = re.compile(r"(?!V\d$)[A-Z][A-Z\d.-]+|[A-Z][a-z]+\d\w*")  # V1 is what R calls a column without a name.
_HEADER_ROWS = 5  # A header is sought in this many rows.
_FLAG_ROWS = 3  # A column of yes and no is sought in this many of the last rows, which are clear of any header.


def gene_column(headings: list[str]) -> int | None:
    """The position of the best heading for a column of genes, if there is any."""
    return find_heading(headings, _GENE_HEADINGS)


def asks_if_factor(heading: str) -> bool:
    """Whether a heading is one such as ``Is TF?``."""
    return bool(_IS_FACTOR_HEADING.fullmatch(plain(heading)))


def looks_like_gene(word: str) -> bool:
    """Whether a word is written as symbols and ids are, and not as a number or as prose."""
    return bool(_GENE_CHARACTERS.fullmatch(word)) and not is_number(word) and not _is_ordinary_word(word)


def heading_is_a_gene(heading: object) -> bool:
    """Whether pandas has taken a list's first gene for its header."""
    return isinstance(heading, str) and gene_column([heading]) is None and bool(_SYMBOL.fullmatch(heading))


def genes_in_rows(rows: list[list[str]], list_name: str) -> list[str]:
    """The genes in rows of cells, which may begin with a title or a header. Messages call them ``list_name``."""
    if not rows:
        raise ValueError(f"{list_name} holds only comments, and no genes.")
    for position, headings in enumerate(rows[:_HEADER_ROWS]):
        column = gene_column(headings)
        if column is not None and _is_header(rows, position, column):
            return _genes_under_heading(headings, rows[position + 1 :], column, list_name)
    rows = _without_titles(rows, list_name)
    rows = _without_row_numbers(rows)
    return _genes_without_header(rows, list_name)


def _is_header(rows: list[list[str]], position: int, column: int) -> bool:
    """Whether the row at this position, whose cell in this column reads as a heading of genes, is the header."""
    row = rows[position]
    width_below = max(map(len, rows[position + 1 :]), default=0)
    is_title_split_at_spaces = len(row) > 1 and width_below == 1
    if is_title_split_at_spaces:
        return False
    if position == 0:
        return True
    # Further down, only a row that is as wide as the table, and no gene, is a header. TF, for one, is also a gene.
    is_gene_in_list = len(row) == 1 and row[column].isupper() and all(map(looks_like_gene, rows[0]))
    spans_table = len(row) >= len(rows[-1]) - 1
    return spans_table and not is_gene_in_list


def _genes_under_heading(headings: list[str], rows: list[list[str]], column: int, list_name: str) -> list[str]:
    """The genes in one column, less those that another column says are no factors."""
    if rows and len(rows[0]) == len(headings) + 1:
        # R leaves out the corner cell.
        headings = ["", *headings]
        column += 1
    width = len(headings)
    table = pd.DataFrame([to_width(row, width) for row in rows], columns=range(width))

    flags = _varying_flags(table.drop(columns=column), headings)
    factor_headings = [heading for heading in flags if asks_if_factor(heading) or plain(heading) == "tf"]
    unused_headings = [heading for heading in flags if heading]
    if factor_headings:
        table = table[flags[factor_headings[0]]]
        n_dropped = len(rows) - len(table)
        logger.warning("%d rows of %s say no under %r, and are left out.", n_dropped, list_name, factor_headings[0])
    elif unused_headings:
        warn(
            f"The columns {listing(unused_headings, 5)} of {list_name} say yes or no, and are not used. If one chooses "
            "the genes, remove the other rows first.",
            FileWarning,
        )
    logger.info("The genes are the column %r of %s.", headings[column], list_name)
    return [gene for gene in table[column] if not is_missing_gene(gene)]


def _varying_flags(table: pd.DataFrame, headings: list[str]) -> dict[str, Array]:
    """A mask of shape (n_rows,) for each column that has both yes and no. The table's columns are positions."""
    flags = {}
    for position in table:
        says_yes = as_flags(table[position])
        if says_yes is not None and says_yes.any() and not says_yes.all():
            flags[headings[position]] = says_yes
    return flags


def _without_titles(rows: list[list[str]], list_name: str) -> list[list[str]]:
    """Drop the first rows while they are prose. If the last row is prose too, the genes have descriptions."""
    while len(rows) > 1 and _is_prose(rows[0]) and not _is_prose(rows[-1]):
        logger.warning("The line %r of %s is taken for a title.", " ".join(rows[0]), list_name)
        rows = rows[1:]
    return rows


def _is_prose(row: list[str]) -> bool:
    words = " ".join(row).split()
    return len(words) > 1 and any(map(_is_ordinary_word, words))


def _is_ordinary_word(word: str) -> bool:
    return word.isalpha() and word.islower()


def _without_row_numbers(rows: list[list[str]]) -> list[list[str]]:
    """Drop a first column of row numbers or numeric ids, and any header that a program made up."""
    has_empty_corner = not rows[0][0]
    body = rows[1:] if has_empty_corner else rows
    begins_with_numbers = all(len(row) > 1 and row[0].isdigit() for row in body)
    if begins_with_numbers and not all(row[1].isdigit() for row in body):
        kept = rows if heading_is_a_gene(rows[0][-1]) else body
        return [row[1:] for row in kept]
    if rows[0] == ["0"]:
        # This is how pandas heads a Series without a name.
        return rows[1:]
    return rows


def _genes_without_header(rows: list[list[str]], list_name: str) -> list[str]:
    """Every word, or else the first column. Rows that fit neither reading are refused."""
    cells = [cell for row in rows for cell in row if cell]
    # Without a heading, it cannot be told whether a column of yes and no chooses the genes.
    if not _end_in_flags(rows):
        words = [word for cell in cells for word in re.split(r"[\s,;]+", cell) if word]
        has_one_word_a_row = len(words) == len(rows)
        if has_one_word_a_row or all(map(looks_like_gene, words)) or all(word.isdigit() for word in words):
            return words
        first_column = [row[0] for row in rows]
        if len(rows) > 1 and all(_GENE_CHARACTERS.fullmatch(cell) and not is_number(cell) for cell in first_column):
            logger.warning("Only the first column of %s is read as genes.", list_name)
            return first_column
    raise ValueError(
        f"It is not clear which cells of {list_name} are genes: it begins {listing(cells, 5)}. "
        "Put one gene on each line, or name their column 'gene'."
    )


def _end_in_flags(rows: list[list[str]]) -> bool:
    """Whether there are several columns, of which the last says yes or no."""
    if not any(len(row) > 1 for row in rows):
        return False
    last_cells = [row[-1] for row in rows[-_FLAG_ROWS:]]
    return as_flags(pd.Series(last_cells)) is not None
