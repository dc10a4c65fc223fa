"""Join a sample sheet to the samples by id."""

import re
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from .._core.arrays import Array
from .._data.messages import either, listing, logger, option, unknown, warn
from .._data.reading.columns import label_text
from ..exceptions import FileWarning
from ._geo import geo_samples, is_series
from ._headings import names_rows
from ._quantifiers import sample_of
from ._sheet import read_sheet, typed
from ._streams import PathArgument
from ._table import open_table


def _as_r_writes(name: str) -> str:
    name = re.sub(r"[^\w.]", ".", name)
    return name if name[:1].isalpha() else f"X{name}"


def _file_stem(name: str) -> str:
    return re.sub(r"(\.?_?Aligned.*|[._]sorted)?\.(bam|sam|cram)$", "", re.split(r"[\\/]", name)[-1])


def _accession(name: str) -> str:
    return found[0] if (found := re.match(r"GSM\d+(?=[\W_])", name)) else name


def _without_zeros(name: str) -> str:
    return name.lstrip("0") if name.isdigit() else name


# Ways in which programs respell an id, tried in this order.
_SPELLINGS: tuple[Callable[[str], str], ...] = (
    str,
    _as_r_writes,
    _file_stem,
    sample_of,
    _accession,
    _without_zeros,
    str.casefold,
)


def join_sheet(
    obs: pd.DataFrame,
    samples: PathArgument | pd.DataFrame,
    sample_id: str | None,
    genes: list[str],
    encoding: str | None,
) -> pd.DataFrame:
    """Add a sheet's columns to ``obs``. ``genes`` only serve to notice a transposed table."""
    if isinstance(samples, pd.DataFrame):
        keep_index = not isinstance(samples.index, pd.RangeIndex) and samples.index.name not in samples
        text = sheet = samples.reset_index(drop=not keep_index).rename(columns=str)
        words = [name for name in sheet if pd.api.types.is_string_dtype(sheet[name].dtype)]
        sheet = sheet.assign(
            **{name: sheet[name].map(label_text, na_action="ignore").astype("category") for name in words}
        )
    else:
        with open_table(samples, encoding=encoding) as table:
            text = geo_samples(table).reset_index(drop=True) if is_series(table) else read_sheet(table)[0]
        sheet = typed(text, table.delimiter)
    column, rows = _match(list(obs.index), text, sample_id, genes)
    # The sheet's spelling wins over R's or a file's, but not where a spreadsheet has dropped leading zeros.
    spelt = _texts(text[column])
    ids = [
        name if row < 0 or name.isdigit() or sample_of(spelt[row]) == name else spelt[row]
        for name, row in zip(obs.index, rows, strict=True)
    ]
    sheet = sheet.drop(columns=column).astype(
        {name: "boolean" for name in sheet.select_dtypes(bool) if (rows < 0).any()}
    )
    joined = sheet.reindex(rows).set_axis(ids)
    if both := [name for name in obs if name in joined]:
        warn(f"The sample sheet's {listing(both)} replace the table's own.", FileWarning)
    return pd.concat([joined, obs.drop(columns=both).set_axis(ids)], axis=1)


def _match(
    samples: Sequence[str], sheet: pd.DataFrame, sample_id: str | None, other_axis: Sequence[str]
) -> tuple[str, Array]:
    """The sheet's id column, and the sheet's row for each sample, -1 where it has none."""
    if sample_id is not None and sample_id not in sheet:
        raise unknown("sample sheet column", sample_id, sheet.columns)
    ids = {name: _texts(sheet[name]) for name in ([sample_id] if sample_id else sheet.columns)}
    found = {name: _rows(samples, cells) for name, cells in ids.items()}
    # Numbers match by chance, as row numbers always do, so a column that is named as ids are comes before them.
    if any((found[name] >= 0).any() and _is_named_id(name) for name in found):
        found = {name: rows for name, rows in found.items() if _is_named_id(name) or not _all_numbers(ids[name])}
    best = max(found, key=lambda name: np.sum(found[name] >= 0))
    rows = found[best]
    if (rows < 0).all():
        flipped = any((_rows(other_axis, cells) >= 0).any() for cells in ids.values())
        remedy = (
            f"Its ids match the table's other axis: switch {either('samples_in_rows', '--samples-in-rows')}."
            if flipped
            else "Use the same ids in both."
        )
        raise ValueError(
            f"No sample is in the sample sheet. The table has {listing(samples, 4)}, and the sheet "
            f"{listing(ids[best], 4)}. {remedy}"
        )
    enough = np.sum(rows >= 0) * (0.5 if _all_numbers(ids[best]) and not _is_named_id(best) else 1)
    rivals = [
        name
        for name in found
        if np.sum(found[name] >= 0) >= enough and ((found[name] != rows) & (found[name] >= 0)).any()
    ]
    if rivals:
        raise ValueError(
            f"The sheet's columns {listing([best, *rivals])} all match the samples, differently. Pass "
            f"{option('sample_id')}."
        )
    cells = pd.Series(ids[best])
    if len(twice := cells[cells.duplicated() & cells.isin(cells[rows[rows >= 0]])].unique()):
        raise ValueError(f"The sample sheet has more than one row for {listing(twice)}. Keep one row a sample.")
    if len(absent := np.asarray(samples)[rows < 0]):
        warn(
            f"{len(absent)} samples are not in the sample sheet, and have missing values: {listing(absent, 10)}.",
            FileWarning,
        )
    if unused := len(sheet) - np.sum(rows >= 0):
        logger.warning("%d rows of the sample sheet have no expression, and are left out.", unused)
    return best, rows


def _is_named_id(heading: str) -> bool:
    return names_rows(heading, samples=True) and not heading.startswith("Unnamed")


def _all_numbers(cells: Sequence[str]) -> bool:
    return all(cell.isdigit() for cell in cells if cell)


def _texts(column: pd.Series) -> list[str]:
    return ["" if pd.isna(cell) else label_text(cell).strip() for cell in column]


def _rows(samples: Sequence[str], ids: Sequence[str]) -> Array:
    """Match the samples still unmatched under each spelling, where that is unambiguous."""
    rows = np.full(len(samples), -1)
    for spell in _SPELLINGS:
        if not len(pending := np.flatnonzero(rows < 0)):
            break
        taken = {ids[row] for row in rows if row >= 0}
        free = pd.Series(ids, dtype=object).drop_duplicates()
        free = free[~free.isin([*taken, ""])].map(spell).drop_duplicates(keep=False)
        wanted = pd.Series([spell(samples[at]) for at in pending.tolist()], pending, dtype=object).drop_duplicates(
            keep=False
        )
        rows[wanted.index] = wanted.map(dict(zip(free, free.index, strict=True))).to_numpy(dtype=float, na_value=-1)
    return rows
