"""How each gene's mean differs between a group and its reference, or in a signature that the user brings."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from anndata import AnnData

from ..._core.arrays import Array
from ..._core.evidence.shifts import cell_means, differences
from ..._core.statistics.adjustment import depth_terms
from ..._core.statistics.design import Design, codes_of
from ..._core.statistics.samples import donor_weights
from ..._data.cutoffs import SIGNIFICANT_P
from ..._data.genes.lookup import Genes
from ..._data.messages import listing, logger
from ..._data.reading.columns import design_matrix, levels
from ..._data.reading.depth import log_depth
from ..samples.selection import Selection
from ..samples.usable import usable

_FEWEST_GENES = 5


@dataclass(frozen=True)
class Shift:
    """Each gene's ``change``, NaN where it is not known, and its ``deviation`` where there are samples.

    If a test is possible, ``weights @ means`` is the change under each labelling, the true one first.
    """

    change: Array
    deviation: Array | None = None
    weights: Array | None = None
    means: Array | None = None

    @classmethod
    def between(
        cls, adata: AnnData, selection: Selection, group: Array, reference: Array, count: int, rng: np.random.Generator
    ) -> "Shift":
        """From masks of the samples. Covariates and depth are allowed for, and donors change labels whole."""
        plain = replace(
            selection, groupby=None, reference=(), clock=None, series=None, outliers="keep", within_donors=True,
            activity=None, activities=(), split=(0,),
        )  # fmt: skip
        found = usable(adata, plain, within=group | reference, quiet=True)
        positions, label = found.positions, group[found.positions].astype(float)
        if min(label.sum(), (1 - label).sum()) < 2:
            raise ValueError(
                "A group and its reference each need 2 samples with every column in use. Merge some groups."
            )
        terms, level, donor, mass = [np.zeros((len(label), 0))], codes_of(label), None, np.ones(len(label))
        if selection.covariates:
            terms.append(design_matrix(adata, selection.covariates, selection.as_levels, positions))
        if selection.depth and (depth := log_depth(adata, found.libraries, positions)) is not None:
            terms.append(depth_terms(depth))
        if selection.donor is not None:
            donor = levels(adata, selection.donor)[0][positions]
            level = codes_of(label, donor) if selection.within_donors else level
            for side in (label == 0, label == 1):
                mass[side] = donor_weights(donor[side])
        design = Design.of(label, donor, np.zeros(len(label), np.intp), mass).coarse(rng)
        means = cell_means(found.expression.blocks(positions), design, np.hstack(terms), level)
        weights = differences(design, design.permuted(count, rng))
        shift = cls(weights[0] @ means, found.survey.profile.deviation)
        return (
            replace(shift, weights=weights, means=means) if count and design.smallest_pvalue <= SIGNIFICANT_P else shift
        )

    @classmethod
    def of_signature(cls, signature: pd.Series, genes: Genes) -> "Shift":
        """From log fold changes by gene. A gene that is listed twice gets its mean."""
        if isinstance(signature, dict):
            signature = pd.Series(signature)
        if not isinstance(signature, pd.Series):
            raise TypeError(
                "signature must be a Series of log fold changes by gene, such as results['log2FoldChange']."
            )
        values = pd.to_numeric(signature, errors="coerce").astype(float)
        if len(words := signature[values.isna() & signature.notna()]):
            raise ValueError(
                f"signature holds text, such as {listing(words, 3)}. Pass numbers, with genes as the index."
            )
        at, values = genes.indices(signature.index), values.to_numpy()
        used = (at >= 0) & np.isfinite(values)
        change = pd.Series(values[used]).groupby(at[used]).mean().reindex(range(len(genes))).to_numpy(float)
        if (count := int(np.isfinite(change).sum())) < _FEWEST_GENES or not np.nanstd(change):
            raise ValueError(
                f"{count} of the signature's {len(signature):,} genes are modelled and have a value, and "
                f"{_FEWEST_GENES} that differ are needed. It has {listing(signature.index, 3)}, and the drift "
                f"{listing(genes.symbols, 3)}. Index it by the same names."
            )
        logger.info("The signature covers %d of the %d modelled genes.", count, len(genes))
        return cls(change)
