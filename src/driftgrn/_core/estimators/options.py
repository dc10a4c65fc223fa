"""The user's choices for the estimator of a drift."""

from dataclasses import dataclass, field, replace

import numpy as np

from ..._choices import Diffusion
from ..arrays import Array, Matrix
from ..solver.problem import Solver


@dataclass(frozen=True)
class DriftOptions:
    """What the user chose, as arrays over the modelled genes. None leaves a choice to the data.

    Attributes
    ----------
    penalty, scale, lag, favour_abundant, solver
        As in ``tl.drift``.
    diffusion : "diagonal", "clock" or array of shape (n_genes, n_genes)
        A matrix is in the data's units.
    regulators : bool array of shape (n_genes,)
        The genes that may regulate.
    prior_edges : sparse bool matrix of shape (n_genes, n_genes)
        The known edges, by target and regulator.
    activity_loadings : sparse matrix of shape (n_genes, n_genes)
        The weight with which each gene went into each regulator's activity.
    """

    penalty: float | None = None
    scale: bool = True
    lag: int | None = None
    favour_abundant: bool = True
    solver: Solver = field(default_factory=Solver)
    diffusion: Diffusion | Array | None = None
    regulators: Array | None = None
    prior_edges: Matrix | None = None
    activity_loadings: Matrix | None = None

    def take(self, genes: Array) -> "DriftOptions":
        """The same choices for the genes at these indices."""
        pairs = np.ix_(genes, genes)
        return replace(
            self,
            diffusion=self.diffusion[pairs] if isinstance(self.diffusion, np.ndarray) else self.diffusion,
            regulators=None if self.regulators is None else self.regulators[genes],
            prior_edges=None if self.prior_edges is None else self.prior_edges[genes][:, genes],
            activity_loadings=None if self.activity_loadings is None else self.activity_loadings[genes][:, genes],
        )
