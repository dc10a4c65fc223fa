"""What differs in the network between groups, or along a column."""

from dataclasses import replace
from typing import Any

import numpy as np
from anndata import AnnData

from .._data import keys
from .._data.messages import check_choice, check_number, listing, logger, once_each, warn
from .._data.randomness import Seed, recorded
from .._data.reading.columns import Labels, column, group_rows, label_list, levels
from .._data.reading.expression import MIN_SAMPLES
from .._data.results.load import Network, load_network, lost_record
from .._data.results.store import store, target
from .._model.change.compared import along as trend
from .._model.change.compared import two_groups
from .._model.change.confounding import question
from .._model.change.layout import one_result
from .._model.refitting import against, change_settings
from .._model.samples.digest import check_digest, digest
from .._model.samples.selection import Selection
from .._model.samples.usable import complete_rows
from .._model.samples.weak_genes import weak_genes
from .._model.solving import make_solver
from ..exceptions import SampleWarning
from ._change import Change, fit_contrast


def perturbation(
    adata: AnnData,
    *,
    group: Labels | None = None,
    groups: Labels | None = None,
    along: str | None = None,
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
    """Find the change ``ΔB`` in the network: from the reference to a group, to several, or along a column.

    The selected edges are candidates, and some always come from noise. Permutations tell which do not.
    A gene that is merely noisier in the group is not a changed edge: see :func:`~driftgrn.get.diffusion_changes`.
    Nor is one that is merely higher: counts are first thinned until each gene has one level in all the groups.
    The grouping, layer, covariates, donors, regulators and treatment of bad samples are the drift's.

    Parameters
    ----------
    adata
        An object with a drift.
    group
        The label of the samples to compare with the reference, a list of labels to pool, or a rule such as ``">=60"``.
    groups
        Instead, ``"all"`` or a list of labels, each of which is compared with the reference. If the drift is of all
        samples, pass ``groupby`` too, and each is compared with the rest.
    along
        Instead, an ``obs`` column of numbers or ordered categories. The change is then for one unit or category, over
        the drift's samples, or over all samples if this is the drift's ``groupby``.
    method
        ``"lasso"``, or ``"paper"`` for Algorithm 2, which assumes equal diffusion and fits the difference
        exactly, noise and all.
    n_permutations
        The number of label permutations. With few donors, every labelling is tried instead.
    strata
        An ``obs`` column, such as subtype, within whose levels labels are permuted. Categorical covariates
        are strata too.
    penalty
        The z-score that a change needs to be selected. The default is 2, and rises with the number of regulators.
    groupby, reference, layer, use_raw
        For your own matrix in ``varp["drift"]``, which must be in the data's units, and for ``groups``.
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
    q-value is 1. With ``groups``, read the result with :func:`~driftgrn.get.edges`; ``uns["perturbation"]["groups"]``
    has each group's p-value.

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
    if sum(choice is not None for choice in (group, groups, along)) != 1:
        raise ValueError("Pass one of group=, for one group; groups=, for several; or along=, for a trend.")
    options, generator = make_solver(solver, tol, max_iter, "perturbation"), np.random.default_rng(rng)
    if drift_key in adata.varp and lost_record(adata, drift_key):
        raise ValueError(
            f"{drift_key!r} is incomplete: it has lost its uns entry, as in ad.concat, and with it its units. Run "
            f"tl.drift again. If it is your own matrix, delete varp[{keys.score(drift_key)!r}]."
        )
    drift = load_network(adata, drift_key)
    selection = _grouping(adata, drift, groupby, reference, layer, use_raw, along, several=groups is not None)
    if selection.split and (method, solver) != ("lasso", "native"):
        if drift.too_large or selection.activity:
            raise ValueError(
                "This drift fitted each target by itself, which only the default method and solver can follow. "
                "Leave them unset, or fit the drift on fewer genes."
            )
        selection = replace(selection, split=())
    own_reference = along is None and bool(selection.reference)
    load, guarded = not selection.split and (n_permutations > 0 or not own_reference), method != "paper"
    changes: dict[str, Change] = {}
    about: dict[str, Any] = {}
    wanted = {along: []} if along else _groups(adata, selection, group, groups)
    with once_each():
        for name, labels in wanted.items():
            if along is None:
                own, quiet = against(adata, selection, labels), (drift.fitted, False)
                compared = two_groups(adata, own, labels, strata, guarded=guarded, load=load, quiet=quiet)
                about = weak_genes(compared.plain[1], drift.genes, "the group", damped=guarded)
            else:
                compared = trend(adata, selection, along, strata, load=load, quiet=False)
            if own_reference:
                check_digest(drift, "reference", compared.plain[0].profile)
            about["uneven"] = question(adata, selection, compared, along)
            about["group_digest"] = digest(compared.plain[-1].profile)
            settings = change_settings(drift, method, penalty, options, compared.groups)
            changes[name] = fit_contrast(
                drift, compared, settings, n_permutations, generator, n_jobs, own_reference=own_reference
            )
    varp, details = one_result(changes, key_added, several=groups is not None)
    params = selection.params | {
        "group": label_list(group) or None, "groups": None if groups is None else list(wanted), "along": along,
        "method": method, "penalty": penalty, "solver": solver, "n_permutations": n_permutations, "strata": strata,
        "rng": recorded(rng), "drift_key": drift_key, "guarded": guarded,
    }  # fmt: skip
    details |= (about if groups is None else {}) | {"method": method}
    store(adata, key_added, keys.PERTURBATION, params, details, genes=drift.genes, varp=varp, inputs=drift.stamp)
    verdict = f"p = {details['pvalue']:.2g} for any change" if n_permutations else "pass n_permutations to test them"
    count = np.count_nonzero(np.subtract(*varp[key_added].nonzero()))
    logger.info("The perturbation has %d candidate edges: %s.", count, verdict)
    return adata if copy else None


def _groups(adata: AnnData, selection: Selection, group: Labels | None, groups: Labels | None) -> dict[str, list[str]]:
    """The labels of each group that is to be compared. Of several, those that are too small are skipped."""
    assert selection.groupby is not None
    reference = np.zeros(adata.n_obs, bool)
    if selection.reference:
        reference = group_rows(adata, selection.groupby, selection.reference, "reference")
    wanted = {"": label_list(group)} if groups is None else {label: [label] for label in label_list(groups)}
    if isinstance(groups, str) and groups == "all":
        codes, names = levels(adata, selection.groupby)
        wanted = {names[code]: [names[code]] for code in np.unique(codes[~reference & (codes >= 0)])}
    for labels in wanted.values():
        if (group_rows(adata, selection.groupby, labels, "group") & reference).any():
            raise ValueError(f"{listing(labels)} is the reference, or part of it. Pass another label as the group.")
    if groups is None:
        return wanted
    small = [name for name in wanted if complete_rows(adata, selection, [name], None, True).sum() < MIN_SAMPLES]
    if len(small) == len(wanted):
        raise ValueError(
            f"No group of obs[{selection.groupby!r}] beside the reference has {MIN_SAMPLES} samples. Merge some."
        )
    if small:
        warn(f"These groups have under {MIN_SAMPLES} samples, and are skipped: {listing(small)}.", SampleWarning)
    return {name: labels for name, labels in wanted.items() if name not in small}


def _check_options(adata: AnnData, method: str, penalty: float | None, count: int, strata: str | None) -> None:
    check_choice("method", method, ("lasso", "paper"))
    check_number("penalty", penalty, 0, optional=True)
    check_number("n_permutations", count, 0, whole=True)
    if method == "paper" and penalty is not None:
        raise ValueError("method='paper' has no penalty. Leave it unset, or use method='lasso'.")
    if strata is not None:
        column(adata, strata)


def _grouping(
    adata: AnnData,
    drift: Network,
    groupby: str | None,
    reference: Labels | None,
    layer: str | None,
    use_raw: bool,
    along: str | None,
    *,
    several: bool,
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
    if along is not None:
        return replace(chosen, groupby=None, reference=()) if along == chosen.groupby else chosen
    if several and selection.groupby is None and groupby is not None:
        return chosen
    if chosen.groupby is None or (drift.fitted and selection.groupby is None):
        caller = "tl.drift" if drift.fitted else "tl.perturbation"
        raise ValueError(
            f"There is no reference group. Pass groupby= and reference= to {caller}. obs has {listing(adata.obs)}."
        )
    if drift.fitted and chosen.params != selection.params:
        raise ValueError("The grouping and the layer are the drift's. To change them, run tl.drift again.")
    return chosen
