"""The files that quantifiers write, one for each sample."""

import re
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from .._core.arrays import Array
from .._data.messages import listing, logger, option, warn
from ..exceptions import FileWarning
from ._batches import parse_rows
from ._headings import hints_at_ids
from ._layout import Layout
from ._matrix import Matrix
from ._numbers import DecimalMark, is_number
from ._table import COMMENTS, Row, Table, open_table

# The tool, its column of ids, and its columns of counts: unstranded, and then on either strand.
_HEADERS = [
    ("salmon", "Name", ["NumReads"]),
    ("kallisto", "target_id", ["est_counts"]),
    ("RSEM", "transcript_id", ["expected_count"]),
    ("RSEM", "gene_id", ["expected_count"]),
    ("STAR", "gene_id", ["unstranded", "stranded_first", "stranded_second"]),
]
_ENDINGS = re.compile(
    r"[._-]?(quant(\.genes)?|abundance|ReadsPerGene\.out|(rsem\.)?(genes|isoforms)|htseq([._-]?counts?)?|counts?"
    r"|(rna_seq\.)?(augmented_)?star_gene_counts)?(\.(sf|tsv|txt|tab|csv|results|counts?|htseq|out))+(\.gz)?$",
    re.IGNORECASE,
)
_TITLES = 5  # rows in which a header is sought, since a spreadsheet may have added a title
_STRANDED = 0.8  # of the stranded counts on one strand; unstranded libraries have half, and stranded ones over 0.9


@dataclass(frozen=True)
class Format:
    """Where one tool's file has its ids and its counts. ``header`` is -1 if it has none."""

    tool: str
    header: int
    text: dict[str, int]
    counts: list[int]
    transcripts: bool = False


def format_of(table: Table) -> Format | None:
    """The format of a file of one sample, or None for any other table."""
    rows = [(at, row.trimmed) for at, row in enumerate(table.head) if not row.text.startswith(COMMENTS)]
    for (position, cells), (tool, ids, counts) in product(rows[:_TITLES], _HEADERS):
        places = {_key(cell): at for at, cell in enumerate(cells)}
        if all(_key(name) in places for name in (ids, *counts)):
            text = {name: places[_key(name)] for name in (ids, "gene_id", "gene_name") if _key(name) in places}
            transcripts = ids != "gene_id" and ".genes." not in table.name
            return Format(tool, position, text, [places[_key(name)] for name in counts], transcripts)
    position, first = rows[0] if rows else (0, [])
    if len(first) == 4 and first[0] == "N_unmapped" and len(set(first[1:])) == 1:
        return Format("STAR", position - 1, {"gene_id": 0}, [1, 2, 3])
    below = [row.cells for row in table.head[position:]]
    named = [*range(len(first) - 1)]
    counted = named and first[0] and not any(map(hints_at_ids, first[:2])) and all(row[-1].isdigit() for row in below)
    if counted and not any(is_number(cell) for row in below for cell in row[1:-1]):
        text = dict(zip(("gene_id", "gene_name"), named, strict=False))
        return Format("htseq-count", position - 1, text, [len(named)])
    return None


def sample_files(folder: Path) -> list[Path]:
    """The per-sample files in a folder or below it. Where a tool wrote both, genes are preferred to transcripts."""
    found: dict[Path, Format] = {}
    skipped = []
    for path in sorted(path for depth in ("*", "*/*", "*/*/*") for path in folder.glob(depth) if path.is_file()):
        hidden = any(part.startswith(".") or part in ("aux_info", "logs") for part in path.relative_to(folder).parts)
        if hidden or not _ENDINGS.search(path.name) or re.search(r"Log(\.\w+)?\.out$|SJ\.out\.tab$", path.name):
            continue
        kind = None
        with suppress(ValueError), warnings.catch_warnings(action="ignore"), open_table(path) as table:
            kind = format_of(table)
        if kind is None:
            skipped.append(path.relative_to(folder).as_posix())
        else:
            found[path] = kind
    if not found:
        raise ValueError(
            f"{folder.name} holds no files of salmon, kallisto, RSEM, STAR or htseq-count. Name a table, or for a "
            "cBioPortal study use read_cbioportal, or for 10x files scanpy.read_10x_mtx."
        )
    if skipped:
        logger.warning(
            "These files in %s are no quantifier's, or damaged, and are not read: %s.",
            folder.name,
            listing(skipped, 10),
        )
    by_gene = [path for path, kind in found.items() if not kind.transcripts]
    return (
        by_gene if 2 * len(by_gene) == len(found) and len({kind.tool for kind in found.values()}) == 1 else list(found)
    )


