"""What was learnt from a recipe. Every tool that builds on a drift goes through this class."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from anndata import AnnData
from scipy import sparse

from ..._core.arrays import Array, Matrix
from ..._core.estimators.base import Estimator
from ..._core.estimators.given import Given
from ..._core.network.data import GroupData
from ..._core.network.units import standardised
from ..._core.statistics.resampling import ResamplingBlocks, block_length
from ..._data import keys
from ..._data.genes.lookup import Genes
from ..._data.messages import option
from ..._data.results.load import Network, as_array, block, load_network
from ..._data.results.store import fingerprint, store
from ..samples.digest import SAMPLES_DIGEST, Digest, changed_error, profile_differs
from ..samples.preparing import prepare
from ..samples.selection import Selection
from ..samples.usable import Usable, usable
from .recipe import Recipe
from .record import estimator_fields, recipe_params, stored_estimator, stored_recipe
from .screen import Screen
from .summary import FitSummary


@dataclass(eq=False)
class Model:
    """A drift of one object, with all that is needed to fit it again.

    A tool gets its samples from :meth:`find_samples` or :meth:`samples`, which refuse if those are no longer the ones
    that were fitted. The user's own matrix is a model too. It is not ``fitted``, and no resample changes it.

    Attributes
    ----------
    recipe
        What was asked.
    selection
        The selection to read with. It is the recipe's, and also says whether each target was fitted by itself.
    estimator
        The estimator with every choice that the data made for it. A resample is refitted with those choices.
    weights : matrix of shape (n_genes, n_genes)
        The edges by target and regulator. It is sparse if each target was fitted by itself.
    new_scores : matrix of shape (n_genes, n_genes), or None
        The scores of a model that was fitted just now. Those of a stored one are read when they are needed.
    summary
        What the fit said of itself. A matrix that no tool ever wrote has none.
    digest, profile_digest
        What the samples were. Releases up to 0.3 stored only the second.
    """

    adata: AnnData
    recipe: Recipe
    selection: Selection
    estimator: Estimator
    weights: Matrix
    key: str = keys.DRIFT
    new_scores: Matrix | None = None
    screen: Screen | None = None
    summary: FitSummary | None = None
    digest: Digest | None = None
    profile_digest: Array | None = None
    samples_checked: bool = False

    @classmethod
    def load(cls, adata: AnnData, key: str) -> "Model":
        """The drift that is stored under a key, or the user's own matrix."""
        return cls.of(adata, load_network(adata, key))

    @classmethod
    def of(cls, adata: AnnData, network: Network) -> "Model":
        """The same, from a matrix that is loaded already."""
        if network.tool not in (None, keys.DRIFT):
            raise ValueError(f"{network.key!r} is no drift. Pass the name of one as drift_key=.")
        record = network.record
        selection = Selection.from_params(network.genes, network.params)
        recipe = stored_recipe(selection, record)
        model = cls(
            adata=adata,
            recipe=recipe,
            selection=selection,
            estimator=Given(matrix=network.native, columns=selection.columns, reliability=record.get("reliability")),
            weights=network.native,
            key=network.key,
            summary=FitSummary.from_record(record) if record else None,
            digest=Digest.from_record(record[SAMPLES_DIGEST]) if SAMPLES_DIGEST in record else None,
            profile_digest=record.get("reference_digest"),
        )
        if not network.fitted:
            return model
        return replace(model, estimator=stored_estimator(recipe.options, record), screen=Screen.from_record(record))

    def save(self, key: str, is_current: Callable[[AnnData, str], bool]) -> None:
        """Store a model that was fitted just now.

        If the same model is under the key already, each result that was derived from it stays if it ``is_current``.
        """
        assert self.summary is not None and self.digest is not None
        details = self.summary.record() | estimator_fields(self.estimator)
        details |= {SAMPLES_DIGEST: self.digest.record(), "reference_digest": self.profile_digest}
        if self.screen is not None:
            details |= self.screen.record()
        store(
            self.adata,
            key,
            keys.DRIFT,
            self.selection.params | recipe_params(self.recipe),
            details,
            genes=self.genes,
            varp={key: self.weights, keys.score(key): self.new_scores},
            still_holds=is_current,
        )
        self.key = key

    @property
    def genes(self) -> Genes:
        """The modelled genes."""
        return self.selection.genes

    @property
    def fitted(self) -> bool:
        """Whether an estimator gave the weights, and not the user."""
        return not isinstance(self.estimator, Given)

    @property
    def scaled(self) -> bool:
        """Whether the weights are for standardised genes."""
        return self.recipe.options.scale

    @property
    def may_regulate(self) -> Array:
        """Mask of the genes that may regulate."""
        regulators = self.recipe.options.regulators
        return np.ones(len(self.genes), bool) if regulators is None else regulators

    @property
    def reliability(self) -> Array:
        """From 0 to 1, how far each gene is believed."""
        reliability = getattr(self.estimator, "reliability", None)
        return np.ones(len(self.genes)) if reliability is None else np.asarray(reliability[: len(self.genes)])

    @property
    def given_edges(self) -> sparse.csr_matrix | None:
        """Mask of the edges that are no discovery, because they were in the prior or went into an activity."""
        options = self.recipe.options
        masks = [edges != 0 for edges in (options.prior_edges, options.activity_loadings) if edges is not None]
        return sparse.csr_matrix(sum(masks)) if masks else None

    @property
    def matrix(self) -> Array:
        """The weights as an array, for the tools that need every pair of genes."""
        return as_array(self.weights, self.key)

    @property
    def scores(self) -> Matrix:
        """The scores that rank every pair."""
        return block(self.adata, keys.score(self.key), self.genes) if self.new_scores is None else self.new_scores

    @cached_property
    def stamp(self) -> dict[str, str]:
        """The entry for a derived result's ``inputs``."""
        return {self.key: fingerprint(self.weights)}

    def standardised_weights(self, deviation: Array) -> sparse.csr_matrix:
        """The weights for standardised genes, given each variable's deviation in the samples."""
        return standardised(self.weights, self.scaled, deviation)

    def require_summary(self) -> FitSummary:
        """What the fit said of itself, or an error if no tool ever wrote this matrix."""
        if self.summary is None:
            raise ValueError(f"varp[{self.key!r}] is your own matrix, and was never fitted. Run tl.drift first.")
        return self.summary

    def require_screen(self) -> Screen:
        """The screen, or an error if there is none."""
        if self.screen is None:
            raise ValueError(f"{self.key!r} was not fitted on a screen. Run tl.drift with {option('interventions')}.")
        return self.screen

    def find_samples(
        self,
        selection: Selection | None = None,
        group: Sequence[str] | None = None,
        *,
        load: bool = False,
        quiet: bool = True,
    ) -> Usable:
        """The samples that were fitted or, once those are known to be unchanged, any others of the object."""
        selection = selection or self.selection
        if group is not None or not selection.reads_like(self.selection):
            self.check_samples()
            return usable(self.adata, selection, group, load=load, quiet=quiet)
        found = usable(self.adata, selection, load=load, quiet=quiet)
        self.check_samples(found)
        return found

    def samples(self, selection: Selection | None = None, *, load: bool = False) -> GroupData:
        """The same samples, prepared."""
        return prepare(self.adata, selection or self.selection, self.find_samples(selection, load=load))

    def resampling_units(self) -> ResamplingBlocks:
        """The fitted samples, cut into the donors, blocks or rows that are resampled whole."""
        samples = self.samples(load=True).samples
        clock = self.estimator.clock
        return ResamplingBlocks.of(samples, block_length(clock.memory, clock.lag, len(samples)))

    def check_samples(self, found: Usable | None = None) -> None:
        """Refuse if the samples are not those that were fitted. ``found`` saves reading them again."""
        if self.fitted and not self.samples_checked:
            self.check_against_record(found)
            self.samples_checked = True

    def check_against_record(self, found: Usable | None = None) -> None:
        """The same check, even if the user has replaced the weights since. The summary is still of the old samples."""
        found = found or usable(self.adata, self.selection, quiet=True)
        if self.digest is None:
            difference = profile_differs(self.profile_digest, prepare(self.adata, self.selection, found).profile)
        else:
            clock = self.selection.clock
            measurements = [clock] if clock is not None and self.digest.covers(clock) else []
            difference = self.digest.what_differs(Digest.of(self.adata, self.selection, [found], measurements))
        if difference is not None:
            raise changed_error("reference", self.key, keys.DRIFT, difference)


def ordering_columns(selection: Selection, estimator: Estimator) -> list[str]:
    """The clock, if the fit rests on its order. A clock that was ignored may get other values."""
    rests_on_order = estimator.uses_order or estimator.clock.memory > 1
    return [selection.clock] if selection.clock is not None and rests_on_order else []
