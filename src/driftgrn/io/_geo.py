"""The sample annotation of a GEO series matrix."""

import re
from collections import Counter, defaultdict

import pandas as pd

from ._table import Table

_PREFIX = "!Sample_"


def is_series(table: Table) -> bool:
    """Whether a table is a series matrix."""
    return any(row.text.startswith(_PREFIX) for row in table.head)


def geo_samples(table: Table, samples: list[str] | None = None) -> pd.DataFrame:
    """The ``!Sample_`` rows as text columns. A characteristic such as ``age: 41`` gets its own column.

    A second channel's, or a repeated name, gets a suffix. A field that a characteristic is named after gets a prefix.
    ``samples`` are the headings of the file's values, if those were read.
    """
    rows = [row.cells for row in table.head if row.text.startswith(_PREFIX)]
    names = _sample_names(rows, samples, table.name)

    def empty_column() -> list[str]:
        return [""] * len(names)

    fields: defaultdict[str, list[str]] = defaultdict(empty_column)
    characteristics: defaultdict[str, list[str]] = defaultdict(empty_column)
    seen_fields: Counter[str] = Counter()
    # Samples need not list their characteristics in the same order, so each counts its own repeats.
    seen_characteristics: defaultdict[int, Counter[str]] = defaultdict(Counter)
    for heading, *cells in rows:
        field = _numbered_if_repeated(heading.removeprefix(_PREFIX), seen_fields)
        channel_suffix = "".join(re.findall(r"_ch[2-9]", heading))
        for sample, cell in enumerate(cells[: len(names)]):
            key, colon, value = cell.partition(":")
            if field.startswith("characteristics") and colon and key.strip():
                characteristic = _numbered_if_repeated(key.strip() + channel_suffix, seen_characteristics[sample])
                characteristics[characteristic][sample] = value.strip()
            elif cell:
                fields[field][sample] = cell

    columns = {}
    for field, cells in fields.items():
        heading = f"Sample_{field}" if field in characteristics else field
        columns[heading] = cells
    columns.update(characteristics)
    return pd.DataFrame(columns, index=names, dtype=object)


def _sample_names(rows: list[list[str]], samples: list[str] | None, file_name: str) -> list[str]:
    """The given samples, which must agree with any accessions. Failing those, the accessions, or else numbers."""
    accessions = _accessions(rows)
    if samples is not None and accessions is not None and accessions != samples:
        raise ValueError(f"The samples of {file_name} are not those of its annotation. Download the file again.")
    n_samples = max(map(len, rows), default=1) - 1
    return samples or accessions or [str(sample) for sample in range(n_samples)]


def _accessions(rows: list[list[str]]) -> list[str] | None:
    for heading, *cells in rows:
        if heading == f"{_PREFIX}geo_accession":
            return [cell for cell in cells if cell]
    return None


def _numbered_if_repeated(name: str, seen: Counter[str]) -> str:
    """Count a name in ``seen``, and give it as it is the first time, then as ``name_2``, and so on."""
    seen[name] += 1
    return name if seen[name] == 1 else f"{name}_{seen[name]}"
