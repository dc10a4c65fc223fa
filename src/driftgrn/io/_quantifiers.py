"""The files that quantifiers write, one for each sample."""

import re
import warnings
from collections import Counter
from collections.abc import Sequence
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
    kinds, annotations, counts = zip(*(_read(path, encoding) for path in paths), strict=True)
    if len(tools := {kind.tool + " by transcript" * kind.transcripts for kind in kinds}) > 1:
        raise ValueError(f"The files are from {listing(sorted(tools))}. Give a list of the files of one kind.")
    ids, aligned = pd.Index(annotations[0].iloc[:, 0]), []
    for path, annotation, values in zip(paths, annotations, counts, strict=True):
        own = pd.Index(annotation.iloc[:, 0])
        if not own.equals(ids) and not (own.is_unique and len(own) == len(ids) and own.isin(ids).all()):
            raise ValueError(
                f"{path.parent.name}/{path.name} has other rows than the first file, such as "
                f"{listing(own.symmetric_difference(ids), 3)}. It may be cut off, or from another annotation."
            )
        aligned.append(values if own.equals(ids) else values[own.get_indexer(ids)])
    stacked = np.stack(aligned, axis=1)
    column = _strand(stacked[~ids.str.startswith("N_")].sum(axis=(0, 1)))
    record = {
        "tool": kinds[0].tool,
        "counts": ("unstranded", "first strand", "second strand")[column],
        "transcripts": kinds[0].transcripts,
    }
    return Matrix(stacked[..., column], _sample_names(paths), annotations[0], Layout(0, [], [0])), record


def _read(path: Path, encoding: str | None) -> tuple[Format, pd.DataFrame, Array]:
    with open_table(path, encoding=encoding) as table:
        if (kind := format_of(table)) is None:
            raise ValueError(
                f"{path.name} is not one sample's file from salmon, kallisto, RSEM, STAR or htseq-count. "
                "Read a table of several samples by itself."
            )
        rows = [(row.number, row.cells) for row in table.rows_after(kind.header) if not row.text.startswith(COMMENTS)]
    rows = [
        (number, [cells[0], *[""] * (kind.counts[0] - 1), cells[-1]] if cells[0].startswith("__") else cells)
        for number, cells in rows
    ]
    if not rows or (
        short := [number for number, cells in rows if len(cells) <= max(*kind.counts, *kind.text.values())]
    ):
        raise ValueError(f"{path.name} is cut off at row {short[0] if rows else 2}. Get it again.")
    numbers = (Row(number, "\t".join(cells[at] for at in kind.counts)) for number, cells in rows)
    values = parse_rows(numbers, ["counts"] * len(kind.counts), DecimalMark(path.name, table.delimiter))
    return (
        kind,
        pd.DataFrame({name: [cells[at] for _, cells in rows] for name, at in kind.text.items()}, dtype=object),
        values,
    )


def _strand(totals: Array) -> int:
    """Which of STAR's three columns suits the library."""
    stranded = totals[1:]
    return 1 + int(stranded.argmax()) if len(stranded) and stranded.max() > _STRANDED * stranded.sum() else 0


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
