"""What a screen's experiments showed: measured from the samples, stored in a record, and read back."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData

from ..._core.arrays import Array
from ..._core.network.data import GroupData
from ..._core.screens.effects import BetweenDonors, EffectQvalues, Effects, has_many_rows_a_target
from ..._core.screens.labels_test import labels_pvalue
from ..._core.screens.pushes import effects_of_raising
from ..._core.screens.regression import estimate
from ..._core.screens.sharing import effect_scores
from ..._data.cutoffs import SIGNIFICANT_P, SIGNIFICANT_Q
from ..._data.genes.lookup import every_gene, text_array
from ..._data.messages import listing, option, warn
from ..._data.results.store import Record, listed
from ...exceptions import DesignWarning
from ..samples.selection import Selection

_SMALLEST_STORED = 1e-37  # Single precision would round a smaller q-value to 0.


@dataclass(frozen=True)
class Screen:
    """The total effects of a screen's experiments.

    Attributes
    ----------
    targets : DataFrame
        A row for each target: its name, its samples, how far its own gene moved, its number of effects, and the
        q-value of its having any.
    scores, qvalues : arrays of shape (n_targets, n_genes)
        Those of the ``effects``.
    labels_pvalue
        Whether the labels as a whole do better than shuffled ones. A large screen is not tested so.
    tested : int array, or None until the edges are fitted
        The genes whose experiments show the direction of their edges.
    not_regulators
        The targets that are not among the regulators, if the user named those.
    """

    targets: pd.DataFrame
    effects: Effects
    scores: Array
    qvalues: Array
    labels_pvalue: float | None
    tested: Array | None = None
    not_regulators: list[str] | None = None

    @property
    def names(self) -> Array:
        """The targets' names."""
        return text_array(self.targets["target"])

    @classmethod
    def measured(cls, adata: AnnData, selection: Selection, data: GroupData) -> "Screen":
        """From the samples of a drift, with its nuisance design."""
        assert data.nuisance is not None
        labels = selection.screen_labels(adata)
        positions = np.sort(data.positions)
        is_present = labels.hits[positions].getnnz(axis=0) > 0
        names = labels.names[is_present]
        hits = labels.hits[positions][:, is_present]
        if not len(names) or (len(names) == 1 and hits.nnz == len(positions)):
            raise ValueError(
                f"obs[{selection.interventions!r}] needs two targets, or one and controls, in these samples."
            )
        if selection.control and hits.getnnz(axis=1).all():
            raise ValueError(f"None of these samples is a control. Leave out {option('control')}, or add some.")

        expression = selection.expression(adata)
        target_genes = selection.genes.indices(names)
        effects = estimate(
            lambda rows: expression.blocks(positions[rows]),
            data.raw,
            hits,
            data.nuisance,
            target_genes,
            controlled=bool(selection.control),
        )
        if not np.isfinite(effects.precision).any():
            raise ValueError("The covariates or donors explain every target's label, so no effect is left. Use fewer.")
        pvalue = labels_pvalue(expression.chunks(positions), data.raw, hits, data.nuisance, target_genes)
        qvalues = effects.qvalues()
        if pvalue is not None and pvalue > SIGNIFICANT_P:
            qvalues = EffectQvalues._make(np.maximum(values, pvalue) for values in qvalues)
            warn(
                f"The targets explain no more than shuffled labels do (p = {pvalue:.2g}), so no effect has a "
                "lower q-value than that. Check that the labels belong to these samples.",
                DesignWarning,
            )
        in_one_donor = names[np.isnan(qvalues.experiments) & np.isfinite(effects.precision)]
        if len(in_one_donor):
            warn(
                f"{len(in_one_donor):,} targets were hit in one donor only, and have no q-values: "
                f"{listing(in_one_donor, 5)}. Their effects describe that donor, and need a second to be tested.",
                DesignWarning,
            )
        return cls(_target_table(names, effects, qvalues), effects, effect_scores(effects), qvalues.pairs, pvalue)

    def shows(self, regulators: Array, targets: Array, weights: Array) -> Array:
        """Mask of the edges, given by their genes' indices, that their regulator's own experiment supports.

        The experiment must have pushed the regulator, and have moved the target clearly and as the edge's sign says.
        """
        raising = effects_of_raising(self.effects, self.effects.noise)
        is_shown = np.zeros(len(regulators), bool)
        for experiment in np.flatnonzero(np.isin(self.effects.gene, [] if self.tested is None else self.tested)):
            edges = np.flatnonzero(regulators == self.effects.gene[experiment])
            is_clear = self.qvalues[experiment, targets[edges]] <= SIGNIFICANT_Q
            is_shown[edges] |= is_clear & (raising[experiment, targets[edges]] * weights[edges] >= 0)
        return is_shown

    @classmethod
    def from_record(cls, record: Record) -> "Screen | None":
        """From a drift's record, if it was fitted on a screen."""
        if "targets" not in record:
            return None
        stored = record["effects"]
        effects = Effects(
            change=np.asarray(stored["change"], float),
            precision=np.asarray(stored["precision"]),
            noise=np.asarray(stored["noise"]),
            freedom=float(stored["freedom"]),
            skew=np.asarray(stored["skew"]),
            gene=np.asarray(stored["gene"]),
            sizes=record["targets"]["n_obs"].to_numpy(float),
            donors=BetweenDonors(**stored["donors"]) if "donors" in stored else None,
        )
        return cls(
            targets=record["targets"],
            effects=effects,
            scores=stored["score"],
            qvalues=stored["qvalue"],
            labels_pvalue=record.get("labels_pvalue"),
            tested=record["tested"],
            not_regulators=listed(record, "not_regulators"),
        )

    def record(self) -> dict[str, Any]:
        """What a drift's record keeps."""
        effects: dict[str, Any] = {
            "change": self.effects.change.astype(np.float32),
            "score": self.scores.astype(np.float32),
            "qvalue": np.maximum(self.qvalues, _SMALLEST_STORED).astype(np.float32),
            "precision": self.effects.precision,
            "noise": self.effects.noise,
            "freedom": self.effects.freedom,
            "skew": self.effects.skew,
            "gene": self.effects.gene,
        }
        if self.effects.donors is not None:
            inflation, freedom = self.effects.donors
            effects["donors"] = {"inflation": inflation.astype(np.float32), "freedom": freedom}
        return {
            "targets": self.targets,
            "effects": effects,
            "labels_pvalue": self.labels_pvalue,
            "tested": self.tested,
            "not_regulators": self.not_regulators,
        }


