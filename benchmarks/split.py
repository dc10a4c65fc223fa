"""The fit of each target by itself, beside the whole fit, on simulations that are small enough for both."""

import warnings

import numpy as np
from builders.many_targets import fit_targets, with_targets
from builders.scores import aupr
from publishing import publish

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    rows = []
    for shape in ((10, 400, 1_000), (20, 500, 300), (50, 600, 1_000), (50, 600, 200), (150, 500, 300)):
        simulations = [with_targets(*shape, seed, 20) for seed in range(3)]
        fits = {
            name: [fit_targets(adata, whole=name == "whole") for adata in simulations] for name in ("split", "whole")
        }
        row = dict(zip(("regulators", "targets", "samples"), shape, strict=True))
        for key in ("drift", "perturbation"):
            row |= {f"{key}, {name}": np.mean([aupr(adata, key) for adata in fits[name]]) for name in fits}
        rows.append(row)
    publish(
        "accuracy_split",
        rows,
        "AUPR, as the mean of 3 simulations. The disease has half as many samples, and 20 changed edges.",
    )
