"""Which regulators, if pushed, would move the network as the data moved."""

from dataclasses import replace

import numpy as np
import pandas as pd
from anndata import AnnData

from .._core.arrays import Array
from .._core.evidence.shifts import shift_qvalues
from .._core.network.pushes import Pushes, regulator_scores
from .._data import keys
from .._data.messages import check_number, listing, logger, warn
from .._data.randomness import Seed, recorded
from .._data.reading.columns import Labels, group_rows, label_list, levels
from .._data.reading.donors import has_many_rows, suggest_donor
from .._data.results.load import load_network
from .._data.results.store import store, target
from .._model.regulators.candidates import Candidates, candidates
from .._model.regulators.shifts import Shift
from ..exceptions import DesignWarning, SampleWarning

_FEWEST = 3  # samples of a group, as in the smallest experiment with replicates


def rank_regulators(
    adata: AnnData,
    groupby: str | None = None,
    *,
    group: Labels | None = None,
    reference: Labels | None = None,
    signature: pd.Series | None = None,
    donor: str | None = None,
    n_permutations: int = 999,
    rng: Seed = 0,
    drift_key: str = keys.DRIFT,
    key_added: str = keys.REGULATORS,
    copy: bool = False,
) -> AnnData | None:
    """Rank the regulators by how well raising or lowering each would explain a change in expression.

    A regulator ranks highly if it moved, and its targets moved with it. After a screen, the measured effects alone
    decide. So that a contrast does not confirm itself, the network is taken from the reference's samples, or from
    within the groups. Regulators that are expressed together cannot be told apart without an experiment.

    Parameters
    ----------
    adata
        An object with a drift, whose genes, regulators, layer and covariates are used.
    groupby
        The ``obs`` column of the groups. The default is the drift's, with its reference.
    group
        A label, a list of labels to pool, or a rule such as ``">=60"``. The default is each label in turn.
    reference
        The same, for the samples to compare with. The default is the rest.
    signature
        Instead of groups, log fold changes indexed by gene, such as PyDESeq2's ``results_df["log2FoldChange"]``.
        There are then no labels to permute, and so no q-values.
    donor
        The ``obs`` column of donors, which change labels whole. The default is the drift's.
    n_permutations, rng
        The number of label permutations, and their seed.
    drift_key
        The name of the drift.
    key_added
        The name of the result.
    copy
        Return a changed copy instead of changing ``adata``.

    Returns
    -------
    A copy if ``copy``, else None. Sets ``uns["rank_regulators"]``, with whether the ranking was ``tested`` and a
    ``summary``. Read it with :func:`~driftgrn.get.regulators`.

    Examples
    --------
    >>> adata = dg.datasets.simulate(n_knockouts=1)
    >>> dg.tl.drift(adata, groupby="target", reference="control")
    >>> dg.tl.rank_regulators(adata, group="G01")
    >>> dg.get.regulators(adata)["regulator"][0]
    'G01'
    """
    adata = target(adata, copy)
    check_number("n_permutations", n_permutations, 0, whole=True)
    drift, generator = load_network(adata, drift_key), np.random.default_rng(rng)
    selection, baseline = drift.selection, None
    if drift.record.get("tool", keys.DRIFT) != keys.DRIFT:
        raise ValueError(f"{drift_key!r} is no drift. Pass the name of one as drift_key=.")
    if signature is not None:
        if any(choice is not None for choice in (groupby, group, reference)):
            raise ValueError("Pass either signature= or groups, not both.")
        shifts = {"signature": Shift.of_signature(signature, drift.genes)}
        doubt = "A signature has no samples to permute"
    else:
        if groupby is None:
            groupby, reference = selection.groupby, selection.reference if reference is None else reference
        if groupby is None:
            raise ValueError(f"Pass groupby=, one of {listing(adata.obs)}, or a signature= of fold changes.")
        reference = None if label_list(reference) == ["rest"] and "rest" not in levels(adata, groupby)[1] else reference
        if donor is not None:
            selection = replace(selection, donor=donor, within_donors=has_many_rows(adata, donor))
        selection = replace(selection, covariates=tuple(name for name in selection.covariates if name != groupby))
        contrasts, doubt = (
            _contrasts(adata, groupby, group, reference),
            "There are too few donors or samples for a test",
        )
        if groupby == selection.interventions:
            n_permutations, doubt = 0, "These labels gave the screen's effects, which therefore match them"
        elif not n_permutations:
            doubt = "No permutations were run"
        shifts = {
            name: Shift.between(adata, selection, *rows, n_permutations, generator) for name, rows in contrasts.items()
        }
        baseline = next(iter(contrasts.values()))[1] if reference is not None or group is not None else None
        if selection.donor is None:
            suggest_donor(adata, groupby, counted=bool(drift.record.get("depth_removed")))
    parts, deviation = candidates(adata, drift, groupby, baseline)
    found = [
        _ranked(part, shift, deviation, by_activity=selection.activity is not None).assign(group=name)
        for name, shift in shifts.items()
        for part in parts
    ]
    table, untested = pd.concat(found, ignore_index=True), [name for name in shifts if shifts[name].weights is None]
    summary = f"Labels were permuted by {'donor' if selection.donor else 'sample'}, for the q-values."
    if untested:
        which = f" of {listing(untested, 5)}" * (len(untested) < len(shifts))
        summary = f"{doubt}, so the ranking{which} is not tested, and has no q-values. Take it as a hypothesis."
        if signature is None and not doubt.startswith("No permutations"):
            warn(summary, DesignWarning)
    details = {"carrying": np.array(table.pop("carrying").tolist()), "table": table.rename(index=str)}
    params = {
        "groupby": groupby, "group": label_list(group) or None, "reference": label_list(reference) or None,
        "donor": selection.donor, "n_permutations": n_permutations, "rng": recorded(rng), "drift_key": drift_key,
    }  # fmt: skip
    details |= {"tested": not untested, "summary": summary}
    store(adata, key_added, keys.REGULATORS, params, details, genes=drift.genes, inputs=drift.stamp)
    logger.info(summary)
    return adata if copy else None