def with_screen(adata: AnnData, selection: Selection) -> tuple[Selection, Array]:
    """The selection, told whether each target has rows enough for its own mean, and a mask of the genes hit."""
    labels = selection.screen_labels(adata)
    modelled = selection.genes.indices(labels.names)
    if (modelled < 0).all() and (every_gene(adata, None).indices(labels.names) < 0).all():
        raise ValueError(
            f"None of the {len(labels.names):,} targets in obs[{selection.interventions!r}] is a gene of the data. "
            f"They are {listing(labels.names, 4)}, and the genes {listing(selection.genes.symbols, 4)}. If those name "
            f"guides, name a column of their genes instead. If the genes are ids, pass {option('gene_symbols')}."
        )
    within_targets = has_many_rows_a_target(labels.hits, labels.condition[labels.labelled])
    return replace(selection, within_targets=within_targets), np.isin(np.arange(len(selection.genes)), modelled)


def _target_table(names: Array, effects: Effects, qvalues: EffectQvalues) -> pd.DataFrame:
    columns = {
        "target": names,
        "n_obs": effects.sizes.astype(int),
        "own_change": effects.own_change,
        "own_zscore": effects.own_z,
        "n_effects": np.sum(qvalues.pairs <= SIGNIFICANT_Q, axis=1),
        "qvalue": qvalues.experiments,
    }
    return pd.DataFrame(columns).rename(index=str)
