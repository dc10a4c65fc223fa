"""Pin every slot of the analyses, so that a change of results is seen and meant.

``python tests/pinned/slots.py write`` rewrites the few pins that the tests compare with. With a folder, it pins all
the analyses there, and ``python tests/pinned/slots.py compare FOLDER`` then lists what a later change has moved.
"""

import argparse
import sys
import warnings
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse

FOLDER = Path(__file__).parent
TESTED = ("default", "blend", "many_targets", "paired_donors", "screen", "groups", "trend_by_target")

# These say what wrote a result and how its solver fared. They differ between releases or between processors.
_INCIDENTAL = {"version", "fields", "fingerprint", "input_fingerprints", "n_iter", "residual"}


def slots_of(adata):
    """Every matrix, column and field of an object's results, as arrays by their path."""
    stored = {"varp": dict(adata.varp), "uns": dict(adata.uns), "var": adata.var, "obsm": dict(adata.obsm)}
    return flattened(stored)


def flattened(nested):
    """The arrays in nested mappings and tables, by their path."""
    return dict(_leaves("", nested))


def _leaves(path, value):
    if isinstance(value, pd.DataFrame):
        value = {"index": value.index, **{str(name): value[name] for name in value}}
    if isinstance(value, Mapping):
        for name, inner in value.items():
            if name not in _INCIDENTAL:
                yield from _leaves(f"{path}.{name}".lstrip("."), inner)
        return
    array = value.toarray() if sparse.issparse(value) else np.asarray(value)
    yield path, array if array.dtype.kind in "biuf" else array.astype(str)


def differences(pinned, found, tolerance):
    """A line for each pinned slot that is lost or has moved. ``tolerance`` is a share of the slot's largest value."""
    lines = []
    for path, expected in pinned.items():
        if path not in found:
            lines.append(f"{path} is lost")
        elif found[path].shape != expected.shape:
            lines.append(f"{path} has shape {found[path].shape}, and had {expected.shape}")
        elif not _agree(expected, found[path], tolerance):
            lines.append(f"{path} has changed")
    return lines


def _agree(expected, found, tolerance):
    if expected.dtype.kind != "f":
        return np.array_equal(expected, found)
    largest = np.abs(expected[np.isfinite(expected)]).max(initial=0)
    rounding = 1e-9
    return np.allclose(found, expected, rtol=0, atol=tolerance * largest + rounding, equal_nan=True)


def read_pins(name, folder=FOLDER):
    with np.load(folder / f"{name}.npz") as pins:
        return dict(pins)


def main():
    from analyses import ANALYSES

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("action", choices=["write", "compare"])
    parser.add_argument("folder", nargs="?", type=Path)
    parser.add_argument("--tolerance", type=float, default=1e-6)
    options = parser.parse_args()
    folder = options.folder or FOLDER
    folder.mkdir(exist_ok=True)
    warnings.simplefilter("ignore")
    moved = []
    for name in ANALYSES if options.folder else TESTED:
        found = slots_of(ANALYSES[name]())
        if options.action == "write":
            np.savez_compressed(folder / f"{name}.npz", **found)
        else:
            moved += [f"{name}: {line}" for line in differences(read_pins(name, folder), found, options.tolerance)]
    sys.exit("\n".join(moved) or None)


if __name__ == "__main__":
    main()
