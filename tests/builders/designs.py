"""Real counts under labels that mean nothing, in each of the designs on which a test might still raise an alarm.

A design takes a generator and a number of labels. It returns normalised samples with ``obs["label"]``, which counts
from 0, and the arguments that a careful user would give to ``tl.drift``.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from anndata import AnnData

from .real_data import B_CELLS, MONOCYTES, human_factors, normalised, raw_counts

N_GENES = 400
N_REGULATORS = 30
N_IN_PANEL = 30
_N_CELLS = 1_200


class Labelled(NamedTuple):
    """Samples, and the nuisance arguments of their drift. ``var`` marks each ``regulator``, and a small ``panel``."""

    adata: AnnData
    options: dict


Design = Callable[[np.random.Generator, int], Labelled]


@cache
def _counts(name: str) -> AnnData:
    """Read a set, and model its most detected factors and other genes. A few of those are the panel.

    The tumours keep their other genes too, since only the faintest show that the values are counts.
    """
    adata = raw_counts(name)
    adata.X = adata.X.astype(np.int64)
    detection = pd.Series(np.log1p(adata.X).mean(axis=0), adata.var_names)
    is_factor = adata.var_names.isin(human_factors())
    regulators = detection[is_factor].nlargest(N_REGULATORS).index
    others = detection[~is_factor].nlargest(N_GENES - N_REGULATORS).index
    adata.var["regulator"] = adata.var_names.isin(regulators)
    adata.var["modelled"] = adata.var_names.isin(regulators.append(others))
    if name != "colon":
        adata = adata[:, adata.var["modelled"]].copy()
    variance = normalised(adata).to_df().var()[adata.var["modelled"]]
    # The most variable genes of tumours are much alike, and would be fitted one by one as those of cells are. A spread
    # of genes is fitted all together.
    stride = N_GENES // N_IN_PANEL if name == "colon" else 1
    panel = variance.sort_values(ascending=False).index[::stride][:N_IN_PANEL]
    adata.var["panel"] = adata.var_names.isin(panel)
    return adata


def tumour_counts() -> AnnData:
    """Return a copy of the colon tumours' counts."""
    adata = _counts("colon").copy()
    adata.obs = adata.obs[[]]
    return adata


def cell_counts(rng: np.random.Generator, cell_type: str | None = None) -> AnnData:
    """Return the counts of some random blood cells of eight donors, of one type if that is named."""
    adata = _counts("blood")
    rows = np.flatnonzero((adata.obs["cell_type"] == cell_type) | (cell_type is None))
    return adata[np.sort(rng.permutation(rows)[:_N_CELLS])].copy()


def labelled(counts: AnnData, label: np.ndarray, **options: object) -> Labelled:
    """Normalise the counts, and give them these labels."""
    counts.obs["label"] = pd.Categorical(label, ordered=True)
    return Labelled(normalised(counts), options)


def shift_levels(counts: AnnData, kind: np.ndarray, deviation: float, rng: np.random.Generator) -> None:
    """Give each kind of sample its own level of every gene, by thinning. ``deviation`` is that of the log levels."""
    log_levels = rng.normal(0, deviation, (kind.max() + 1, counts.n_vars))
    share_kept = np.exp(log_levels - log_levels.max(axis=0))
    counts.X = rng.binomial(counts.X, share_kept[kind])


def _mostly(label: np.ndarray, share: float, rng: np.random.Generator) -> np.ndarray:
    """Mask of the upper half of the labels, which is wrong in all but this share of the samples."""
    is_high = label > label.max() / 2
    return np.where(rng.random(len(label)) < share, is_high, ~is_high)


def random_labels(rng: np.random.Generator, n_labels: int) -> Labelled:
    """Tumours, labelled by lot."""
    counts = tumour_counts()
    return labelled(counts, rng.integers(n_labels, size=counts.n_obs))


def small_group(rng: np.random.Generator, n_labels: int) -> Labelled:
    """Tumours labelled by lot, of which only 30 have the highest label."""
    counts = tumour_counts()
    label = rng.integers(n_labels - 1, size=counts.n_obs)
    label[rng.permutation(counts.n_obs)[:30]] = n_labels - 1
    return labelled(counts, label)


def other_depth(rng: np.random.Generator, n_labels: int) -> Labelled:
    """Cells whose depth falls with their label, to a half."""
    counts = cell_counts(rng)
    label = rng.integers(n_labels, size=counts.n_obs)
    counts.X = rng.binomial(counts.X, 0.5 ** (label[:, None] / (n_labels - 1)))
    return labelled(counts, label)


