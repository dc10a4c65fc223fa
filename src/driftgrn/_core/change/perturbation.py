"""The change ``ΔB`` that takes the reference's drift to a group's, beside each gene's change of diffusion."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtr, ndtri

from ..arrays import Array, off_diagonal
from ..network.data import GroupData
from .equation import Equation, PooledDrift
from .lasso import Lasso
from .paper import fit_paper
from .records import ChangeFit, ChangeSettings

# The lasso's penalties and scores are in sampling deviations.
_LEAST_PENALTY = 2.0  # The default penalty is at least this, however few the genes.
_LIGHT = 0.5  # Edges are scored at this share of the penalty.
_ROUGH_TOL = 1e-3  # This is enough for a fit that only sets the weights of the next.


def default_penalty(n_regulators: int) -> float:
    """Two sampling deviations, or more where that would let noise change over one pair a gene."""
    return max(_LEAST_PENALTY, float(ndtri(1 - 1 / n_regulators)))


def expected_by_chance(n_pairs: int, penalty: float) -> float:
    """Roughly how many of these directed pairs noise alone would change at this penalty."""
    return float(n_pairs * ndtr(-penalty))


def fit_change(
    drift: Array | PooledDrift, reference: GroupData, group: GroupData, settings: ChangeSettings, *, ranked: bool = True
) -> ChangeFit:
    """Fit the perturbation. With ``ranked``, every edge gets a score and a size, even if it was not selected."""
    equation = Equation.of(drift, reference, group, scaled=settings.scale, common_units=not settings.exact, wary=False)
    if settings.exact:
        return fit_paper(equation, settings.solver)

    n_genes = len(equation.drift)
    n_regulators = n_genes if settings.regulators is None else int(settings.regulators.sum())
    penalty = default_penalty(n_regulators) if settings.penalty is None else settings.penalty
    rough_solver = replace(settings.solver, tol=settings.solver.tol or _ROUGH_TOL)
    final_solver = settings.solver if ranked else rough_solver
    lasso = Lasso(equation, settings)
    # Two rounds of reweighting undo most of the shrinkage.
    fit = lasso.first_fit(penalty, rough_solver)
    fit = lasso.refit(fit, penalty, rough_solver)
    fit = lasso.refit(fit, penalty, final_solver)

    score = fit.score
    if ranked:
        # The fit above gives every edge that it did not select a score of zero, so a lighter one ranks those.
        light_fit = lasso.first_fit(_LIGHT * penalty, rough_solver)
        light_fit = lasso.refit(light_fit, _LIGHT * penalty, rough_solver)
        # A selected edge keeps half of its score, even if the lighter fit drops it.
        score = np.maximum(light_fit.score, fit.score / 2)

    reference_drift = drift.of_reference if isinstance(drift, PooledDrift) else drift
    return replace(
        fit,
        change=fit.change * lasso.trust,
        score=off_diagonal(score),
        penalty=penalty,
        noise=np.column_stack([equation.diffusion_ratio(fit.solution.matrix), lasso.diffusion_z(fit)]),
        by_chance=expected_by_chance(n_regulators * (n_genes - 1), penalty),
        sizes=lasso.sizes(fit, reference_drift) if ranked and reference_drift is not None else None,
    )
