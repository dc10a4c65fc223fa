"""How each gene's mean differs between a group and its reference, or in a signature that the user brings."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from anndata import AnnData

from ..._core.arrays import Array
from ..._core.evidence.shifts import Shift
from ..._core.statistics import digests
from ..._core.statistics.design import Design, codes_of
from ..._core.statistics.strata import information_left
from ..._data.cutoffs import SIGNIFICANT_P
from ..._data.genes.lookup import Genes
from ..._data.messages import listing, logger, warn
from ..._data.reading.columns import Labels, group_rows, label_list, levels, warn_of_other_spellings
from ...exceptions import SampleWarning
from ..drift.model import Model
from ..samples.digest import Digest
from ..samples.matching import matched
from ..samples.nuisance import Nuisance
from ..samples.selection import Selection
from ..samples.usable import Usable

_FEWEST_GENES = 5
_LEAST_INFORMATION = 0.5  # Labels that keep less of their variance within a screen's conditions mostly restate those.
_FEWEST_SAMPLES = 3  # The smallest experiment with replicates has this many in a group.


@dataclass(frozen=True)
class RankedContrasts:
    """The groups whose regulators are ranked. ``masks`` has each group's samples and its reference's, by its name."""

    drift: Model
    nuisance: Nuisance
    masks: dict[str, tuple[Array, Array]]

    @classmethod
    def of(
        cls, drift: Model, groupby: str, group: Labels | None, reference: Labels | None, donor: str | None
    ) -> "RankedContrasts":
        """From the arguments of ``tl.rank_regulators``. The nuisance design is the drift's."""
        nuisance = drift.selection.nuisance.without_covariate(groupby)
        if donor is not None:
            nuisance = nuisance.with_donor(drift.adata, donor)
        return cls(drift, nuisance, _group_masks(drift.adata, groupby, group, reference))

    @cached_property
    def _compared(self) -> Usable:
        """The samples of all the groups and references. Often these are the samples of every single contrast too."""
        return self.drift.find_samples(self._selection(self._is_compared))

    @property
    def _is_compared(self) -> Array:
        return np.asarray(np.any(list(self.masks.values()), axis=(0, 1)))

    @property
    def are_cells(self) -> bool:
        """Whether the compared samples have the many zeros of single cells."""
        return self._compared.survey.profile.counted > 0

    def shifts(self, n_permutations: int, rng: np.random.Generator) -> dict[str, Shift]:
        """Each group's shift from its reference."""
        return {name: self._shift(*masks, n_permutations, rng) for name, masks in self.masks.items()}

    def digest(self) -> Digest:
        """Of all the compared samples, and of which group each is in."""
        found = self._compared
        digest = Digest.of(self.drift.adata, self._selection(self._is_compared), [found])
        membership = np.column_stack([in_group for in_group, _ in self.masks.values()])
        label = membership[found.positions] @ digests.name_weights(np.array(list(self.masks)))[:, 0]
        return Digest(digest.values, digest.columns | {"the labels": digests.of_measurement(found.projections, label)})

    def _selection(self, rows: Array) -> Selection:
        # Only means are needed. One nominal regulator, and donors that need no weights, keep the rows out of memory.
        return replace(
            self.drift.selection.ungrouped(),
            within=rows,
            nuisance=replace(self.nuisance, within_donors=True),
            outliers="keep",
            clock=None,
            series=None,
            activity=None,
            activities=(),
            split=(0,),
        )

    def _shift(self, in_group: Array, in_reference: Array, count: int, rng: np.random.Generator) -> Shift:
        rows = in_group | in_reference
        found = self._compared if (rows == self._is_compared).all() else self.drift.find_samples(self._selection(rows))
        label = in_group[found.positions]
        if min(label.sum(), (~label).sum()) < 2:
            raise ValueError(
                "A group and its reference each need 2 samples with every column in use. Merge some groups."
            )
        adata = self.drift.adata
        _, stratum = self.nuisance.strata_of(adata, found.positions, label, with_covariates=True)
        stratum = codes_of(stratum[found.positions])
        restates_screen = False
        if self.drift.screen is not None:
            # A screen's effects hold the noise of its conditions' means, so samples are compared within conditions.
            by_condition = codes_of(stratum, self.drift.selection.screen_labels(adata).condition[found.positions])
            restates_screen = information_left(by_condition, label) < _LEAST_INFORMATION
            stratum = stratum if restates_screen else by_condition

        # Depth is matched and not regressed out. Within a group it also follows the kind of cell, so that its slopes
        # there say little of what a shallower run does.
        thinned = matched(adata, self._selection(rows), [found], label.astype(np.intp), stratum, by_gene=False)
        found = thinned[0] if thinned else found
        terms = self.nuisance.terms(adata, found.positions, found.libraries)
        design = Design.balanced(label.astype(float), terms.donor, stratum, group=label).coarse(rng)
        contrasts = design.permuted(0 if restates_screen else count, rng)
        shift = Shift.between(found.blocks, found.survey.profile.deviation, design, terms.covariates, contrasts)
        if restates_screen:
            return shift.without_test("screen")
        if not count:
            return shift.without_test("not asked")
        return shift.without_test("few units") if design.smallest_pvalue > SIGNIFICANT_P else shift


