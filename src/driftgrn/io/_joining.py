"""Join a sample sheet to the samples by id."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._core.arrays import Array
from .._data.messages import either, listing, logger, option, unknown, warn
from .._data.reading.columns import label_text
from ..exceptions import FileWarning
from ._geo import geo_samples, is_series
from ._headings import names_samples
from ._quantifiers import sample_of
from ._sheet import read_sheet, typed
from ._streams import PathArgument
from ._table import open_table

_NO_ROW = -1  # This stands for the row of a sample that is not in the sheet.
_RIVAL_SHARE = 0.5  # A match that may be chance is put in doubt by a column that matches this share as many samples.


def _as_r_writes(name: str) -> str:
    name = re.sub(r"[^\w.]", ".", name)
    return name if name[:1].isalpha() else f"X{name}"


def _alignment_file_stem(name: str) -> str:
    file_name = re.split(r"[\\/]", name)[-1]
    return re.sub(r"(\.?_?Aligned.*|[._]sorted)?\.(bam|sam|cram)$", "", file_name)


def _geo_accession(name: str) -> str:
    accession = re.match(r"GSM\d+(?=[\W_])", name)
    return accession[0] if accession else name


def _without_zeros(name: str) -> str:
    return name.lstrip("0") if name.isdigit() else name


# These are the ways in which programs respell an id. They are tried in this order, and the first changes nothing.
_SPELLINGS: tuple[Callable[[str], str], ...] = (
    str,
    _as_r_writes,
    _alignment_file_stem,
    sample_of,
    _geo_accession,
    _without_zeros,
    str.casefold,
)


@dataclass(frozen=True)
class _Match:
    """How one column of the sheet matches the samples.

    Attributes
    ----------
    heading
        The column's heading.
    ids
        Its cells, as text.
    rows
        Integers of shape (n_samples,): the sheet's row for each sample, or ``_NO_ROW``.
    """

    heading: str
    ids: list[str]
    rows: Array

    @property
    def is_matched(self) -> Array:
        """A mask of shape (n_samples,) for the samples that have a row."""
        return np.asarray(self.rows != _NO_ROW)

    @property
    def n_matched(self) -> int:
        return int(self.is_matched.sum())

    @property
    def has_id_heading(self) -> bool:
        return names_samples(self.heading) and not self.heading.startswith("Unnamed")

    @property
    def may_be_chance(self) -> bool:
        """Whether these are numbers that no heading calls ids. Numbers match by chance, as row numbers always do."""
        return not self.has_id_heading and all(cell.isdigit() for cell in self.ids if cell)

    def contradicts(self, other: "_Match") -> bool:
        """Whether this column gives some sample a row that the other does not give it."""
        return bool((self.is_matched & (self.rows != other.rows)).any())


def join_sheet(
    obs: pd.DataFrame,
    samples: PathArgument | pd.DataFrame,
    sample_id: str | None,
    genes: list[str],
    encoding: str | None,
) -> pd.DataFrame:
    """Add a sheet's columns to ``obs``. ``genes`` only serve to notice a transposed table."""
    # Ids are matched as they were written, since typing a column can change how its cells are spelt.
    if isinstance(samples, pd.DataFrame):
        as_written = _with_index_as_column(samples)
        sheet = _with_categories(as_written)
    else:
        with open_table(samples, encoding=encoding) as table:
            as_written = geo_samples(table).reset_index(drop=True) if is_series(table) else read_sheet(table).text
        sheet = typed(as_written, table.delimiter)

    sample_names = list(obs.index)
    match = _best_match(sample_names, as_written, sample_id, genes)
    _report_unmatched(match, sample_names)
    joined_names = _preferred_spellings(sample_names, match)

    # NumPy's booleans cannot be missing, and pandas' can.
    nullable = {} if match.is_matched.all() else dict.fromkeys(sheet.select_dtypes(bool), "boolean")
    joined = sheet.drop(columns=match.heading).astype(nullable).reindex(match.rows).set_axis(joined_names)
    replaced = [heading for heading in obs if heading in joined]
    if replaced:
        warn(f"The sample sheet's {listing(replaced)} replace the table's own.", FileWarning)
    return pd.concat([joined, obs.drop(columns=replaced).set_axis(joined_names)], axis=1)


def _with_index_as_column(sheet: pd.DataFrame) -> pd.DataFrame:
    """The sheet with numbered rows and headings of text. An index that may hold the ids becomes a column."""
    index_may_hold_ids = not isinstance(sheet.index, pd.RangeIndex) and sheet.index.name not in sheet
    return sheet.reset_index(drop=not index_may_hold_ids).rename(columns=str)


def _with_categories(sheet: pd.DataFrame) -> pd.DataFrame:
    """The sheet with its columns of text as categories."""
    categories = {}
    for heading in sheet:
        if pd.api.types.is_string_dtype(sheet[heading].dtype):
            categories[heading] = sheet[heading].map(label_text, na_action="ignore").astype("category")
    return sheet.assign(**categories)


