"""The one reader of known edges: lists of them, matrices and gene sets, from a file or from memory."""

import re
from collections.abc import Iterable, Mapping
from os import PathLike
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from .._data.messages import listing, logger, warn
from .._data.reading.columns import label_text
from ..exceptions import FileWarning
from ._numbers import MISSING, decimal_mark, is_missing, is_number, to_number
from ._signs import plain, weights_of, word_sign
from ._streams import PathArgument
from ._table import COMMENTS, Table, open_table

Prior: TypeAlias = PathArgument | pd.DataFrame | pd.Series | Mapping[str, Iterable[str]] | Iterable[tuple[str, str]]

_REGULATOR = "(source|regulator|tf|transcriptionfactor|regulatory)"
_TARGET = "(target|regulated|tg)"
# In order of preference, which is for symbols over names of proteins, and for those over ids.
_ENDS = [
    [rf"{end}(gene)?symbols?|{end}genename", rf"{end}s?(gene)?s?(name)?|name{end}", other, rf"{end}(gene)?ids?"]
    for end, other in (
        (_REGULATOR, "gene1|node1|from|entitya|gsname|geneset|regulon|factor"),
        (_TARGET, "gene2|node2|to|entityb|genes?(symbol|name)?"),
    )
]
_SET_ENDING = re.compile(r"_TARGET_GENES$|_?\([+-]?\)$|_targets$| \((human|mouse)\)$| .*$", re.IGNORECASE)
_SET_SIGN = re.compile(r"\(-\)$")
_TITLES = 8  # rows in which a header is sought


def read_prior(prior: Prior, what: str = "prior") -> pd.DataFrame:
    """A table of ``source``, ``target`` and a signed ``weight``, with one row for each edge.

    An edge whose sign is not known has a positive weight.
    """
    if isinstance(prior, str | PathLike):
        with open_table(prior) as table:
            what, delimiter, frame = table.name, table.delimiter, _from_file(table)
    else:
        delimiter, frame = "", _from_memory(prior, what)
    if (ends := _ends(frame.columns)) is None:
        raise ValueError(
            f"{what} needs the columns 'source' (or 'regulator') and 'target'. It has {listing(frame.columns, 10)}. "
            "Rename them, or give a matrix of targets by regulators, or a .gmt file."
        )
    genes = pd.DataFrame({end: _names(frame.iloc[:, at]) for end, at in zip(("source", "target"), ends, strict=True)})
    whole = ((genes["source"] != "") & (genes["target"] != "")).to_numpy()
    genes, rest = genes[whole], frame.iloc[whole, [at for at in range(frame.shape[1]) if at not in ends]]
    n_pairs = genes["source"].nunique() * genes["target"].nunique() - len(set(genes["source"]) & set(genes["target"]))
    weights, used = weights_of(rest.loc[:, ~rest.columns.duplicated()], n_pairs, what, delimiter)
    edges = genes.assign(weight=weights)[weights != 0].groupby(["source", "target"], as_index=False)["weight"].mean()
    if edges.empty:
        raise ValueError(
            f"{what} holds no edge with two genes and a weight other than 0. Check that it is the right table."
        )
    edges = edges.assign(weight=edges["weight"].replace(0, 1)).astype({"source": object, "target": object})
    logger.info(
        "Read %s from its columns %s: %d positive edges and %d negative. Dropped %d rows that lack a gene, %d zeros "
        "and %d repeats.", what, listing([*frame.columns[list(ends)], *used]), np.sum(edges["weight"] > 0),
        np.sum(edges["weight"] < 0), np.sum(~whole), np.sum(weights == 0), np.count_nonzero(weights) - len(edges),
    )  # fmt: skip
    if not whole.all():
        logger.warning("%d rows of %s lack a regulator or a target, and are left out.", np.sum(~whole), what)
    return edges


def _names(column: pd.Series) -> pd.Series:
    """Text without padding, and "" where it is missing. ``nan`` is a gene of the fly."""
    codes, distinct = pd.factorize(column)
    names = [label_text(name).strip() for name in distinct]
    return pd.Series(
        np.array([*("" if name != "nan" and name.lower() in MISSING else name for name in names), ""], object)[codes],
        dtype=object,
    )


def _ends(headings: Iterable[object]) -> tuple[int, int] | None:
    """The places of the regulators' column and of the targets'."""
    names = list(map(plain, headings))
    found = [
        next((at for pattern in patterns for at, name in enumerate(names) if re.fullmatch(pattern, name)), None)
        for patterns in _ENDS
    ]
    if "source" in names and found[0] == names.index("source"):  # beside a regulator, it names the database
        found[0] = next(
            (at for at, name in enumerate(names) if name != "source" and re.fullmatch(_ENDS[0][1], name)), found[0]
        )
    return None if found[0] is None or found[1] is None else (found[0], found[1])