def read_samples(paths: Sequence[Path], encoding: str | None) -> tuple[Matrix, dict[str, object]]:
    """The counts of all samples, genes by samples, and what ``uns`` records of the reading."""
    kind, annotation, _ = _read(paths[0], encoding)
    ids = pd.Index(annotation.iloc[:, 0])
    values, genes = np.empty((len(ids), len(paths))), ~ids.str.startswith("N_")
    strands: dict[int, int] = {}
    for at, path in enumerate(paths):
        counts = _aligned(path, encoding, kind, ids)
        values[:, at] = counts[:, strand := _strand(totals := counts[genes].sum(axis=0))]
        strands |= {at: strand} if totals.any() else {}
    names = _sample_names(paths)
    usual, *others = [strand for strand, _ in Counter(strands.values()).most_common()] or [0]
    if others:
        odd = [names[at] for at, strand in strands.items() if strand != usual]
        warn(
            f"The libraries of {listing(odd, 10)} are stranded differently from the others, so the unstranded counts "
            "of all are read. Another kit is a batch: give it as a covariate.",
            FileWarning,
        )
        for at in (at for at, strand in strands.items() if strand):
            values[:, at] = _aligned(paths[at], encoding, kind, ids)[:, 0]
    counted = ("unstranded", "first strand", "second strand")[0 if others else usual]
    record = {"tool": kind.tool, "counts": counted, "transcripts": kind.transcripts}
    return Matrix(values, names, annotation, Layout(0, [], [0])), record


def _aligned(path: Path, encoding: str | None, first: Format, ids: pd.Index) -> Array:
    """A file's counts, in the order of the first file's rows."""
    kind, annotation, values = _read(path, encoding)
    if len(tools := {own.tool + " by transcript" * own.transcripts for own in (first, kind)}) > 1:
        raise ValueError(f"The files are from {listing(sorted(tools))}. Give a list of the files of one kind.")
    if (own := pd.Index(annotation.iloc[:, 0])).equals(ids):
        return values
    if not (own.is_unique and len(own) == len(ids) and own.isin(ids).all()):
        raise ValueError(
            f"{path.parent.name}/{path.name} has other rows than the first file, such as "
            f"{listing(own.symmetric_difference(ids), 3)}. It may be cut off, or from another annotation."
        )
    return np.asarray(values[own.get_indexer(ids)])


def _read(path: Path, encoding: str | None) -> tuple[Format, pd.DataFrame, Array]:
    with open_table(path, encoding=encoding) as table:
        if (kind := format_of(table)) is None:
            raise ValueError(
                f"{path.name} is not one sample's file from salmon, kallisto, RSEM, STAR or htseq-count. "
                "Read a table of several samples by itself."
            )
        text: dict[str, list[str]] = {name: [] for name in kind.text}
        values = parse_rows(
            _counts(table, kind, text), ["counts"] * len(kind.counts), DecimalMark(path.name, table.delimiter)
        )
    if not len(values):
        raise ValueError(f"{path.name} is cut off at row 2. Get it again.")
    return kind, pd.DataFrame(text, dtype=object), values


def _counts(table: Table, kind: Format, text: dict[str, list[str]]) -> Iterator[Row]:
    """Each row's counts. Its text is added to the lists."""
    last = max(*kind.counts, *kind.text.values())
    for row in (row for row in table.rows_after(kind.header) if not row.text.startswith(COMMENTS)):
        cells = row.cells
        cells = [cells[0], *[""] * (kind.counts[0] - 1), cells[-1]] if cells[0].startswith("__") else cells
        if len(cells) <= last:
            raise ValueError(f"{table.name} is cut off at row {row.number}. Get it again.")
        for name, at in kind.text.items():
            text[name].append(cells[at])
        yield Row(row.number, "\t".join(cells[at] for at in kind.counts))


def _strand(totals: Array) -> int:
    """Which of STAR's three columns suits the library."""
    stranded = totals[1:]
    return 1 + int(stranded.argmax()) if len(stranded) and stranded.max() > _STRANDED * stranded.sum() else 0


def sample_of(path: str) -> str:
    """The sample that a quantifier's file is of, by its name or else its folder's."""
    *folders, name = re.split(r"[\\/]", path.rstrip("/\\"))
    return _ENDINGS.sub("", name) or next(reversed(folders), path)


def _sample_names(paths: Sequence[Path]) -> list[str]:
    """Each file's name without the tool's ending or, where that tells nothing, the nearest folder that does."""
    options = [[_ENDINGS.sub("", path.name), *(parent.name for parent in path.absolute().parents)] for path in paths]
    for names in zip(*options, strict=False):
        if all(names) and max(Counter(names).values()) == 1:
            return list(names)
    raise ValueError("The files' names do not tell the samples apart. Name each file or its folder after its sample.")


def advise_on_transcripts(name: str) -> None:
    """Say what transcripts need to become genes."""
    warn(
        f"The rows of {name} are transcripts, not genes. To add them up, pass {option('symbols')}, a table of each "
        f"transcript's gene, and {option('duplicates', 'sum')}.",
        FileWarning,
    )


def _key(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading.lower())