def _preferred_spellings(samples: Sequence[str], match: _Match) -> list[str]:
    """The name that each sample ends up with. The sheet's spelling wins over R's or a file's."""
    names = []
    for sample, row in zip(samples, match.rows, strict=True):
        # The sheet does not win where a spreadsheet may have dropped leading zeros, or where it names the file.
        if row == _NO_ROW or sample.isdigit() or sample_of(match.ids[row]) == sample:
            names.append(sample)
        else:
            names.append(match.ids[row])
    return names


def _best_match(samples: Sequence[str], sheet: pd.DataFrame, sample_id: str | None, genes: Sequence[str]) -> _Match:
    """The column that matches the most samples. It is refused if it matches none, or if the join is in doubt."""
    if sample_id is not None and sample_id not in sheet:
        raise unknown("sample sheet column", sample_id, sheet.columns)
    headings = [sample_id] if sample_id else sheet.columns
    matches = []
    for heading in headings:
        ids = ["" if pd.isna(cell) else label_text(cell).strip() for cell in sheet[heading]]
        matches.append(_Match(heading, ids, _matching_rows(samples, ids)))
    if any(match.n_matched and match.has_id_heading for match in matches):
        matches = [match for match in matches if not match.may_be_chance]

    best = max(matches, key=lambda match: match.n_matched)
    if best.n_matched == 0:
        raise ValueError(
            f"No sample is in the sample sheet. The table has {listing(samples, 4)}, and the sheet "
            f"{listing(best.ids, 4)}. {_remedy_for_no_match(matches, genes)}"
        )
    _refuse_rivals(best, matches)
    _refuse_repeated_ids(best)
    return best


def _remedy_for_no_match(matches: Sequence[_Match], genes: Sequence[str]) -> str:
    is_transposed = any((_matching_rows(genes, match.ids) != _NO_ROW).any() for match in matches)
    if is_transposed:
        return f"Its ids match the table's other axis: switch {either('samples_in_rows', '--samples-in-rows')}."
    return "Use the same ids in both."


def _refuse_rivals(best: _Match, matches: Sequence[_Match]) -> None:
    """Refuse a sheet in which another column matches about as well, and joins the rows differently."""
    enough = _RIVAL_SHARE * best.n_matched if best.may_be_chance else best.n_matched
    rivals = [match.heading for match in matches if match.n_matched >= enough and match.contradicts(best)]
    if rivals:
        raise ValueError(
            f"The sheet's columns {listing([best.heading, *rivals])} all match the samples, differently. Pass "
            f"{option('sample_id')}."
        )


def _refuse_repeated_ids(match: _Match) -> None:
    """Refuse several rows for one sample. Repeats among the rows that match no sample do no harm."""
    ids = pd.Series(match.ids)
    matched_ids = ids[match.rows[match.is_matched]]
    repeated = ids[ids.duplicated() & ids.isin(matched_ids)].unique()
    if len(repeated):
        raise ValueError(f"The sample sheet has more than one row for {listing(repeated)}. Keep one row a sample.")


def _report_unmatched(match: _Match, samples: Sequence[str]) -> None:
    absent = np.asarray(samples)[~match.is_matched]
    if len(absent):
        warn(
            f"{len(absent)} samples are not in the sample sheet, and have missing values: {listing(absent, 10)}.",
            FileWarning,
        )
    n_unused_rows = len(match.ids) - match.n_matched
    if n_unused_rows:
        logger.warning("%d rows of the sample sheet have no expression, and are left out.", n_unused_rows)


def _matching_rows(samples: Sequence[str], ids: Sequence[str]) -> Array:
    """Each sample's position among the ids, or ``_NO_ROW``, as integers of shape (n_samples,).

    Each spelling in turn is tried on the samples and ids that are still unmatched. Names that it makes equal to
    another on their own side are ambiguous, and are left for the next spelling.
    """
    rows = np.full(len(samples), _NO_ROW)
    for respell in _SPELLINGS:
        unmatched = np.flatnonzero(rows == _NO_ROW)
        if len(unmatched) == 0:
            break
        taken_ids = {ids[row] for row in rows if row != _NO_ROW}
        distinct_ids = pd.Series(ids, dtype=object).drop_duplicates()
        free_ids = distinct_ids[~distinct_ids.isin([*taken_ids, ""])]
        respelt_ids = free_ids.map(respell).drop_duplicates(keep=False)
        row_of = dict(zip(respelt_ids, respelt_ids.index, strict=True))

        respelt = [respell(samples[position]) for position in unmatched.tolist()]
        respelt_samples = pd.Series(respelt, index=unmatched, dtype=object).drop_duplicates(keep=False)
        rows[respelt_samples.index] = respelt_samples.map(row_of).to_numpy(dtype=float, na_value=_NO_ROW)
    return rows
