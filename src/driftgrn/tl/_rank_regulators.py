"""Which regulators, if pushed, would move the network as the data moved."""

from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData

from .._core.arrays import Array
from .._core.evidence.shifts import Obstacle, Shift
from .._data import keys
from .._data.cutoffs import SIGNIFICANT_Q
from .._data.messages import check_number, listing, logger, option, warn
from .._data.randomness import Seed, recorded
from .._data.reading.columns import Labels, label_list, levels
from .._data.reading.donors import suggest_donor
from .._data.results.store import store, target
from .._model.drift.model import Model
from .._model.regulators.candidates import candidates
from .._model.regulators.shifts import RankedContrasts, shift_of_signature
from .._model.samples.digest import SAMPLES_DIGEST
from .._model.samples.nuisance import Nuisance
from ..exceptions import DesignWarning

_REASONS: dict[Obstacle, str] = {
    "signature": "A signature has no samples to permute",
    "not asked": "No permutations were run",
    "few units": "There are too few donors or samples for a test",
    "covariates": "The drift's covariates tell the groups apart by themselves, and had to be ignored",
    "screen": "These labels gave the screen's effects, which therefore match them",
}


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
    drift = Model.load(adata, drift_key)
    nuisance = drift.selection.nuisance
    details: dict[str, Any] = {}
    in_reference = None
    if signature is not None:
        if any(choice is not None for choice in (groupby, group, reference)):
            raise ValueError("Pass either signature= or groups, not both.")
        shifts = {"signature": shift_of_signature(signature, drift.genes)}
    else:
        groupby, reference = _grouping(drift, groupby, reference)
        contrasts = RankedContrasts.of(drift, groupby, group, reference, donor)
        nuisance = contrasts.nuisance
        shifts = contrasts.shifts(n_permutations, np.random.default_rng(rng))
        if reference is not None or group is not None:
            _, in_reference = next(iter(contrasts.masks.values()))
        if nuisance.donor is None:
            suggest_donor(adata, groupby, counted=contrasts.are_cells)
        details[SAMPLES_DIGEST] = contrasts.digest().record()

    details |= _ranked(drift, shifts, groupby, in_reference)
    table = details["table"]
    details["tested"] = bool(table["qvalue"].notna().groupby(table["group"]).any().all())
    details["summary"] = _summary(shifts, nuisance) + _on_small_panel(table, shifts, len(drift.genes))
    params = {
        "groupby": groupby,
        "group": label_list(group) or None,
        "reference": label_list(reference) or None,
        "donor": nuisance.donor,
        "n_permutations": n_permutations,
        "rng": recorded(rng),
        "drift_key": drift_key,
    }
    store(adata, key_added, keys.REGULATORS, params, details, genes=drift.genes, inputs=drift.stamp)
    logger.info(details["summary"])
    return adata if copy else None


def _grouping(drift: Model, groupby: str | None, reference: Labels | None) -> tuple[str, Labels | None]:
    """The column of the groups, which is by default the drift's, and their reference, or None for the rest."""
    if groupby is None:
        groupby = drift.selection.groupby
        reference = drift.selection.reference if reference is None else reference
    if groupby is None:
        raise ValueError(f"Pass groupby=, one of {listing(drift.adata.obs)}, or a signature= of fold changes.")
    means_the_rest = label_list(reference) == ["rest"] and "rest" not in levels(drift.adata, groupby)[1]
    return groupby, None if means_the_rest else reference


def _ranked(drift: Model, shifts: dict[str, Shift], groupby: str | None, in_reference: Array | None) -> dict[str, Any]:
    """A table with a row for each group and regulator, and the targets that carry each row."""
    parts, deviation = candidates(drift, groupby, in_reference)
    tables = []
    for name, shift in shifts.items():
        for part in parts:
            ranking = part.rank(shift, deviation, SIGNIFICANT_Q, by_activity=drift.selection.activity is not None)
            columns = {"regulator": part.names, **ranking._asdict(), "carrying": list(ranking.carrying)}
            table = pd.DataFrame(columns).assign(evidence="experiment" if part.measured else "association", group=name)
            tables.append(table.sort_values("score", key=np.abs, ascending=False, kind="stable"))
    table = pd.concat(tables, ignore_index=True)
    return {"carrying": np.array(table.pop("carrying").tolist()), "table": table.rename(index=str)}


def _summary(shifts: dict[str, Shift], nuisance: Nuisance) -> str:
    """How the ranking was tested, or why it was not. That is a warning where the user expected a test."""
    obstacles = {name: shift.obstacle for name, shift in shifts.items() if shift.obstacle is not None}
    if not obstacles:
        return f"Labels were permuted by {'donor' if nuisance.donor else 'sample'}, for the q-values."
    sentences = []
    for obstacle in dict.fromkeys(obstacles.values()):
        untested = [name for name in obstacles if obstacles[name] == obstacle]
        which = f" of {listing(untested, 5)}" if len(untested) < len(shifts) else ""
        sentences.append(f"{_REASONS[obstacle]}, so the ranking{which} is not tested, and has no q-values.")
    summary = " ".join([*sentences, "Take it as a hypothesis."])
    if set(obstacles.values()) - {"signature", "not asked"}:
        warn(summary, DesignWarning)
    return summary


def _on_small_panel(table: pd.DataFrame, shifts: dict[str, Shift], n_genes: int) -> str:
    """A further sentence, with a warning, if a ranking that was tested lacks q-values for want of genes."""
    tested = [name for name, shift in shifts.items() if shift.obstacle is None]
    n_open = int(table.loc[table["group"].isin(tested), "qvalue"].isna().sum())
    if not n_open:
        return ""
    sentence = (
        f"The groups differ, but a panel of {n_genes:,} genes is too small to test whether a regulator's targets moved "
        f"more than other genes. So {n_open:,} regulators that do not pass have no q-value, and are not ruled out. "
        f"Model some hundreds of genes, and name the panel in {option('regulators')}."
    )
    warn(sentence, DesignWarning)
    return f" {sentence}"
