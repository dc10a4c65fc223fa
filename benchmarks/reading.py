"""Time and memory of reading a simulated study of 25,000 genes by 2,000 samples, beside pandas."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from publishing import publish
from timing import hardware, isolated, peak_memory, seconds

import driftgrn as dg

GENES, SAMPLES = 25_000, 2_000


def write_study(folder: Path) -> None:
    rng, samples = np.random.default_rng(0), [f"S{index}" for index in range(SAMPLES)]
    rows = ["\t".join(f"{value:.4f}" for value in rng.normal(8, 2, SAMPLES)) for _ in range(500)]
    with (folder / "data.txt").open("w") as file:
        file.write("\t".join(["Hugo_Symbol", *samples]) + "\n")
        file.writelines(f"G{gene}\t{rows[gene % len(rows)]}\n" for gene in range(GENES))
    (folder / "meta_data.txt").write_text("genetic_alteration_type: MRNA_EXPRESSION\ndata_filename: data.txt\n")


def measure(reader: str, folder: Path) -> tuple[float, int]:
    work = {
        "pandas.read_csv": lambda: pd.read_csv(folder / "data.txt", sep="\t", index_col=0),
        "read_cbioportal": lambda: dg.read_cbioportal(folder),
        "read_cbioportal, 50 genes": lambda: dg.read_cbioportal(folder, genes=[f"G{gene * 500}" for gene in range(50)]),
    }
    before = peak_memory()
    return seconds(work[reader], 3), peak_memory() - before


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        write_study(Path(scratch))
        readers = ["pandas.read_csv", "read_cbioportal", "read_cbioportal, 50 genes"]
        times, peaks = np.array([isolated(measure, reader, Path(scratch))[0] for reader in readers]).T
    table = {
        "reader": readers,
        "seconds": times,
        "time / pandas": times / times[0],
        "added memory (MB)": peaks / 1e6,
    }
    table["memory / pandas"] = peaks / peaks[0]
    publish("reading", pd.DataFrame(table), hardware())