def _from_memory(prior: Any, what: str) -> pd.DataFrame:
    if isinstance(prior, pd.Series) and prior.index.nlevels == 2:
        named = _ends(prior.index.names) is not None
        return prior.rename("weight").rename_axis(prior.index.names if named else ["source", "target"]).reset_index()
    if isinstance(prior, pd.Series | Mapping) and not isinstance(getattr(prior, "index", None), pd.RangeIndex):
        rows = [
            (source, *edge)
            for source, targets in prior.items()
            for edge in (
                targets.items()
                if isinstance(targets, Mapping)
                else ((own, 1) for own in np.ravel(list(targets) if isinstance(targets, set | frozenset) else targets))
            )
        ]
        flipped = isinstance(prior, pd.Series) and re.fullmatch(_ENDS[1][1], plain(prior.index.name))
        return pd.DataFrame(rows, columns=["target", "source", "weight"] if flipped else ["source", "target", "weight"])
    if not isinstance(prior, pd.DataFrame):
        edges = list(prior) if isinstance(prior, Iterable) else []
        if not edges or not all(isinstance(edge, tuple | list | np.ndarray) and len(edge) in (2, 3) for edge in edges):
            raise ValueError(
                f"{what} must be a DataFrame with 'source' and 'target', a file, or (regulator, target) pairs."
            )
        return pd.DataFrame([(*edge, 1)[:3] for edge in edges], columns=["source", "target", "weight"])
    if _ends(prior.columns) is not None:
        return prior
    if _ends([*prior.index.names, *prior.columns]) is not None:
        return prior.reset_index()
    numeric = [dtype.kind in "biuf" for dtype in prior.dtypes]
    if numeric and all(numeric) and not isinstance(prior.index, pd.RangeIndex):
        return _melted(prior, what)
    if len(numeric) > 1 and all(numeric[1:]) and not numeric[0]:
        return _melted(prior.set_index(prior.columns[0]), what)
    numbered = list(prior.columns) == list(range(prior.shape[1]))
    rows = [list(map(str, prior.columns))] * (not numbered) + prior.astype(object).where(prior.notna(), "").astype(
        str
    ).to_numpy().tolist()
    found = _without_header(rows, what, sure=numbered)
    return prior if found is None else found


def _from_file(table: Table) -> pd.DataFrame:
    if re.search(r"\.gmt(\.|$)", table.name, re.IGNORECASE):
        return _gene_sets(table)
    above = [at for at, row in enumerate(table.head) if not row.text.startswith(COMMENTS)][:_TITLES]
    headers = (
        at for at in (*above, *(first - 1 for first in above[:1] if first)) if _ends(table.head[at].cells) is not None
    )
    if (position := next(headers, None)) is not None:
        header, rows = table.head[position].trimmed, _rows(table, position)
        if rows and all(len(row) == len(header) + 1 for row in rows[:_TITLES]):  # R leaves out the corner cell
            header = ["", *header]
        if longer := [row for row in rows if len(row) > len(header)]:
            raise ValueError(
                f"A row of {table.name} has more cells than its header: {listing(longer[0], 6)}. Name that column."
            )
        return _frame(rows, header)
    widths = {len(table.head[at].trimmed) for at in above}
    if (
        len(widths) > 1
        and all(
            re.fullmatch(r"|na|https?:.*|.* .*", table.head[at].cells[1], re.IGNORECASE)
            for at in above
            if len(table.head[at].cells) > 2
        )
        and max(widths) > 3
        and not any(is_number(cell) for cell in table.head[above[-1]].cells[2:])
    ):
        return _gene_sets(table)
    header, *rows = _rows(table, table.header_position() - 1)
    cells = [cell for row in rows[:_TITLES] for cell in row[1:]]
    if (
        cells
        and all(is_number(cell) or is_missing(cell) or cell.lower() in ("true", "false") for cell in cells)
        and not any(map(is_number, header[1:]))
    ):
        header = ["", *header] if max(map(len, rows)) > len(header) else header
        return _melted(_numeric(_frame(rows, header), table), table.name)
    found = _without_header([header, *rows], table.name, sure=".sif" in table.name.lower())
    return _frame(rows, header) if found is None else found


def _rows(table: Table, position: int) -> list[list[str]]:
    return [row.trimmed for row in table.rows_after(position) if not row.text.startswith(COMMENTS)]


