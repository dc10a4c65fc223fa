"""Regulators' activities, from their known targets."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse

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

_TESTED_ENTRIES = 2 * 10**7  # values on which a prior is tested; bounds the memory


def regulator_activity(
    adata: AnnData,
    net: Prior,
    *,
    min_targets: int = 1,
    gene_symbols: str | None = None,
    layer: str | None = None,
    use_raw: bool = False,
    missing: str = "raise",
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
    table, everything = read_prior(net, "net"), every_gene(view, gene_symbols)
    table = _one_spelling(table, everything)
    table = table.assign(position=everything.indices(table["target"]))
    used = table[table["position"] >= 0]
    used = used[used.groupby("source")["target"].transform("size") >= min_targets]
    if used.empty:
        raise ValueError(
            f"No regulator in net has {min_targets} of its targets in the data. It has {listing(table['target'], 4)}, "
            f"and the data {listing(everything.symbols, 4)}. Use the same names, if need be with "
            f"{option('gene_symbols')}."
        )
    (rows, positions), (columns, sources) = (pd.factorize(used[name], sort=True) for name in ("position", "source"))
    expression = Expression.of(view, everything.take(np.asarray(positions)), layer, missing)
    survey, usable = expression.survey(np.arange(adata.n_obs))
    values = np.full((adata.n_obs, len(sources)), np.nan)
    prior = sparse.csr_matrix((used["weight"].to_numpy(), (rows, columns)))
    values[usable] = activities(expression.source(usable), survey.profile, prior)

    logger.info("%d regulators have an activity, from %d of the %d edges.", len(sources), len(used), len(table))
    params = {"min_targets": min_targets, "layer": layer, "use_raw": bool(use_raw), "missing": missing}
    kept = used.assign(target=everything.ids[used["position"]]).drop(columns="position").reset_index(drop=True)
    result = pd.DataFrame(values, adata.obs_names, text_array(sources))
    details = _fit_of_prior(replace(expression, genes=everything), usable, used, rng) | {"net": kept.rename(index=str)}
    store(adata, key_added, "regulator_activity", params, details, obsm={key_added: result})
    return adata if copy else None


def _one_spelling(table: pd.DataFrame, genes: Genes) -> pd.DataFrame:
    """Merge the regulators that are one gene of the data or, if they are none, differ only in case."""
    names = table["source"].value_counts(sort=True).index.to_series()
    keys = [at if at >= 0 else name.upper() for name, at in zip(names, genes.indices(names), strict=True)]
    usual = names.groupby(pd.factorize(np.array(keys, object))[0]).transform("first")
    if (usual == names).all():
        return table
    pairs = [f"{name} with {usual[name]}" for name in names[usual != names]]
    logger.warning("These spellings are of one regulator, and are merged: %s.", listing(pairs, 5))
    table = table.assign(source=table["source"].map(usual)).groupby(["source", "target"], as_index=False).mean()
    return table.assign(weight=table["weight"].replace(0, 1))


def _fit_of_prior(expression: Expression, usable: Array, used: pd.DataFrame, rng: Seed) -> dict[str, Any]:
    """Test the prior on a random part of the samples, and warn if it fails."""
    generator, (columns, sources) = np.random.default_rng(rng), pd.factorize(used["source"], sort=True)
    some = np.sort(generator.permutation(usable)[: max(_TESTED_ENTRIES // len(expression.genes), 500)])
    values = np.nan_to_num(gathered(expression.chunks(some)), copy=False, posinf=0, neginf=0)
    profile, shape = Profile.of(values), (len(expression.genes), len(sources))
    scores = profile.standardise(values, np.float32) * np.sqrt(profile.reliability, dtype=np.float32)
    prior = sparse.csr_matrix((used["weight"].to_numpy(), (used["position"].to_numpy(), columns)), shape)
    pvalue, own = coherence(scores, prior, profile.mean, generator)
    table = pd.DataFrame({"regulator": text_array(sources), "n_targets": prior.getnnz(axis=0), "pvalue": own})
    table.loc[np.isfinite(own), "qvalue"] = adjusted(own[np.isfinite(own)])
    if pvalue > SIGNIFICANT_P:
        warn(
            f"The prior does not fit these data: its regulators' targets agree no more than random genes do (p = "
            f"{pvalue:.2g}), so the activities may be noise. Check its organism and its signs, or fit without it.",
            ResultWarning,
        )
    return {
        "pvalue": pvalue,
        "regulators": table.sort_values("pvalue", kind="stable", ignore_index=True).rename(index=str),
    }
