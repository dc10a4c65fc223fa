"""Write a benchmark's tables where the manual includes them from."""

from pathlib import Path

import numpy as np
import pandas as pd

RESULTS = Path(__file__).resolve().parents[1] / "docs" / "results"


def publish(name: str, table: pd.DataFrame | list[dict], note: str = "") -> None:
    """Print a table, and write it where the manual includes it from."""
    table = pd.DataFrame(table)
    rows = [table.columns, ["---"] * table.shape[1], *table.itertuples(index=False)]
    text = "".join("| " + " | ".join(map(_cell, row)) + " |\n" for row in rows) + (f"\n{note}\n" if note else "")
    print(f"\n{name}\n{text}", flush=True)
    (RESULTS / f"{name}.md").write_text(text, encoding="utf-8")


def _cell(value: object) -> str:
    if isinstance(value, float):
        return "" if np.isnan(value) else f"{value:,.0f}" if abs(value) >= 100 else f"{value + 0:.3g}"
    return f"{value:,}" if isinstance(value, int) and not isinstance(value, bool) else str(value)
