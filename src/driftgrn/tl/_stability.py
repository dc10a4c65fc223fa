"""How much the edges depend on the particular samples."""

from typing import Any

import numpy as np
from anndata import AnnData
from scipy import sparse

from .._core.arrays import Matrix, values_at
from .._core.change.contrast import Contrast
from .._core.change.per_target import recurring
from .._core.estimators.per_target import PerTarget
from .._core.evidence.ridge_stability import ridge_stability
from .._core.evidence.stability import change_stability, drift_stability, screen_stability, shift_stability, spread
from .._core.statistics.sources import joined
from .._data import keys
from .._data.messages import check_number, option
from .._data.randomness import Seed, recorded
from .._data.reading.columns import label_list
from .._data.results.load import Network, load_network, load_system
from .._data.results.store import store, target
from .._model.drift.screen import Screen
from .._model.refitting import comparison, estimator_of, reference_units, stored_groups, stored_settings
from .._model.samples.digest import check_digest, require_fitted
from .._model.samples.preparing import read
from ._change import coarse_design
from ._screen import association


def stability(
    adata: AnnData,
    *,
    key: str = keys.DRIFT,
    n_resamples: int = 100,
    rng: Seed = 0,
    n_jobs: int | None = None,
    key_added: str | None = None,
    copy: bool = False,
) -> AnnData | None:
    """Refit on random halves of the samples, and count how often each edge comes back with its sign.

    Donors are drawn whole, and autocorrelated samples in blocks. An edge that rests on an experiment is refitted with
    the noise that halving its samples would add.
    For a perturbation both groups are halved, and
    :func:`~driftgrn.get.pathways` then gives each pathway's stability as well.

    Parameters
    ----------
    adata
        An object with the result.
    key
        The name of a drift or of a perturbation.
    n_resamples
        The number of halves.
    rng
        Seed for the halves.
    n_jobs
        The number of joblib workers. It does not change the result.
    key_added
        The name of the result; by default ``f"{key}_stability"``.
    copy
        Return a changed copy instead of changing ``adata``.

    Returns
    -------
    A copy if ``copy``, else None. Sets ``varp["drift_stability"]`` or ``varp["perturbation_stability"]``, a
    share between 0 and 1 for each selected edge, and the ``uns`` entry of the same name.

    Examples
    --------
    >>> adata = dg.datasets.simulate(n_genes=10)
    >>> dg.tl.drift(adata)
    >>> dg.tl.stability(adata, n_resamples=20)
    >>> bool(dg.get.edges(adata)["stability"].between(0, 1).all())
    True
    """
    adata = target(adata, copy)
    check_number("n_resamples", n_resamples, 1, whole=True)
    network = load_network(adata, key)
    if network.record.get("tool", keys.DRIFT) not in (keys.DRIFT, keys.PERTURBATION):
        raise ValueError(f"Stability is for a drift or a perturbation, and {key!r} is neither.")
    require_fitted(network, "stability")
    generator = np.random.default_rng(rng)
    work = _of_drift if network.record["tool"] == keys.DRIFT else _of_change
    shares, details = work(adata, network, n_resamples, generator, n_jobs)
    slot, params = (key_added or keys.stability(key), {"key": key, "n_resamples": n_resamples, "rng": recorded(rng)})
    store(adata, slot, "stability", params, details, genes=network.genes, varp={slot: shares}, inputs=network.stamp)
    return adata if copy else None


def _of_drift(
    adata: AnnData, drift: Network, count: int, rng: np.random.Generator, n_jobs: int | None
) -> tuple[Matrix, dict[str, Any]]:
    if "targets" not in drift.record:
        return _of_association(adata, drift, count, rng, n_jobs)
    # Half of a target's samples would add as much noise again, and a target with one sample has no halves.
    (shares, details), estimator = _of_association(adata, drift, count, rng, n_jobs), estimator_of(drift)
    data = read(adata, drift.selection, quiet=True)
    prior, effects = association(estimator.fit(data), estimator, data), Screen.stored(drift).effects
    again = screen_stability(effects, prior, drift.native, count, rng, n_jobs)
    at = drift.native.nonzero()
    return spread(
        np.where(np.isin(at[1], drift.record["tested"]), again, values_at(shares, *at)), drift.native
    ), details


