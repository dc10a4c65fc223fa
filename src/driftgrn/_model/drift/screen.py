"""A screen's effects: from the samples, into a record, and back."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData

from ..._core.arrays import Array
from ..._core.network.data import GroupData
from ..._core.screens.effects import Effects, estimate
from ..._core.screens.labels_test import labels_pvalue
from ..._core.screens.sharing import effect_scores
from ..._core.statistics.design import codes_of
from ..._core.statistics.sources import gathered
from ..._data.cutoffs import SIGNIFICANT_P, SIGNIFICANT_Q
from ..._data.genes.lookup import text_array
from ..._data.messages import option, warn
from ..._data.reading.columns import design_matrix, is_categorical, levels
from ..._data.reading.expression import Expression, raw_genes, raw_view
from ..._data.reading.interventions import Interventions
from ..._data.results.load import Network
from ...exceptions import DesignWarning
from ..samples.selection import Selection

_PERMUTED_ENTRIES = 3 * 10**7  # in more, every mean is of many cells, and its p-value holds by itself


@dataclass(frozen=True)
class Screen:
    """The targets' ``names`` and ``effects``, and the p-value of the labels as a whole if that was needed."""

    names: Array
    effects: Effects
    pvalue: float | None = None

    @classmethod
    def measured(cls, adata: AnnData, selection: Selection, data: GroupData) -> "Screen":
        """From the samples of a drift, with its covariates, donors and depth."""
        assert selection.interventions is not None
        labels = Interventions.of(adata, selection.interventions, selection.control, selection.genes)
        order = np.argsort(data.positions)
        positions, hits = data.positions[order], labels.hits[data.positions[order]]
        names, hits = labels.names[hits.getnnz(axis=0) > 0], hits[:, hits.getnnz(axis=0) > 0]
        if not len(names) or (len(names) == 1 and hits.nnz == len(positions)):
            raise ValueError(
                f"obs[{selection.interventions!r}] needs two targets, or one and controls, in these samples."
            )
        if selection.control and hits.getnnz(axis=1).all():
            raise ValueError(f"None of these samples is a control. Leave out {option('control')}, or add some.")
        view = raw_view(adata, selection.use_raw, selection.layer)
        genes = raw_genes(view, selection.genes) if selection.use_raw else selection.genes
        expression = Expression.of(view, genes, selection.layer, selection.missing, quiet=True)
        batches = [name for name in selection.covariates if is_categorical(adata, name, selection.as_levels)]
        donors = list(filter(None, [selection.donor]))
        terms = [np.zeros((len(positions), 0)), data.depth_terms]
        if selection.covariates or donors:
            terms.append(
                design_matrix(adata, [*selection.covariates, *donors], [*selection.as_levels, *donors], positions)
            )
        nuisance = np.hstack([part for part in terms if part is not None])
        nuisance, own = nuisance / (np.abs(nuisance).max(axis=0) + 1e-300), selection.genes.indices(names)
        effects = estimate(
            expression.blocks(positions), data.raw, hits, nuisance, own, controlled=bool(selection.control)
        )
        if not np.isfinite(effects.precision).any():
            raise ValueError("The covariates or donors explain every target's label, so no effect is left. Use fewer.")
        if len(positions) * len(genes) > _PERMUTED_ENTRIES:
            return cls(names, effects)
        values, design = gathered(expression.chunks(positions)), np.column_stack([np.ones(len(positions)), nuisance])
        strata = codes_of(np.zeros(len(positions)), *(levels(adata, name)[0][positions] for name in batches + donors))
        residuals = values - design @ np.linalg.lstsq(design, values, rcond=None)[0]
        return cls(names, effects, labels_pvalue(residuals * ~data.raw.constant, hits, own, strata))

    @classmethod
    def stored(cls, drift: Network) -> "Screen":
        """From a drift's record."""
        if not drift.fitted or "targets" not in drift.record:
            raise ValueError(f"{drift.key!r} was not fitted on a screen. Run tl.drift with {option('interventions')}.")
        table, own = drift.record["targets"], drift.record["effects"]
        effects = Effects(
            np.asarray(own["change"], float), np.asarray(own["precision"]), np.asarray(own["noise"]),
            float(own["freedom"]), np.asarray(own["skew"]), np.asarray(own["gene"]), table["n_obs"].to_numpy(float),
        )  # fmt: skip
        return cls(text_array(table["target"]), effects)

    def record(self) -> dict[str, Any]:
        """What a drift's record keeps. Warns if the labels do no better than shuffled ones."""
        effects, qvalues = self.effects, self.effects.qvalues()
        if self.pvalue is not None and self.pvalue > SIGNIFICANT_P:
            qvalues = np.maximum(qvalues, self.pvalue)
            warn(
                f"The targets explain no more than shuffled labels do (p = {self.pvalue:.2g}), so no effect has a "
                "lower q-value than that. Check that the labels belong to these samples.",
                DesignWarning,
            )
        table = {"target": self.names, "n_obs": effects.sizes.astype(int), "own_change": effects.own_change}
        table |= {"own_zscore": effects.own_z, "n_effects": np.sum(qvalues <= SIGNIFICANT_Q, axis=1)}
        arrays = {"change": effects.change, "score": effect_scores(effects), "qvalue": np.maximum(qvalues, 1e-37)}
        own = {"precision": effects.precision, "noise": effects.noise, "freedom": effects.freedom, "skew": effects.skew}
        return {
            "targets": pd.DataFrame(table).rename(index=str),
            "effects": {name: values.astype(np.float32) for name, values in arrays.items()}
            | own
            | {"gene": effects.own},
            "labels_pvalue": self.pvalue,
        }
