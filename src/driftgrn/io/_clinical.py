"""The clinical files of a cBioPortal study."""

from typing import NamedTuple

import pandas as pd

from .._data.messages import listing, warn
from ..exceptions import FileWarning
from ._assembly import repeated_names
from ._sheet import read_sheet, typed
from ._study import Study
from ._table import Row

_SAMPLE_ID = "SAMPLE_ID"
_PATIENT_ID = "PATIENT_ID"
_COLUMN_TYPES = {"STRING", "NUMBER", "BOOLEAN"}
# The comments above a header give each column's display name, description, type and priority, in that order.
_ROWS_FROM_NAMES_TO_TYPES = 2


class _ClinicalFile(NamedTuple):
    """A file's typed columns, indexed by its ids, and the display names by heading."""

    columns: pd.DataFrame
    display_names: dict[str, str]


class _Declarations(NamedTuple):
    """What the comments above a header say of each column, by its heading."""

    types: dict[str, str]
    display_names: dict[str, str]


def clinical(study: Study) -> tuple[pd.DataFrame | None, pd.DataFrame]:
    """Sample and patient columns by sample id, or None without a sample file, and each column's display name."""
    samples = _read(study, ("SAMPLE_ATTRIBUTES", "CLINICAL"), _SAMPLE_ID)
    patients = _read(study, ("PATIENT_ATTRIBUTES",), _PATIENT_ID)
    display_names: dict[str, str] = {}
    for file in (samples, patients):
        if file is not None:
            display_names |= file.display_names
    display_table = pd.DataFrame({"display_name": pd.Series(display_names, dtype=object)}).rename(index=str)
    if samples is None:
        return None, display_table
    if patients is None:
        return samples.columns, display_table
    return _with_patients(samples.columns, patients.columns), display_table


def _with_patients(samples: pd.DataFrame, patients: pd.DataFrame) -> pd.DataFrame:
    """Give each sample its patient's columns. One that the samples also have gets the suffix ``_PATIENT``."""
    if _PATIENT_ID not in samples:
        raise ValueError(
            f"The clinical sample file has no {_PATIENT_ID}, so patients cannot be joined. Add that column."
        )
    patient_ids = samples[_PATIENT_ID].astype(object)
    absent = patient_ids[~patient_ids.isin(patients.index)].dropna().unique()
    if len(absent):
        warn(
            f"{len(absent)} patients are not in the patient file, and have missing values: {listing(absent, 10)}.",
            FileWarning,
        )
    patients = patients.rename(columns={heading: f"{heading}_PATIENT" for heading in samples})
    return samples.join(patients.reindex(patient_ids).set_axis(samples.index))


def _read(study: Study, datatypes: tuple[str, ...], id_heading: str) -> _ClinicalFile | None:
    """The first clinical file of one of these datatypes, or None if the study has none."""
    file_names = [
        meta["data_filename"]
        for meta in study.metas
        if meta.get("datatype", "").upper() in datatypes and "data_filename" in meta
    ]
    if not file_names:
        return None
    file_name = file_names[0]
    if id_heading == _PATIENT_ID and not study.has(file_name):
        warn(f"The study lacks its patient file {file_name!r}, so obs has only the sample columns.", FileWarning)
        return None
    if len(file_names) > 1:
        warn(f"Of the clinical files {listing(file_names)}, only the first is read.", FileWarning)

    with study.table(file_name) as table:
        text, comments = read_sheet(table, id_heading)
    text = text.rename(columns=_capitalised_if_id)
    if id_heading not in text:
        raise ValueError(f"{file_name} has no {id_heading} column, only {listing(text.columns)}. Check its header row.")
    declared = _declarations(comments, list(text.columns))
    text = text.drop_duplicates().set_index(id_heading)
    if not text.index.is_unique:
        raise ValueError(
            f"{file_name} has differing rows for {listing(repeated_names(text.index))}. Keep one row for each."
        )
    return _ClinicalFile(typed(text, table.delimiter, declared.types), declared.display_names)


def _capitalised_if_id(heading: str) -> str:
    return heading.upper() if heading.upper() in (_SAMPLE_ID, _PATIENT_ID) else heading


def _declarations(comments: list[Row], headings: list[str]) -> _Declarations:
    """The row of types is known by its words, and the row of display names by its distance from that."""
    rows = []
    for comment in comments:
        cells = [cell.lstrip("# ") for cell in comment.cells]
        rows.append(dict(zip(headings, cells, strict=False)))
    for position, row in enumerate(rows):
        if all(cell.upper() in _COLUMN_TYPES for cell in row.values() if cell):
            names_position = position - _ROWS_FROM_NAMES_TO_TYPES
            return _Declarations(types=row, display_names=rows[names_position] if names_position >= 0 else {})
    return _Declarations(types={}, display_names={})
