"""What a disease changes in the network."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse

from .._core.arrays import Matrix
from .._core.change.perturbation import ChangeFit
from .._core.clock.dynamics import assess
from .._core.evidence.comparison import Comparison
from .._core.evidence.permutations import change_significance
from .._core.network.data import GroupData
from .._core.statistics.profile import Profile, label_correlation
from .._data import keys
from .._data.columns import Labels, column, label_list
from .._data.digests import check_digest, digest
from .._data.messages import check_choice, check_number, listing, logger
from .._data.randomness import Seed, recorded
from .._data.reading import read
from .._data.refitting import change_settings, comparison, estimator_of, testable
from .._data.results import Network, load_network, lost_record
from .._data.selection import Selection
from .._data.store import store, target
from ._solving import diagnostics, make_solver
from ._weak_genes import weak_genes


def perturbation(
    adata: AnnData,
    *,
    group: Labels,
    method: str = "lasso",
    n_permutations: int = 0,
    strata: str | None = None,
    penalty: float | None = None,
    groupby: str | None = None,
    reference: Labels | None = None,
    solver: str = "native",
    tol: float | None = None,
    max_iter: int | None = None,
    layer: str | None = None,
    use_raw: bool = False,
    rng: Seed = 0,
    n_jobs: int | None = None,
    drift_key: str = keys.DRIFT,
    key_added: str = keys.PERTURBATION,
    copy: bool = False,
) -> AnnData | None:
    """Find the change ``ΔB`` that takes the reference's drift to a group's.

    The selected edges are candidates, and some always come from noise. Permutations tell which do not.
    A gene that is merely noisier in the group is not a changed edge: see :func:`~driftgrn.get.diffusion_changes`.
    The grouping, layer, covariates, donors, regulators and treatment of bad samples are the drift's.

    Parameters
    ----------
    adata
        An object with a drift.
    group
        The label or labels of the diseased samples.
    method
        ``"lasso"``, or ``"paper"`` for Algorithm 2, which assumes equal diffusion and fits the difference
        exactly, noise and all.
    n_permutations
        The number of label permutations, each of which refits the drift and the perturbation.
        A shift in means is removed first. With few donors, every labelling is tried instead.
    strata
        An ``obs`` column, such as subtype, within whose levels labels are permuted.
    penalty
        The lasso's penalty, in sampling deviations. The default is 2, and rises slowly beyond 44 genes.
    groupby, reference, layer, use_raw
        Only for your own matrix in ``varp["drift"]``, which must be in the data's units.
    solver, tol, max_iter
        As in :func:`drift`.
    rng
        Seed for the permutations.
    n_jobs
        The number of joblib workers. It does not change the result.
    drift_key
        The name of the drift.
    key_added
        The name of the result.
    copy
        Return a changed copy instead of changing ``adata``.

    Returns
    -------
    A copy if ``copy``, else None. Sets ``varp["perturbation"]``, such that drift plus perturbation is the
    group's drift; ``varp["perturbation_score"]``; and ``uns["perturbation"]`` with each gene's ``correlation``
    with the label and ``converged``. With permutations it adds ``uns["perturbation"]["pvalue"]``, for any
    difference between the networks, and ``varp["perturbation_qvalue"]``, for a change in each pair. With donors it
    adds ``n_donors``, ``n_pairs`` and the ``smallest_pvalue`` that they allow. If that is above 0.05, every
    q-value is 1.

    Examples
    --------
    >>> adata = dg.datasets.simulate(n_changes=8)
    >>> dg.tl.drift(adata, groupby="status", reference="reference")
    >>> dg.tl.perturbation(adata, group="disease", n_permutations=99)
    >>> adata.uns["perturbation"]["pvalue"]
    0.01
    """
    adata = target(adata, copy)
    _check_options(adata, method, penalty, n_permutations, strata)
    options = make_solver(solver, tol, max_iter, "perturbation")
    if drift_key in adata.varp and lost_record(adata, drift_key):
        raise ValueError(
            f"{drift_key!r} is incomplete: it has lost its uns entry, as in ad.concat, and with it its units. Run "
            f"tl.drift again. If it is your own matrix, delete varp[{keys.score(drift_key)!r}]."
        )
    drift = load_network(adata, drift_key)
    selection, labels, genes = (
        _grouping(adata, drift, groupby, reference, layer, use_raw),
        label_list(group),
        drift.genes,
    )
    if overlap := sorted(set(labels) & set(selection.reference)):
        raise ValueError(f"{listing(overlap)} is the reference. Pass another label as the group.")
    if selection.split and (method, solver) != ("lasso", "native"):
        raise ValueError(
            "This drift fitted each target by itself, which only the default method and solver can follow. "
            "Leave them unset, or fit the drift on fewer genes."
        )
    second = read(adata, selection, labels, load=n_permutations > 0)
    first = read(adata, selection, load=n_permutations > 0, quiet=drift.fitted)
    check_digest(drift, "reference", first.profile)
    weak = weak_genes(second, genes, "the group", damped=method != "paper")
    settings = change_settings(drift, method, penalty, options, (first, second))
    first, second = (replace(side, autocorrelation_length=_autocorrelation_length(side)) for side in (first, second))
    lengths = [first.autocorrelation_length, second.autocorrelation_length]
    fit = estimator_of(drift).fit_change(drift.native, first, second, settings)

    params = selection.params | {
        "group": labels, "method": method, "penalty": penalty, "solver": solver, "n_permutations": n_permutations,
        "strata": strata, "rng": recorded(rng), "drift_key": drift_key,
    }  # fmt: skip
    details: dict[str, Any] = _details(fit, first.profile, second.profile, method) | weak | {"memory": lengths}
    details["group_digest"] = digest(second.profile)
    varp = {key_added: fit.change, keys.score(key_added): fit.score}
    if n_permutations or selection.donor is not None:
        groups = comparison(adata, drift, (first, second), settings, lengths, strata)
        details |= _design(groups)
        enough = testable(groups)
    if n_permutations:
        tests = change_significance(groups, n_permutations, np.random.default_rng(rng), n_jobs)
        details |= {"pvalue": tests.pvalue, "n_labellings": tests.n_permutations + 1}
        varp[keys.qvalue(key_added)] = _directed(tests.pairs, fit, enough=enough)
        if "diffusion" in details:
            details["diffusion"]["qvalue"] = tests.noise if enough else 1.0
    store(adata, key_added, keys.PERTURBATION, params, details, genes=genes, varp=varp, inputs=drift.stamp)
    verdict = f"p = {details['pvalue']:.2g} for any change" if n_permutations else "pass n_permutations to test them"
    logger.info(
        "The perturbation has %d candidate edges: %s.", np.count_nonzero(np.subtract(*fit.change.nonzero())), verdict
    )
    return adata if copy else None


def _check_options(adata: AnnData, method: str, penalty: float | None, count: int, strata: str | None) -> None:
    check_choice("method", method, ("lasso", "paper"))
    check_number("penalty", penalty, 0, optional=True)
    check_number("n_permutations", count, 0, whole=True)
    if method == "paper" and penalty is not None:
        raise ValueError("method='paper' has no penalty. Leave it unset, or use method='lasso'.")
    if strata is not None:
        column(adata, strata)


def _grouping(
    adata: AnnData, drift: Network, groupby: str | None, reference: Labels | None, layer: str | None, use_raw: bool
) -> Selection:
    """The drift's selection of samples or, for the user's own matrix, the one given."""
    selection = drift.selection
    labels = tuple(label_list(reference)) or selection.reference
    chosen = replace(
        selection,
        groupby=groupby or selection.groupby,
        reference=labels,
        layer=layer or selection.layer,
        use_raw=use_raw or selection.use_raw,
    )
    if chosen.groupby is None or (drift.fitted and selection.groupby is None):
        caller = "tl.drift" if drift.fitted else "tl.perturbation"
        raise ValueError(
            f"There is no reference group. Pass groupby= and reference= to {caller}. obs has {listing(adata.obs)}."
        )
    if drift.fitted and chosen.params != selection.params:
        raise ValueError("The grouping and the layer are the drift's. To change them, run tl.drift again.")
    return chosen


def _autocorrelation_length(data: GroupData) -> float:
    timed = data.rows is not None and data.rows.clock is not None and data.columns is None
    return assess(data.samples).memory if timed else 1.0


def _details(fit: ChangeFit, before: Profile, after: Profile, method: str) -> dict[str, Any]:
    details = diagnostics(fit.problem, fit.solution, "perturbation") | {
        "method": method,
        "n_reference": before.count,
        "n_group": after.count,
        "correlation": label_correlation(before, after)[: fit.change.shape[0]],
    }
    if fit.noise is None:
        return details | {"eta": fit.eta}
    return details | {
        "penalty": fit.penalty,
        "expected_by_chance": fit.by_chance,
        "diffusion": pd.DataFrame(fit.noise, columns=["ratio", "zscore"]).rename(index=str),
    }


def _design(groups: Comparison) -> dict[str, Any]:
    first, second = groups.reference.samples.donor, groups.group.samples.donor
    if first is None or second is None:
        return {}
    return {
        "n_donors": [len(groups.reference), len(groups.group)],
        "n_pairs": len(np.intersect1d(first, second)),
        "smallest_pvalue": groups.smallest_pvalue,
    }


def _directed(pairs: Matrix, fit: ChangeFit, *, enough: bool) -> Matrix:
    """Give each pair's q-value to the direction that scores higher, and 1 to all else or without ``enough`` donors."""
    if sparse.issparse(pairs):
        return pairs if enough else pairs.sign()
    return np.where((fit.score >= fit.score.T) & enough, pairs, 1.0)