def _frame(rows: list[list[str]], header: list[str]) -> pd.DataFrame:
    return pd.DataFrame([(row + [""] * len(header))[: len(header)] for row in rows], columns=header, dtype=object)


def _numeric(text: pd.DataFrame, table: Table) -> pd.DataFrame:
    """A matrix of text as numbers, indexed by its first column."""
    codes, cells = pd.factorize(text.iloc[:, 1:].to_numpy().ravel())
    decimal = decimal_mark(list(cells), table.delimiter) or ","
    numbers = [{"true": 1.0, "false": 0.0}.get(cell.lower(), to_number(cell, decimal)) for cell in cells]
    if None in numbers:
        raise ValueError(
            f"{table.name} is a matrix, but has {cells[numbers.index(None)]!r} among its numbers. Correct it."
        )
    values = np.array(numbers, float)[codes].reshape(len(text), -1)
    return pd.DataFrame(values, pd.Index(text.iloc[:, 0], name=text.columns[0]), text.columns[1:])


def _melted(matrix: pd.DataFrame, what: str) -> pd.DataFrame:
    """The entries that are not 0, of a matrix of targets by regulators. Its axes' names may say the opposite."""
    down, across = (plain(axis.name or "") for axis in (matrix.index, matrix.columns))
    if re.fullmatch(_ENDS[0][1], down) or re.fullmatch(_ENDS[1][1], across):
        matrix = matrix.T
    elif matrix.shape[1] > len(matrix) and not (re.fullmatch(_ENDS[1][1], down) or re.fullmatch(_ENDS[0][1], across)):
        raise ValueError(
            f"{what} is a matrix with more columns than rows, so it is not clear which are the regulators. Name its "
            "index, or its first column, 'regulator' or 'target'."
        )
    values = np.nan_to_num(matrix.to_numpy(float, na_value=0), posinf=np.inf, neginf=-np.inf)
    rows, columns = np.nonzero(values)
    return pd.DataFrame(
        {"source": matrix.columns[columns], "target": matrix.index[rows], "weight": values[rows, columns]}
    )


def _without_header(rows: list[list[str]], what: str, *, sure: bool) -> pd.DataFrame | None:
    """Rows that begin with a regulator and its target. Unless that is ``sure``, the first must look like the rest."""
    if not rows or max(map(len, rows)) < 2:
        return None
    first, width = rows[0], max(map(len, rows))
    if width > 2 and all(word_sign(row[1]) is not None and row[1] for row in rows if len(row) > 1):  # Cytoscape's SIF
        return pd.DataFrame(
            [(row[0], gene, row[1]) for row in rows for gene in row[2:]], columns=["source", "target", "sign"]
        )
    valued = len(first) > 2 and (is_number(first[2]) or (first[2] and word_sign(first[2]) is not None))
    symbols = all(re.fullmatch(r"[A-Z\d.-]{2,}|\w*[A-Za-z]\d+\w*", cell) for cell in first[:2])
    if not (sure or valued or symbols or any(row[0] == first[0] for row in rows[1:])):
        return None
    header = ["source", "target", *(f"column {at + 1}" for at in range(2, width))]
    if (
        width == 4
        and all(row[1].isdigit() or row[1].startswith("MI") for row in rows[:_TITLES])
        and not first[0].isdigit()
    ):
        header = ["source", "its id", "target", "target's number"]  # RegNetwork
    elif valued:
        header[2] = "weight" if all(is_number(row[2]) or is_missing(row[2]) for row in rows if len(row) > 2) else "sign"
    logger.warning("%s has no header, so its columns are read as %s.", what, listing(header, 4))
    return _frame(rows, header)


def _gene_sets(table: Table) -> pd.DataFrame:
    """A set's name, a description and its genes on each line. Enrichr may add a weight to a gene, after a comma."""
    sets = [row for row in _rows(table, -1) if len(row) > 2]
    regulators = [_SET_ENDING.sub("", row[0]) for row in sets]
    if renamed := [f"{row[0]} as {name}" for row, name in zip(sets, regulators, strict=True) if name != row[0]]:
        warn(
            f"Each set of {table.name} is taken for the regulator that its name begins with: {listing(renamed, 3)}. "
            "If that is wrong, rename the sets.",
            FileWarning,
        )
    edges = [
        (name, gene.partition(",")[0], gene.partition(",")[2] or ("-1" if _SET_SIGN.search(row[0]) else "1"))
        for name, row in zip(regulators, sets, strict=True)
        for gene in row[2:]
        if gene
    ]
    return pd.DataFrame(edges, columns=["source", "target", "weight"], dtype=object)
