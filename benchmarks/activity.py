"""Regulator activities, scored on genes whose edges the prior was not given."""

import warnings

import decoupler as dc
import numpy as np
import pandas as pd
from common import publish
from measured import BULK, lift, load, ours, truths
from peers import standardised

import driftgrn as dg


def held_out(name: str, seed: int) -> dict[str, float]:
    adata, truth = load(name), truths(name)[name]
    known = np.random.default_rng(seed).random(adata.n_vars) < 0.5
    regulators = adata.var_names[adata.var["is_tf"]]
    net = truth[truth["target"].isin(adata.var_names[known]) & truth["regulator"].isin(regulators)]
    net = pd.DataFrame({"source": net["regulator"], "target": net["target"], "weight": net["sign"].replace(0, 1)})
    degrees = net["source"].value_counts().reindex(regulators, fill_value=0).to_numpy()
    dg.pp.regulator_activity(adata, net)
    dc.mt.ulm(adata, net.drop_duplicates(["source", "target"]), tmin=1)
    theirs = adata[:, regulators].to_df().astype(float)
    theirs[adata.obsm["score_ulm"].columns] = adata.obsm["score_ulm"]
    theirs = standardised(theirs.to_numpy())
    gram, cross = (values.T @ theirs / adata.n_obs for values in (theirs, standardised(adata.to_df().to_numpy())))
    scores = {
        "driftgrn with activities": ours(adata, activity="activity"),
        "expression alone": ours(adata),
        "out-degree alone": np.tile(degrees, (adata.n_vars, 1)),
        "decoupler's ULM with ridge": np.abs(cross @ np.linalg.inv(gram + np.eye(len(gram)))),
    }
    return {method: lift(adata, score, truth, ~known) for method, score in scores.items()}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    rows = [{"set": name, **pd.DataFrame(held_out(name, seed) for seed in range(10, 15)).mean()} for name in BULK]
    publish("measured_activity", rows, "Mean lift over 5 random halves of the genes.")
