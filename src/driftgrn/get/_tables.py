"""Pathways, subsets, basket genes and clock verdicts as tables."""

from itertools import pairwise

import numpy as np
import pandas as pd
from anndata import AnnData

from .._core.arrays import Array
from .._core.evidence.stability import path_stability
from .._data import keys
from .._data.cutoffs import SIGNIFICANT_Q
from .._data.genes.lookup import text_array
from .._data.results.load import load_network, load_record, stability_key
from .._model.change.model import Change
from ._networks import edges

_ALWAYS_SHOWN = ("spearman", "error", "shuffled_error", "pvalue")  # A clock's verdict has these even if they are NaN.


def pathways(adata: AnnData, key: str = keys.PATHWAYS) -> pd.DataFrame:
    """The pathways, heaviest first.

    Parameters
    ----------
    adata
        An object on which :func:`~driftgrn.tl.pathways` has run.
    key
        The name of the result.

    Returns
    -------
    A table with ``genes``, a list from first regulator to last target; ``signs``, a list with 1 for more
    activation and -1 for more inhibition; and ``weight``. After :func:`~driftgrn.tl.stability` of the
    perturbation it has ``stability``: the share of resamples in which every edge, and every target's
    correlation with the label, keeps its sign.

    After permutations it has a ``qvalue``, which is that of the pathway's weakest step, and whether it is ``supported``
    at 0.1. After ``tl.perturbation(groups=...)`` it has each pathway's ``group``.

    Examples
    --------
    >>> adata, _ = dg.datasets.toy_cohorts()
    >>> dg.tl.drift(adata, groupby="status", reference="reference")
    >>> dg.tl.perturbation(adata, group="disease")
    >>> dg.tl.pathways(adata)
    >>> list(dg.get.pathways(adata))
    ['genes', 'signs', 'weight']
    """
    record = load_record(adata, key, keys.PATHWAYS)
    symbols = text_array(record["genes"])
    steps_by_path = [steps for _, steps in record["steps"].groupby("path")]
    paths = [[steps["regulator"].iloc[0], *steps["target"]] for steps in steps_by_path]
    signs = [np.sign(steps["change"]).astype(int).tolist() for steps in steps_by_path]
    table = pd.DataFrame(
        {
            "genes": _symbol_lists(symbols, paths),
            "signs": pd.Series(signs, dtype=object),
            "weight": [steps["contribution"].sum() for steps in steps_by_path],
        }
    )
    if "group" in record["steps"]:
        table.insert(0, "group", text_array([steps["group"].iloc[0] for steps in steps_by_path]))
    change = load_network(adata, record["params"]["key"])
    changed_edges = edges(adata, change.key)
    if "qvalue" in changed_edges:
        table["qvalue"] = np.array([step_qvalues(changed_edges, path).max() for _, path in table.iterrows()], float)
        table["supported"] = table["qvalue"] <= SIGNIFICANT_Q
    stability_name = stability_key(adata, change.key)
    if change.fitted and stability_name is not None:
        resamples = adata.uns[stability_name]
        if "edges_kept" in resamples:
            table["stability"] = path_stability(
                paths, change.entries, resamples["edges_kept"], resamples["correlations_kept"]
            )
    return table


def step_qvalues(changed_edges: pd.DataFrame, pathway: pd.Series) -> Array:
    """The q-value of each step of one row of :func:`pathways`, in the pathway's own group."""
    if "group" in pathway:
        changed_edges = changed_edges[changed_edges["group"] == pathway["group"]]
    by_pair = changed_edges.drop_duplicates(["regulator", "target"]).set_index(["regulator", "target"])["qvalue"]
    return np.asarray(by_pair.reindex(list(pairwise(pathway["genes"])), fill_value=1.0))


def _symbol_lists(symbols: Array, gene_sets: Array | list[list[int]]) -> pd.Series:
    """A column with a list of symbols for each set of genes, which is given as indices or as a mask."""
    return pd.Series([list(symbols[genes]) for genes in gene_sets], dtype=object)


