"""Regulators' activities, from their known targets."""

from dataclasses import replace

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse

from .._choices import Missing
from .._core.arrays import Array
from .._core.network.activity import activities, coherence
from .._core.statistics.profile import Profile
from .._core.statistics.pvalues import adjusted
from .._core.statistics.sources import gathered
from .._data import keys
from .._data.cutoffs import SIGNIFICANT_P
from .._data.genes.lookup import Genes, every_gene, text_array
from .._data.messages import check_number, listing, logger, option, warn
from .._data.randomness import Seed
from .._data.reading.expression import Expression, raw_view
from .._data.results.store import store, target
from ..exceptions import ResultWarning
from ..io._priors import Prior, read_prior

_TESTED_ENTRIES = 2 * 10**7  # A prior is tested on this many values, which bounds the memory.
_FEWEST_TESTED_SAMPLES = 500  # However many genes there are, the test takes this many samples if it can.


def regulator_activity(
    adata: AnnData,
    net: Prior,
    *,
    min_targets: int = 1,
    gene_symbols: str | None = None,
    layer: str | None = None,
    use_raw: bool = False,
    missing: Missing = "raise",
    rng: Seed = 0,
    key_added: str = keys.ACTIVITY,
    copy: bool = False,
) -> AnnData | None:
    """Estimate how active each regulator is in each sample, from the expression of its known targets.

    A receptor's mRNA says little about its activity. Pass ``activity="activity"`` to :func:`~driftgrn.tl.drift` to
    use these values on the regulators' side. Every gene in the object counts as a target, modelled or not.

    Parameters
    ----------
    adata
        Normalised, logged expression.
    net
        Known edges: a table, a matrix or a file, in any of the forms in :doc:`/inputs`. A negative weight is
        repression. ``decoupler.op.collectri()`` gives one.
    min_targets
        The fewest targets that a regulator must have in the data.
    gene_symbols, layer, use_raw, missing
        As in :func:`~driftgrn.tl.drift`.
    rng
        Seed for the test of the prior.
    key_added
        The name of the result.
    copy
        Return a changed copy instead of changing ``adata``.

    Returns
    -------
    A copy if ``copy``, else None. Sets ``obsm["activity"]``, a table of samples by regulators with mean 0 and
    deviation 1, and ``uns["activity"]`` with the part of the ``net`` that was used. Its ``pvalue`` tests whether the
    regulators' targets agree more than random genes of like expression, and its table ``regulators`` has each one's.

    Examples
    --------
    >>> adata = dg.datasets.simulate(n_genes=10)
    >>> net = dg.get.edges(adata, "true_drift").rename(columns={"regulator": "source"})
    >>> dg.pp.regulator_activity(adata, net)
    >>> dg.tl.drift(adata, activity="activity")
    >>> "in_prior" in dg.get.edges(adata)
    True
    """
    adata = target(adata, copy)
    view = raw_view(adata, use_raw, layer)
    check_number("min_targets", min_targets, 1, whole=True)
    known_edges = read_prior(net, "net")
    all_genes = every_gene(view, gene_symbols)
    known_edges = _merge_spellings(known_edges, all_genes)
    edges = _edges_in_data(known_edges, all_genes, min_targets)

    # Only the genes that are targets need to be read, so the prior has a row for each of those.
    edge_targets, target_positions = pd.factorize(edges["position"], sort=True)
    edge_regulators, regulators = pd.factorize(edges["source"], sort=True)
    prior = sparse.csr_matrix((edges["weight"].to_numpy(), (edge_targets, edge_regulators)))
    expression = Expression.of(view, all_genes.take(np.asarray(target_positions)), layer, missing)
    survey, usable_samples = expression.survey(np.arange(adata.n_obs))
    values = np.full((adata.n_obs, len(regulators)), np.nan)
    values[usable_samples] = activities(expression.source(usable_samples), survey.profile, prior)
    activity = pd.DataFrame(values, index=adata.obs_names, columns=text_array(regulators))
    logger.info(
        "%d regulators have an activity, from %d of the %d edges.", len(regulators), len(edges), len(known_edges)
    )

    pvalue, by_regulator = _test_prior(replace(expression, genes=all_genes), usable_samples, edges, rng)
    stored_edges = edges.assign(target=all_genes.ids[edges["position"]]).drop(columns="position")
    params = {"min_targets": min_targets, "layer": layer, "use_raw": bool(use_raw), "missing": missing}
    details = {
        "pvalue": pvalue,
        "regulators": by_regulator.rename(index=str),
        "net": stored_edges.reset_index(drop=True).rename(index=str),
    }
    store(adata, key_added, "regulator_activity", params, details, obsm={key_added: activity})
    return adata if copy else None