def _of_association(
    adata: AnnData, drift: Network, count: int, rng: np.random.Generator, n_jobs: int | None
) -> tuple[Matrix, dict[str, Any]]:
    estimator = estimator_of(drift)
    if isinstance(estimator, PerTarget) and estimator.ridge_share == 1 and estimator.activity_loadings is None:
        data = read(adata, drift.selection, quiet=True)
        check_digest(drift, "reference", data.profile)
        _check_units(units := data.profile.count if data.donor is None else len(np.unique(data.donor)))
        shares = ridge_stability(data, estimator, drift.native, count, rng, n_jobs)
        return shares, {"block_length": data.profile.count / units}
    blocks = reference_units(adata, drift)
    _check_units(len(blocks))
    shares = drift_stability(blocks, estimator, drift.native, count, rng, n_jobs)
    return shares, {"block_length": len(blocks.samples) / len(blocks)}


def _of_change(
    adata: AnnData, change: Network, count: int, rng: np.random.Generator, n_jobs: int | None
) -> tuple[Matrix, dict[str, Any]]:
    drift, shape = load_system(adata, change.key)[0], change.entries.shape
    if "groups" not in change.params:
        details = _halves(
            adata, drift, change, label_list(change.params.get("group")), change.native, count, rng, n_jobs
        )
        return spread(details["edges_kept"].mean(axis=0), change.native), details
    table = change.record["edges"].reset_index(drop=True).assign(stability=0.0)
    for name, own in table[table["weight"] != 0].groupby("group", observed=True):
        own = own.sort_values(["target", "regulator"])
        matrix = sparse.csr_matrix((own["weight"], (own["target"], own["regulator"])), shape)
        kept = _halves(adata, drift, change, [str(name)], matrix, count, rng, n_jobs)["edges_kept"]
        table.loc[own.index, "stability"] = kept.mean(axis=0)
    best = table.drop_duplicates(["target", "regulator"])
    shares = sparse.csr_matrix((best["stability"], (best["target"], best["regulator"])), shape)
    return (shares if sparse.issparse(change.native) else shares.toarray()), {"by_group": table["stability"].to_numpy()}


def _halves(
    adata: AnnData, drift: Network, change: Network, labels: list[str], matrix: Matrix, count: int,
    rng: np.random.Generator, n_jobs: int | None,
) -> dict[str, Any]:  # fmt: skip
    """In each half, which entries of one contrast's ``matrix`` recur, and which genes' shifts do."""
    compared = stored_groups(adata, drift, change, labels, load=not change.selection.split)
    _check_units(min((len(np.unique(side.donor)) for side in compared.groups if side.donor is not None), default=2))
    settings, design = stored_settings(drift, change, compared), coarse_design(compared, rng)
    halves = design.halves(count, rng)
    if change.selection.split:
        assert settings.regulators is not None
        contrast = Contrast.of(compared.groups, design, settings.regulators, settings.reliability)
        edges, length = (
            recurring(contrast, halves, matrix, settings, n_jobs),
            len(design.unit) / (design.unit.max() + 1),
        )
    else:
        groups = comparison(drift, compared, settings, change.record["memory"])
        edges = change_stability(groups, matrix, count, rng, n_jobs)
        length = len(groups.reference.samples) / len(groups.reference)
    raw = joined(
        [side.expression.chunks(side.positions) for side in compared.sources],
        [len(side.positions) for side in compared.sources],
    )
    genes = shift_stability(raw, design.take(compared.stored_order), halves)
    return {"edges_kept": edges, "correlations_kept": genes[:, : matrix.shape[0]], "block_length": length}


def _check_units(count: int) -> None:
    if count < 2:
        raise ValueError(
            f"Stability halves the donors, and a group has only one. Add donors, or fit without {option('donor')}."
        )