def _group_masks(
    adata: AnnData, groupby: str, group: Labels | None, reference: Labels | None
) -> dict[str, tuple[Array, Array]]:
    """Masks of each group and of its reference, by the group's name. Groups that are too small are skipped."""
    codes, every_label = levels(adata, groupby)
    in_reference = None if reference is None else group_rows(adata, groupby, label_list(reference), "reference")
    may_be_group = codes >= 0 if in_reference is None else (codes >= 0) & ~in_reference
    wanted = [[every_label[code]] for code in np.unique(codes[may_be_group])] if group is None else [label_list(group)]
    masks = {}
    for labels in wanted:
        in_group = group_rows(adata, groupby, labels, "group")
        warn_of_other_spellings(adata, groupby, [*labels, *label_list(reference)])
        if (in_group & ~may_be_group).any():
            raise ValueError(f"{listing(labels)} is the reference, or part of it. Pass another label as the group.")
        masks[", ".join(labels)] = (in_group, may_be_group & ~in_group if in_reference is None else in_reference)
    small = [name for name, pair in masks.items() if min(map(np.count_nonzero, pair)) < _FEWEST_SAMPLES]
    if len(small) == len(masks):
        raise ValueError(
            f"No group of obs[{groupby!r}] has {_FEWEST_SAMPLES} samples, and as many to compare with. Merge some."
        )
    if small:
        warn(f"These groups have under {_FEWEST_SAMPLES} samples, and are skipped: {listing(small)}.", SampleWarning)
    return {name: pair for name, pair in masks.items() if name not in small}


def shift_of_signature(signature: pd.Series, genes: Genes) -> Shift:
    """From log fold changes by gene. A gene that is listed twice gets its mean."""
    if isinstance(signature, dict):
        signature = pd.Series(signature)
    if not isinstance(signature, pd.Series):
        raise TypeError("signature must be a Series of log fold changes by gene, such as results['log2FoldChange'].")
    numbers = pd.to_numeric(signature, errors="coerce").astype(float)
    words = signature[numbers.isna() & signature.notna()]
    if len(words):
        raise ValueError(f"signature holds text, such as {listing(words, 3)}. Pass numbers, with genes as the index.")
    gene = genes.indices(signature.index)
    values = numbers.to_numpy()
    used = (gene >= 0) & np.isfinite(values)
    change = pd.Series(values[used]).groupby(gene[used]).mean().reindex(range(len(genes))).to_numpy(float)
    n_covered = int(np.isfinite(change).sum())
    if n_covered < _FEWEST_GENES or not np.nanstd(change):
        raise ValueError(
            f"{n_covered} of the signature's {len(signature):,} genes are modelled and have a value, and "
            f"{_FEWEST_GENES} that differ are needed. It has {listing(signature.index, 3)}, and the drift "
            f"{listing(genes.symbols, 3)}. Index it by the same names."
        )
    logger.info("The signature covers %d of the %d modelled genes.", n_covered, len(genes))
    return Shift(change, obstacle="signature")