def _merge_spellings(edges: pd.DataFrame, genes: Genes) -> pd.DataFrame:
    """Merge the regulators that are one gene of the data or, if they are none, differ only in case.

    The spelling with the most edges is kept, and an edge that was given twice gets its mean weight.
    """
    spellings = edges["source"].value_counts(sort=True).index.to_series()
    gene_indices = genes.indices(spellings)
    identities = [index if index >= 0 else name.upper() for name, index in zip(spellings, gene_indices, strict=True)]
    regulator_codes, _ = pd.factorize(np.array(identities, dtype=object))
    usual_spelling = spellings.groupby(regulator_codes).transform("first")
    variants = spellings[usual_spelling != spellings]
    if variants.empty:
        return edges
    merges = [f"{variant} with {usual_spelling[variant]}" for variant in variants]
    logger.warning("These spellings are of one regulator, and are merged: %s.", listing(merges, 5))
    respelt = edges.assign(source=edges["source"].map(usual_spelling))
    merged = respelt.groupby(["source", "target"], as_index=False).mean()
    # Where two signs cancel, the edge is still known, and counts as one of unknown sign.
    return merged.assign(weight=merged["weight"].replace(0, 1))


def _edges_in_data(known_edges: pd.DataFrame, genes: Genes, min_targets: int) -> pd.DataFrame:
    """The edges whose target is in the data, with its ``position``, from the regulators that have enough of those."""
    edges = known_edges.assign(position=genes.indices(known_edges["target"]))
    edges = edges[edges["position"] >= 0]
    n_targets = edges.groupby("source")["target"].transform("size")
    edges = edges[n_targets >= min_targets]
    if edges.empty:
        raise ValueError(
            f"No regulator in net has {min_targets} of its targets in the data. It has "
            f"{listing(known_edges['target'], 4)}, and the data {listing(genes.symbols, 4)}. Use the same names, if "
            f"need be with {option('gene_symbols')}."
        )
    return edges


def _test_prior(expression: Expression, samples: Array, edges: pd.DataFrame, rng: Seed) -> tuple[float, pd.DataFrame]:
    """Test the prior on a random part of the samples, and warn if it fails. ``expression`` has all the genes.

    Returns the p-value of the prior as a whole, and a table of its regulators with the best first.
    """
    generator = np.random.default_rng(rng)
    n_genes = len(expression.genes)
    n_tested = max(_TESTED_ENTRIES // n_genes, _FEWEST_TESTED_SAMPLES)
    tested_samples = np.sort(generator.permutation(samples)[:n_tested])
    values = np.nan_to_num(gathered(expression.chunks(tested_samples)), copy=False, posinf=0, neginf=0)
    profile = Profile.of(values)
    scores = profile.standardise(values, np.float32) * np.sqrt(profile.reliability, dtype=np.float32)

    edge_regulators, regulators = pd.factorize(edges["source"], sort=True)
    pairs = (edges["position"].to_numpy(), edge_regulators)
    prior = sparse.csr_matrix((edges["weight"].to_numpy(), pairs), shape=(n_genes, len(regulators)))
    pvalue, regulator_pvalues = coherence(scores, prior, profile.mean, generator)
    if pvalue > SIGNIFICANT_P:
        warn(
            f"The prior does not fit these data: its regulators' targets agree no more than random genes do (p = "
            f"{pvalue:.2g}), so the activities may be noise. Check its organism and its signs, or fit without it.",
            ResultWarning,
        )

    table = pd.DataFrame(
        {"regulator": text_array(regulators), "n_targets": prior.getnnz(axis=0), "pvalue": regulator_pvalues}
    )
    was_tested = np.isfinite(regulator_pvalues)
    table.loc[was_tested, "qvalue"] = adjusted(regulator_pvalues[was_tested])
    return pvalue, table.sort_values("pvalue", kind="stable", ignore_index=True)
