"""Comparisons of real cells that come from a few donors."""

import warnings

from builders.donors import paired_run, planted_donors_run
from builders.real_data import B_CELLS, MONOCYTES
from evidence import repeat
from publishing import publish

TYPES = (MONOCYTES, B_CELLS)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    rows = [
        {"cells": kind, "donors": n, **repeat(planted_donors_run, 20, kind, n).mean()}
        for kind in TYPES
        for n in (4, 6, 7, 8)
    ]
    publish("donors_power", rows, "20 runs each.")
    rows = [paired_run("glioblastoma_paired", None, "panobinostat"), paired_run("pbmc_interferon", MONOCYTES, "stim")]
    publish("donors_paired", rows)