def _contrasts(
    adata: AnnData, groupby: str, group: Labels | None, reference: Labels | None
) -> dict[str, tuple[Array, Array]]:
    """Masks of each group and of its reference. Of several groups, those that are too small are skipped."""
    codes, names = levels(adata, groupby)
    fixed = None if reference is None else group_rows(adata, groupby, label_list(reference), "reference")
    free = (codes >= 0) & (True if fixed is None else ~fixed)
    wanted = [[names[code]] for code in np.unique(codes[free])] if group is None else [label_list(group)]
    contrasts = {}
    for labels in wanted:
        if ((rows := group_rows(adata, groupby, labels, "group")) & ~free).any():
            raise ValueError(f"{listing(labels)} is the reference, or part of it. Pass another label as the group.")
        contrasts[", ".join(labels)] = rows, (free & ~rows if fixed is None else fixed)
    small = [name for name, masks in contrasts.items() if min(map(np.count_nonzero, masks)) < _FEWEST]
    if len(small) == len(contrasts):
        raise ValueError(
            f"No group of obs[{groupby!r}] has {_FEWEST} samples, and as many to compare with. Merge some."
        )
    if small:
        warn(f"These groups have under {_FEWEST} samples, and are skipped: {listing(small)}.", SampleWarning)
    return {name: masks for name, masks in contrasts.items() if name not in small}


def _ranked(part: Candidates, shift: Shift, deviation: Array, *, by_activity: bool) -> pd.DataFrame:
    """One contrast's table. Samples are compared as standardised genes, and a signature or a screen as it is."""
    seen, change = np.isfinite(shift.change), np.nan_to_num(shift.change)
    unit = np.ones(len(change)) if part.measured or shift.deviation is None else shift.deviation
    effects = (
        part.effects * deviation.astype(np.float32) if shift.deviation is None and not part.measured else part.effects
    )
    pushes = Pushes.of(effects, part.own, seen, measured=part.measured)
    own = np.where(part.own >= 0, shift.change[part.own], np.nan)
    counted = np.full(len(own), np.nan) if part.measured or by_activity else own / unit[part.own]
    score = regulator_scores(pushes.directions @ (change / unit), counted)
    moved, carrying = pushes.targets(change, np.sign(score))
    qvalues = np.full(len(score), np.nan)
    if shift.weights is not None and shift.means is not None:
        shifts = shift.weights @ ((shift.means / unit) @ pushes.directions.T)
        qvalues = np.where(shifts[0] * score > 0, shift_qvalues(shifts, change / unit), 1)
    table = pd.DataFrame({"regulator": part.names, "score": score, "qvalue": qvalues, "own_change": own})
    table = table.assign(target_change=moved, evidence="experiment" if part.measured else "association")
    return table.assign(carrying=list(carrying)).sort_values("score", key=np.abs, ascending=False, kind="stable")
