"""Find the per-sample files in a folder, and name the samples after their paths."""

import re
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path

from ..._data.messages import listing, logger
from .._streams import FOLDER_DEPTHS
from .._table import open_table
from .formats import Format, format_of

# This is what a tool adds to a sample's name: perhaps a word of its own, and then the file's extensions.
_TOOL_ENDING = re.compile(
    r"[._-]?(quant(\.genes)?|abundance|ReadsPerGene\.out|(rsem\.)?(genes|isoforms)|htseq([._-]?counts?)?|counts?"
    r"|(rna_seq\.)?(augmented_)?star_gene_counts)?(\.(sf|tsv|txt|tab|csv|results|counts?|htseq|out))+(\.gz)?$",
    re.IGNORECASE,
)
# The tools also write these, which hold no counts.
_STAR_SIDE_FILES = re.compile(r"Log(\.\w+)?\.out$|SJ\.out\.tab$")
_SALMON_SIDE_FOLDERS = ("aux_info", "logs")


def sample_files(folder: Path) -> list[Path]:
    """The per-sample files in a folder or below it. Where a tool wrote both, genes are preferred to transcripts."""
    formats: dict[Path, Format] = {}
    skipped = []
    for path in sorted(_candidate_files(folder)):
        file_format = _format_if_readable(path)
        if file_format is None:
            skipped.append(path.relative_to(folder).as_posix())
        else:
            formats[path] = file_format
    if not formats:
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
    by_gene = [path for path, file_format in formats.items() if not file_format.by_transcript]
    tools = {file_format.tool for file_format in formats.values()}
    one_tool_wrote_both = len(tools) == 1 and len(formats) == 2 * len(by_gene)
    return by_gene if one_tool_wrote_both else list(formats)


def _candidate_files(folder: Path) -> Iterator[Path]:
    """The files whose paths could be those of a sample's counts."""
    for pattern in FOLDER_DEPTHS:
        for path in folder.glob(pattern):
            parts = path.relative_to(folder).parts
            is_hidden = any(part.startswith(".") for part in parts)
            is_side_file = _STAR_SIDE_FILES.search(path.name) or any(part in _SALMON_SIDE_FOLDERS for part in parts)
            if path.is_file() and _TOOL_ENDING.search(path.name) and not is_hidden and not is_side_file:
                yield path


def _format_if_readable(path: Path) -> Format | None:
    try:
        with warnings.catch_warnings(action="ignore"), open_table(path) as table:
            return format_of(table)
    except ValueError:
        return None


def sample_of(path: str) -> str:
    """The sample that a quantifier's file is of, by its name or else its folder's."""
    *folders, file_name = re.split(r"[\\/]", path.rstrip("/\\"))
    stem = _TOOL_ENDING.sub("", file_name)
    if stem:
        return stem
    return folders[-1] if folders else path


def sample_names(paths: Sequence[Path]) -> list[str]:
    """Each file's name without the tool's ending or, where that tells nothing, the nearest folder that does."""
    names_by_file = []
    for path in paths:
        folder_names = [parent.name for parent in path.absolute().parents]
        names_by_file.append([_TOOL_ENDING.sub("", path.name), *folder_names])
    for names_at_level in zip(*names_by_file, strict=False):
        if all(names_at_level) and len(set(names_at_level)) == len(paths):
            return list(names_at_level)
    raise ValueError("The files' names do not tell the samples apart. Name each file or its folder after its sample.")
