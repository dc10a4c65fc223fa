"""Read two groups, or the samples along a column, so that only their wiring is left to differ."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from anndata import AnnData

from ..._core.arrays import Array
from ..._core.network.data import GroupData
from ..._core.statistics.design import FEW_VALUES, Design, codes_of
from ..._core.statistics.samples import donor_weights
from ..._data.genes.lookup import text_array
from ..._data.reading.columns import is_categorical, levels, numbers, present
from ..._data.reading.expression import MIN_SAMPLES, raw_view
from ..samples.preparing import prepare
from ..samples.selection import Selection
from ..samples.usable import Usable, usable
from .matching import matched

_SHARED = 0.5  # of the samples must be of kinds that have more than one label, or the covariate is the label itself
_ROWS_PER_KIND = 10  # on average, or too many degrees of freedom would go into their means
_STAGES = 4  # of a trend, whose levels are matched


@dataclass(frozen=True)
class Compared:
    """The groups as the drift would read them, in ``plain``, and as they are compared, in ``groups``.

    The rows of the latter follow one another in the ``design``. ``strata`` names the columns within whose levels they
    are compared, ``kind`` codes those levels, and ``thinned`` says whether their counts were matched.
    """

    plain: list[GroupData]
    groups: list[GroupData]
    design: Design
    kind: Array
    strata: list[str]
    thinned: bool
    sources: list[Usable]

    @property
    def positions(self) -> Array:
        """The place of each of the design's rows in the user's table."""
        return np.concatenate([group.positions for group in self.groups])

    @property
    def stored_order(self) -> Array:
        """The design's rows in the order of the ``sources``, which no clock has sorted."""
        return np.asarray(pd.Index(self.positions).get_indexer(np.concatenate([own.positions for own in self.sources])))


def two_groups(
    adata: AnnData, selection: Selection, labels: Sequence[str], strata: str | None, *, guarded: bool, load: bool,
    quiet: tuple[bool, bool] = (True, True),
) -> Compared:  # fmt: skip
    """The reference and a group. Unless ``guarded``, they are compared as they are. ``quiet`` is for each in turn."""
    second = usable(adata, selection, labels, load=load, quiet=quiet[1])
    first = usable(adata, selection, load=load, quiet=quiet[0])
    label = np.zeros(adata.n_obs)
    label[second.positions] = 1
    return _compared(adata, selection, [first, second], label, strata, guarded=guarded)


def along(
    adata: AnnData, selection: Selection, name: str, strata: str | None, *, load: bool, quiet: bool = True
) -> Compared:
    """The selection's samples that have a value in this column."""
    label, within = numbers(adata, name), present(adata, np.ones(adata.n_obs, bool), [name], quiet=quiet)
    group = usable(adata, selection, within=within & np.isfinite(label), load=load, quiet=True)
    counts = np.unique(label[group.positions], return_counts=True)[1]
    if counts.sum() - counts.max() < MIN_SAMPLES:
        raise ValueError(
            f"obs[{name!r}] hardly varies among the drift's samples, so there is no trend to fit. Choose another "
            "column, or fit the drift on more samples."
        )
    return _compared(adata, selection, [group], label, strata, guarded=True)


def _compared(
    adata: AnnData, selection: Selection, sources: list[Usable], label: Array, strata: str | None, *, guarded: bool
) -> Compared:
    positions, trend = np.concatenate([group.positions for group in sources]), len(sources) == 1
    names, kind = _kinds(adata, selection, strata, positions, label[positions], implied=guarded)
    stage = np.zeros(adata.n_obs, np.intp)
    stage[positions] = _stages(label[positions])
    thinned = None
    if guarded and selection.depth:
        genes = text_array(raw_view(adata, selection.use_raw, selection.layer).var_names)
        thinned = matched(sources, stage[positions], kind[positions], genes)
    groups = plain = [prepare(adata, selection, group) for group in sources]
    if guarded and (thinned or names or trend):
        groups = [
            prepare(
                adata, selection, group, strata=kind[group.positions] if names else None,
                terms=_trend_terms(label[positions], stage[positions], kind[positions]) if trend else None,
            )
            for group in thinned or sources
        ]  # fmt: skip
    rows, donors = np.concatenate([group.positions for group in groups]), [group.donor for group in groups]
    if known := [donor for donor in donors if donor is not None]:
        design = Design.of(
            label[rows], np.concatenate(known), kind[rows], np.concatenate(list(map(donor_weights, known)))
        )
    else:
        design = Design.of(label[rows], None, kind[rows])
    if guarded and trend and (samples := groups[0].rows) is not None:
        groups = [replace(groups[0], rows=replace(samples, clock=None))]
    return Compared(plain, groups, design, kind[rows], names, bool(thinned), sources)


def _kinds(
    adata: AnnData, selection: Selection, strata: str | None, positions: Array, label: Array, *, implied: bool
) -> tuple[list[str], Array]:
    """The strata, with each categorical covariate that leaves enough to compare, and every sample's code in them.

    Regressing out a cell type removes its mean, and leaves its own covariance.
    """
    names: list[str] = []
    kind = np.zeros(adata.n_obs, np.intp)
    offered = [name for name in selection.covariates if implied and is_categorical(adata, name, selection.as_levels)]
    for name in dict.fromkeys([*filter(None, [strata]), *offered]):
        finer = codes_of(kind, levels(adata, name)[0])
        shared = np.mean(pd.Series(label).groupby(finer[positions]).transform("nunique") > 1)
        if name == strata or (shared > _SHARED and _ROWS_PER_KIND * len(np.unique(finer[positions])) <= len(label)):
            names, kind = [*names, name], finer
    return names, kind


def _stages(label: Array) -> Array:
    """The labels if there are two, and otherwise a few ranges of them with about equally many samples."""
    if len(np.unique(label)) == 2:
        return codes_of(label)
    return codes_of(np.floor(pd.Series(label).rank(pct=True).to_numpy() * _STAGES - 1e-9))


def _trend_terms(label: Array, stage: Array, kind: Array) -> Array:
    """What the means may do along the column: anything over a few values, and otherwise follow a smooth curve."""
    scores = (label - label.mean()) / label.std()
    slopes = scores[:, None] * (kind[:, None] == np.unique(kind))
    if len(values := np.unique(label)) <= FEW_VALUES:
        return np.hstack([label[:, None] == values, slopes], dtype=float)
    powers = np.arange(2, 2 + min(len(label) // 30, 4))
    return np.hstack(
        [slopes, scores[:, None] ** powers, stage[:, None] == np.unique(stage)[: len(powers)]], dtype=float
    )
