"""The sample annotation of a GEO series matrix."""

from collections import Counter

import pandas as pd

from ._table import Table

_PREFIX = "!Sample_"


def geo_samples(table: Table, samples: list[str]) -> pd.DataFrame:
    """The ``!Sample_`` rows as text columns. A characteristic such as ``age: 41`` gets its own column."""
    columns: dict[str, list[str]] = {}
    seen: Counter[str] = Counter()
    for row in table.head:
        if not row.text.startswith(_PREFIX):
            continue
        field, *cells = row.cells
        field = field.removeprefix(_PREFIX)
        seen[field] += 1
        for at, cell in enumerate(cells[: len(samples)]):
            name, colon, value = cell.partition(":")
            if not (field.startswith("characteristics") and colon and name):
                name, value = field if seen[field] == 1 else f"{field}_{seen[field]}", cell
            if value.strip():
                column = columns.setdefault(name.strip(), [""] * len(samples))
                column[at] = "; ".join(filter(None, [column[at], value.strip()]))
    if columns.get("geo_accession", samples) != samples:
        raise ValueError(f"The samples of {table.name} are not those of its annotation. Download the file again.")
    return pd.DataFrame(columns, index=samples, dtype=object)
