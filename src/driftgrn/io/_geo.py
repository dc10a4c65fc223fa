"""The sample annotation of a GEO series matrix."""

import re
from collections import Counter

import pandas as pd

from ._table import Table

_PREFIX = "!Sample_"


def is_series(table: Table) -> bool:
    """Whether a table is a series matrix."""
    return any(row.text.startswith(_PREFIX) for row in table.head)


def geo_samples(table: Table, samples: list[str] | None = None) -> pd.DataFrame:
    """The ``!Sample_`` rows as text columns. A characteristic such as ``age: 41`` gets its own column.

    A second channel's, or a repeated name, gets a suffix. A field that a characteristic is named after gets a prefix.
    """
    rows = [row.cells for row in table.head if row.text.startswith(_PREFIX)]
    accessions = next((list(filter(None, row[1:])) for row in rows if row[0] == f"{_PREFIX}geo_accession"), None)
    if samples is not None and accessions not in (None, samples):
        raise ValueError(f"The samples of {table.name} are not those of its annotation. Download the file again.")
    samples = samples or accessions or [str(at) for at in range(max(map(len, rows), default=1) - 1)]
    fields: dict[str, list[str]] = {}
    traits: dict[str, list[str]] = {}
    seen: Counter[tuple[str, int]] = Counter()
    for heading, *cells in rows:
        field = _numbered(heading.removeprefix(_PREFIX), -1, seen)
        channel = "".join(re.findall(r"_ch[2-9]", heading))
        for at, cell in enumerate(cells[: len(samples)]):
            name, colon, value = (part.strip() for part in cell.partition(":"))
            if field.startswith("characteristics") and colon and name:
                traits.setdefault(_numbered(name + channel, at, seen), [""] * len(samples))[at] = value
            elif cell:
                fields.setdefault(field, [""] * len(samples))[at] = cell
    fields = {f"Sample_{name}" if name in traits else name: cells for name, cells in fields.items()}
    return pd.DataFrame(fields | traits, index=samples, dtype=object)


def _numbered(name: str, sample: int, seen: Counter[tuple[str, int]]) -> str:
    seen[name, sample] += 1
    return name if seen[name, sample] == 1 else f"{name}_{seen[name, sample]}"
