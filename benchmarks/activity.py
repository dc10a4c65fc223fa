"""Regulator activities, scored on genes whose edges the prior was not given."""

import warnings

import pandas as pd
from builders.measured import BULK_SETS, held_out_lifts
from publishing import publish

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    rows = [
        {"set": name, **pd.DataFrame(held_out_lifts(name, seed) for seed in range(10, 15)).mean()} for name in BULK_SETS
    ]
    publish("measured_activity", rows, "Mean lift over 5 random halves of the genes.")
