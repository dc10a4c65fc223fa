"""The nuisance design of some samples: what differs between them, and is not the biology under study."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from .design import codes_of
from .libraries import Libraries


@dataclass(frozen=True)
class NuisanceTerms:
    """The columns that every fit and test regresses out, and the units that it may treat as independent.

    Attributes
    ----------
    covariates : array of shape (n_samples, n_terms)
        Numeric covariates as they are, and an indicator for each level of the others.
    depth : array of shape (n_samples, n_powers)
        Powers of the log sequencing depth. It has no column where depth is not removed.
    batch : int array of shape (n_samples,)
        A code for each combination of the categorical covariates' levels.
    donor : int array of shape (n_samples,), or None
        Each sample's donor. Without donors, the samples themselves are the independent units.
    within_donors : bool
        Whether donors have so many samples, as with cells, that each donor's own mean is removed.
    libraries : Libraries
        What is known of the samples' counts.
    """

    covariates: Array
    depth: Array
    batch: Array
    donor: Array | None
    within_donors: bool
    libraries: Libraries

    @property
    def columns(self) -> Array:
        """The covariates, followed by the terms for depth."""
        return np.hstack([self.covariates, self.depth])

    @property
    def has_depth(self) -> bool:
        """Whether sequencing depth is among the columns."""
        return bool(self.depth.shape[1])

    @property
    def centred_donor(self) -> Array | None:
        """The donors, if each one's mean is removed."""
        return self.donor if self.within_donors else None

    @property
    def columns_with_donors(self) -> Array:
        """The columns, followed by an indicator for each donor."""
        if self.donor is None:
            return self.columns
        return np.hstack([self.columns, indicator_columns(self.donor)])

    @property
    def batch_of_donor(self) -> Array:
        """A code for each combination of batch and donor."""
        return self.batch if self.donor is None else codes_of(self.batch, self.donor)


def indicator_columns(codes: Array) -> Array:
    """An array of shape (n_samples, n_levels) that has a 1 at each sample's level."""
    return np.asarray(codes[:, None] == np.unique(codes), dtype=float)