def subsets(adata: AnnData, key: str = keys.SUBSETS, *, runners_up: bool = False) -> pd.DataFrame:
    """The best subset of each size.

    Parameters
    ----------
    adata
        An object on which :func:`~driftgrn.tl.lyapunov_subsets` has run.
    key
        The name of the result.
    runners_up
        Also list the next best subsets, with their ``rank``.

    Returns
    -------
    A table with ``size``, ``genes``, ``objective``, ``exact``, and the subset's Lyapunov exponents,
    ``reference_exponent`` and ``group_exponent``. ``core`` lists the genes that give four fifths of the objective
    by themselves. ``padding`` lists those that add nothing at all: they only fill the size, and others would
    tie with them. After ``tl.perturbation(groups=...)`` there is the ``group``. After permutations there is a
    ``pvalue``, adjusted for the search and for the number of sizes. The SDP method adds its program's ``sdp_value``,
    which is not a bound.

    Examples
    --------
    >>> adata = dg.datasets.simulate(n_genes=6, n_changes=2)
    >>> adata.varp["drift"] = adata.varp["true_drift"]
    >>> adata.varp["perturbation"] = adata.varp["true_perturbation"]
    >>> dg.tl.lyapunov_subsets(adata)
    >>> dg.get.subsets(adata)["size"].tolist()
    [1, 2, 3, 4, 5, 6]
    """
    record = load_record(adata, key, keys.SUBSETS)
    symbols = text_array(record["genes"])
    table = record["table"].reset_index(drop=True)
    table.insert(2, "genes", _symbol_lists(symbols, record["members"]))
    if "core" in record:
        table["core"] = _symbol_lists(symbols, record["core"])
    if "padding" in record:
        table["padding"] = _symbol_lists(symbols, record["padding"])
    if "group" in record:
        table["group"] = record["group"]
    if "sdp" in record:
        value_by_size = record["sdp"].set_index("size")["value"]
        one_program_for_all = 0 in value_by_size.index  # A program with no constraint on size is stored as size 0.
        table["sdp_value"] = value_by_size[0] if one_program_for_all else table["size"].map(value_by_size)
    if runners_up:
        return table
    return table[table["rank"] == 1].drop(columns="rank").reset_index(drop=True)


def basket_genes(adata: AnnData, key: str = keys.BASKET) -> pd.DataFrame:
    """The genes by basket score, highest first.

    Parameters
    ----------
    adata
        Either object on which :func:`~driftgrn.tl.basket_genes` has run.
    key
        The name of the result.

    Returns
    -------
    A table with ``gene``, ``score`` and, after permutations, a ``pvalue`` that is adjusted for the number of genes.

    Examples
    --------
    >>> cohorts = dg.datasets.toy_cohorts()
    >>> for cohort in cohorts:
    ...     dg.tl.drift(cohort, groupby="status", reference="reference")
    ...     dg.tl.perturbation(cohort, group="disease")
    >>> dg.tl.basket_genes(*cohorts, max_size=3)
    >>> dg.get.basket_genes(cohorts[0]).shape
    (48, 2)
    """
    return load_record(adata, key, keys.BASKET)["table"].rename_axis("gene").reset_index()


def diffusion_changes(adata: AnnData, key: str = keys.PERTURBATION) -> pd.DataFrame:
    """The genes that are noisier or quieter in the group, beyond what its changed edges explain. Clearest first.

    Snapshots can hardly tell more noise from slower decay, or from a new input outside the model.

    Parameters
    ----------
    adata
        An object on which :func:`~driftgrn.tl.perturbation` has run.
    key
        The name of the result.

    Returns
    -------
    A table with ``gene``; ``ratio``, its diffusion in the group over that in the reference; the ``zscore`` of the
    difference; after permutations a ``qvalue``; and for several groups the ``group``.

    Examples
    --------
    >>> adata = dg.datasets.simulate(n_genes=10, n_regulators=0, n_disease=500)
    >>> adata.X[1_000:, 3] *= 2
    >>> dg.tl.drift(adata, groupby="status", reference="reference")
    >>> dg.tl.perturbation(adata, group="disease")
    >>> dg.get.diffusion_changes(adata)["gene"][0]
    'G04'
    """
    change = Change.load(adata, key)
    noise = change.summary.noise
    if noise is None:
        raise ValueError(f"{key!r} assumed equal diffusion. Run tl.perturbation again, with method='lasso'.")
    genes = np.resize(change.network.genes.symbols, len(noise))  # The stored rows repeat the genes for each group.
    table = noise.set_axis(pd.Index(genes, name="gene")).reset_index()
    return table.sort_values("zscore", key=np.abs, ascending=False, kind="stable", ignore_index=True)


def clock_validation(adata: AnnData, key: str = keys.VALIDATION) -> pd.DataFrame:
    """The verdict on a clock, with a row for each group and a last row for ``all`` samples.

    Parameters
    ----------
    adata
        An object on which :func:`~driftgrn.tl.validate_clock` has run.
    key
        The name of the result.

    Returns
    -------
    A table with ``group``, ``n_obs``, ``verdict`` and ``pvalue``. With a reference: ``spearman``, and the
    diffusion's relative ``error`` and ``mean_absolute_error`` and the ``drift_error``, each beside its
    ``shuffled_`` value. With none: ``arrow_pvalue``, ``smoothness`` and ``smoothness_pvalue``.

    Examples
    --------
    >>> adata = dg.datasets.simulate(n_genes=10)  # independent samples
    >>> dg.tl.validate_clock(adata, clock="clock", reference=None)
    >>> dg.get.clock_validation(adata)["verdict"].tolist()
    ['no better than chance']
    """
    table = load_record(adata, key, keys.VALIDATION)["table"].reset_index(drop=True)
    is_shown = table.columns.isin(_ALWAYS_SHOWN) | table.notna().any()
    return table.loc[:, is_shown]
