"""The clinical files of a cBioPortal study."""

import pandas as pd

from .._data.messages import listing, warn
from ..exceptions import FileWarning
from ._sheet import read_sheet, typed
from ._study import Study

_SAMPLE, _PATIENT = "SAMPLE_ID", "PATIENT_ID"
_TYPES = {"STRING", "NUMBER", "BOOLEAN"}


def clinical(study: Study) -> tuple[pd.DataFrame | None, pd.DataFrame]:
    """Sample and patient columns by sample id, and each column's display name."""
    display: dict[str, str] = {}
    samples = _read(study, ("SAMPLE_ATTRIBUTES", "CLINICAL"), _SAMPLE, display)
    patients = _read(study, ("PATIENT_ATTRIBUTES",), _PATIENT, display)
    if samples is not None and patients is not None:
        if _PATIENT not in samples:
            raise ValueError(
                f"The clinical sample file has no {_PATIENT}, so patients cannot be joined. Add that column."
            )
        ids = samples[_PATIENT].astype(object)
        if len(absent := ids[~ids.isin(patients.index)].dropna().unique()):
            warn(
                f"{len(absent)} patients are not in the patient file, and have missing values: {listing(absent, 10)}.",
                FileWarning,
            )
        patients = patients.rename(columns={name: f"{name}_PATIENT" for name in samples})
        samples = samples.join(patients.reindex(ids).set_axis(samples.index))
    return samples, pd.DataFrame({"display_name": pd.Series(display, dtype=object)}).rename(index=str)


def _read(study: Study, datatypes: tuple[str, ...], key: str, display: dict[str, str]) -> pd.DataFrame | None:
    names = [
        meta["data_filename"]
        for meta in study.metas
        if meta.get("datatype", "").upper() in datatypes and "data_filename" in meta
    ]
    if not names:
        return None
    if key == _PATIENT and not study.has(names[0]):
        warn(f"The study lacks its patient file {names[0]!r}, so obs has only the sample columns.", FileWarning)
        return None
    if names[1:]:
        warn(f"Of the clinical files {listing(names)}, only the first is read.", FileWarning)
    with study.table(names[0]) as table:
        frame, comments = read_sheet(table, key)
    frame = frame.rename(columns=lambda name: name.upper() if name.upper() in (_SAMPLE, _PATIENT) else name)
    if key not in frame:
        raise ValueError(f"{table.name} has no {key} column, only {listing(frame.columns)}. Check its header row.")
    described = [dict(zip(frame.columns, (cell.lstrip("# ") for cell in row.cells), strict=False)) for row in comments]
    kinds = next((row for row in described if {cell.upper() for cell in row.values()} - {""} <= _TYPES), None)
    if kinds is not None and described.index(kinds) >= 2:
        display |= described[described.index(kinds) - 2]
    frame = frame.drop_duplicates().set_index(key)
    if not frame.index.is_unique:
        repeated = frame.index[frame.index.duplicated()].unique()
        raise ValueError(f"{table.name} has differing rows for {listing(repeated)}. Keep one row for each.")
    return typed(frame, table.delimiter, kinds)