def other_levels(rng: np.random.Generator, n_labels: int) -> Labelled:
    """Cells in which each label has its own level of every gene."""
    counts = cell_counts(rng)
    label = rng.integers(n_labels, size=counts.n_obs)
    shift_levels(counts, label, 0.4, rng)
    return labelled(counts, label)


def another_mixture(rng: np.random.Generator, n_labels: int) -> Labelled:
    """Two types of cell, of which one has the high labels three times as often. The type is a covariate."""
    counts = cell_counts(rng)
    odds = np.geomspace(1, 3, n_labels)
    high = rng.choice(n_labels, counts.n_obs, p=odds / odds.sum())
    label = np.where(counts.obs["cell_type"] == B_CELLS, high, n_labels - 1 - high)
    return labelled(counts, label, covariates="cell_type")


def many_covariates(rng: np.random.Generator, n_labels: int) -> Labelled:
    """Tumours labelled by lot, with 30 principal components of other genes as covariates."""
    adata, _ = random_labels(rng, n_labels)
    adata.obsm["factors"] = _components_of_other_genes()
    return Labelled(adata, {"covariates": "factors"})


@cache
def _components_of_other_genes() -> np.ndarray:
    adata = normalised(tumour_counts())
    values = adata[:, ~adata.var["modelled"]].to_df()
    return np.linalg.svd(values - values.mean(), full_matrices=False)[0][:, :30]


def uneven_batch(rng: np.random.Generator, n_labels: int) -> Labelled:
    """Tumours in two batches with their own levels, which go 90:10 with the labels. The batch is a covariate."""
    counts = tumour_counts()
    label = rng.integers(n_labels, size=counts.n_obs)
    batch = _mostly(label, 0.9, rng).astype(int)
    shift_levels(counts, batch, 0.4, rng)
    counts.obs["batch"] = pd.Categorical(batch)
    return labelled(counts, label, covariates="batch")


def uneven_score(rng: np.random.Generator, n_labels: int) -> Labelled:
    """Tumours whose label and levels both follow a score, as they may follow purity. The score is a covariate."""
    counts = tumour_counts()
    score = rng.normal(size=counts.n_obs)
    label = pd.qcut(score + rng.normal(size=counts.n_obs), n_labels, labels=False)
    log_levels = np.outer(score, rng.normal(0, 0.2, counts.n_vars))
    counts.X = rng.binomial(counts.X, np.exp(log_levels - log_levels.max(axis=0)))
    counts.obs["score"] = score
    return labelled(counts, label, covariates="score")


def other_slopes(rng: np.random.Generator, n_labels: int) -> Labelled:
    """Tumours of which a quarter have the highest label. Only those follow a score, which is a covariate."""
    counts = tumour_counts()
    is_highest = rng.random(counts.n_obs) < 0.25
    label = np.where(is_highest, n_labels - 1, rng.integers(n_labels - 1, size=counts.n_obs))
    adata, options = labelled(counts, label, covariates="score")
    adata.obs["score"] = rng.normal(size=adata.n_obs)
    values = adata.X.toarray()
    adata.X = values + np.outer(adata.obs["score"] * is_highest, rng.normal(0, 0.5 * values.std(axis=0)))
    return Labelled(adata, options)


def whole_donors(rng: np.random.Generator, n_labels: int) -> Labelled:
    """Cells whose donors are labelled by lot. For more than two labels, a donor's two cell types count as two."""
    counts = cell_counts(rng, rng.choice([B_CELLS, MONOCYTES]) if n_labels == 2 else None)
    donor = counts.obs.groupby(["donor", "cell_type"], observed=True).ngroup().to_numpy()
    counts.obs = pd.DataFrame({"donor": pd.Categorical(donor)}, counts.obs_names)
    label_of_donor = rng.permutation(np.arange(donor.max() + 1) % n_labels)
    return labelled(counts, label_of_donor[donor], donor="donor")


def paired_donors(rng: np.random.Generator, n_labels: int) -> Labelled:
    """Cells labelled by lot. Each donor responds to each label in its own way, and the responses average zero."""
    counts = cell_counts(rng, MONOCYTES)
    label = rng.integers(n_labels, size=counts.n_obs)
    shift_levels(counts, counts.obs["donor"].cat.codes.to_numpy() * n_labels + label, 0.2, rng)
    return labelled(counts, label, donor="donor")


DESIGNS: dict[str, Design] = {
    "random labels": random_labels,
    "a small group": small_group,
    "other depth": other_depth,
    "other levels": other_levels,
    "another mixture": another_mixture,
    "30 covariates": many_covariates,
    "uneven batch": uneven_batch,
    "uneven score": uneven_score,
    "other slopes": other_slopes,
    "whole donors": whole_donors,
    "paired donors": paired_donors,
}
