"""What the user asked of a drift. It holds nothing that was learnt from expression, so it can be fitted afresh."""

from dataclasses import dataclass, field, replace

import numpy as np
from anndata import AnnData

from ..._choices import DriftMethod
from ..._core.arrays import Array, tidy
from ..._core.estimators import ESTIMATORS, Estimator
from ..._core.estimators.choose import SNAPSHOTS
from ..._core.estimators.options import DriftOptions
from ..._core.estimators.stationary import Stationary
from ..._data.genes.lookup import Genes
from ..._data.messages import logger, option
from ..._data.reading.columns import COMPARISON, levels
from ..._settings import settings
from ..samples.nuisance import Nuisance
from ..samples.selection import Selection
from .activities import activity_columns
from .screen import with_screen

_BYTES_PER_PAIR = 40  # This is the peak memory of a fit for each target, from benchmarks/speed.py.


@dataclass(frozen=True)
class Recipe:
    """The samples to read, the ``method`` to fit them by, and its options.

    ``named_regulators`` are the user's own names, among which a screen's targets may be although they are not measured.
    Only the first fit needs them, and they are not stored.
    """

    selection: Selection
    method: DriftMethod = "auto"
    options: DriftOptions = field(default_factory=DriftOptions)
    named_regulators: tuple[str, ...] | None = None

    def __post_init__(self) -> None:
        diffusion = self.options.diffusion
        if isinstance(diffusion, str) and diffusion == "clock" and self.selection.clock is None:
            raise ValueError(
                "The diffusion is to come from a clock, and there is none. Run pp.cyclin_clock, name an obs column "
                f"with {option('clock')}, or pass diffusion='diagonal' or a matrix."
            )

    @property
    def estimator_class(self) -> type[Estimator] | None:
        """The estimator that the method names. None leaves it to the data."""
        return ESTIMATORS.get(self.method)

    @property
    def corrects_measurement(self) -> bool:
        """Whether the method allows for how the data were measured, which the paper's algorithms do not."""
        return self.estimator_class is None or self.estimator_class.adaptive

    @property
    def may_use_ridge(self) -> bool:
        """Whether the data may decide for a ridge regression, which only the native solver fits."""
        has_defaults = self.options.diffusion is None and self.options.solver.name == "native"
        return has_defaults and self.estimator_class in (None, Stationary)

    def fits_by_target(self) -> bool:
        """Whether to fit the regulators and then each target. A size that neither way can take is refused."""
        options = self.options
        if options.regulators is None:
            return False
        n_genes = len(options.regulators)
        n_regulators = int(options.regulators.sum())
        has_defaults = options.diffusion is None and options.solver.name == "native" and options.lag is None
        is_possible = has_defaults and self.estimator_class in (None, *SNAPSHOTS)
        is_needed = self.selection.activity is not None or n_genes > settings.max_genes
        if is_needed and not is_possible:
            raise ValueError(
                f"Activities, and more than {settings.max_genes:,} genes, need a method that follows no clock, "
                "the default solver and diffusion, and no lag. Leave those unset, or model fewer genes by their "
                "expression."
            )
        if n_regulators > settings.max_genes or n_genes * n_regulators > settings.max_pairs:
            gigabytes = _BYTES_PER_PAIR * (n_genes + 8 * n_regulators) * n_regulators / 1e9
            raise ValueError(
                f"{n_regulators:,} regulators of {n_genes:,} genes would need about {gigabytes:,.1f} GB. "
                f"The limits are {settings.max_genes:,} regulators and {settings.max_pairs:,} pairs. "
                "Name fewer regulators, or raise settings.max_genes and settings.max_pairs."
            )
        return is_needed or (is_possible and n_genes > n_regulators)

    def on_rows(self, rows: Array) -> "Recipe":
        """The same request for only the samples in this mask."""
        return replace(self, selection=self.selection.on_rows(rows))

    def moved_to(self, other: AnnData, genes: Genes, indices: Array) -> "Recipe":
        """The same request for another cohort, without the columns and layers that it lacks.

        ``genes`` are in the other cohort, and ``indices`` say which of this recipe's genes they are.
        """
        options = self.options.take(indices)
        selection = replace(_available_in(other, self.selection), genes=genes, activities=())
        if selection.interventions is not None:
            selection, _ = with_screen(other, selection)
        if selection.activity is None:
            return Recipe(selection, self.method, replace(options, activity_loadings=None))
        assert self.options.regulators is not None
        had_activity = np.zeros(len(self.selection.genes), bool)
        had_activity[self.options.regulators] = [bool(name) for name in self.selection.activities]
        columns = np.where(had_activity[indices], activity_columns(other, selection.activity, genes), "")
        if options.activity_loadings is not None:
            options = replace(options, activity_loadings=tidy(options.activity_loadings.multiply(columns != "")))
        return Recipe(replace(selection, activities=tuple(columns[options.regulators])), self.method, options)


def _available_in(other: AnnData, selection: Selection) -> Selection:
    """The selection without the steps that another cohort has no data for. Those are logged."""
    asked = selection
    if not _has_reference(other, selection):
        selection = selection.ungrouped()
    if selection.interventions not in other.obs:
        selection = replace(selection, interventions=None, control=(), within_targets=False)
    if selection.series not in other.obs:
        selection = replace(selection, series=None)
    if selection.clock not in other.obs:
        selection = replace(selection, clock=None, series=None)
    if selection.layer not in other.layers:
        selection = replace(selection, layer=None)
    if selection.activity not in other.obsm:
        selection = replace(selection, activity=None)
    if other.raw is None:
        selection = replace(selection, use_raw=False)
    covariates = [name for name in asked.nuisance.covariates if name in other.obs or name in other.obsm]
    donor = asked.nuisance.donor if asked.nuisance.donor in other.obs else None
    selection = replace(selection, nuisance=Nuisance.asked(other, covariates, donor, depth=asked.nuisance.depth))

    steps = ("activity", "clock", "control", "donor", "groupby", "interventions", "layer", "reference", "series")
    lacking = [name for name in (*steps, "use_raw") if asked.params[name] and not selection.params[name]]
    lacking += sorted(set(asked.nuisance.covariates) - set(covariates))
    if lacking:
        logger.warning("The other cohort is fitted without %s, which it lacks.", ", ".join(lacking))
    return selection


def _has_reference(other: AnnData, selection: Selection) -> bool:
    if selection.groupby is None or selection.groupby not in other.obs:
        return False
    _, labels = levels(other, selection.groupby)
    return any(label in labels or COMPARISON.fullmatch(label) for label in selection.reference)
