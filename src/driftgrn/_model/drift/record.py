"""How a recipe and an estimator are laid out in a drift's record, in format 1."""

from dataclasses import asdict, replace
from typing import Any

import numpy as np
from scipy import sparse

from ..._core.clock.dynamics import ClockDiagnostics
from ..._core.estimators import ESTIMATORS, Estimator
from ..._core.estimators.constrained import BasisPursuit
from ..._core.estimators.options import DriftOptions
from ..._core.estimators.per_target import PerTarget
from ..._core.solver.problem import Solver
from ..._data.results.store import Record
from ..samples.selection import Selection
from .recipe import Recipe

# An estimator's settings, and the fields that keep them.
_FIELDS = {
    "diffusion": "diffusion",
    "regulators": "may_regulate",
    "reliability": "reliability",
    "propensity": "propensity",
    "columns": "columns",
    "activity_loadings": "sources",
    "counting": "counting",
}


def recipe_params(recipe: Recipe) -> dict[str, Any]:
    """A recipe's plain arguments. Those that are arrays over the genes are stored with the estimator."""
    options = recipe.options
    return {
        "method": recipe.method,
        "penalty": options.penalty,
        "scale": options.scale,
        "lag": options.lag,
        "favour_abundant": options.favour_abundant,
        "diffusion": options.diffusion if isinstance(options.diffusion, str) else None,
        "solver": options.solver.name,
        "tol": options.solver.tol,
        "max_iter": options.solver.max_iter,
    }


def stored_recipe(selection: Selection, record: Record) -> Recipe:
    """What was asked. The user's own matrix has an empty record, and is in the data's units."""
    params = record.get("params", {})
    options = DriftOptions(
        penalty=params.get("penalty"),
        scale=bool(params.get("scale", False)),
        lag=params.get("lag"),
        favour_abundant=bool(params.get("favour_abundant", True)),
        solver=Solver(params.get("solver", "native"), params.get("tol"), params.get("max_iter"), "drift"),
        diffusion=_asked_diffusion(record) if record else None,
        regulators=record.get("may_regulate"),
        prior_edges=_prior_edges(record),
        activity_loadings=record.get("sources"),
    )
    return Recipe(replace(selection, split=()), params.get("method", "auto"), options)


def estimator_fields(estimator: Estimator) -> dict[str, Any]:
    """Every choice that was made for an estimator."""
    fields = {
        "method": estimator.method_name,
        "evidence": asdict(estimator.clock),
        "diffusion": "diagonal",
        "dense_share": float(estimator.is_ridge),
    }
    settings = vars(estimator)
    fields |= {field: settings[name] for name, field in _FIELDS.items() if name in settings}
    if settings.get("prior_edges") is not None:
        fields["believed"] = np.column_stack(settings["prior_edges"].nonzero())
    if isinstance(estimator, PerTarget):
        fields["scores_per_target"] = estimator.scores_per_target
    return fields


def stored_estimator(options: DriftOptions, record: Record) -> Estimator:
    """The estimator behind a stored drift. Refits always use the native solver, which can start warm."""
    # Releases up to 0.3 could mix a ridge into another method, and 0.2 called even a whole one "lyapunov".
    method = "ridge" if record.get("dense_share", 0) >= 0.5 else str(record["method"])
    estimator_class = PerTarget if "columns" in record else ESTIMATORS[method]
    return estimator_class.of(
        **{name: record.get(field) for name, field in _FIELDS.items()},
        method=method,
        clock=ClockDiagnostics(**record["evidence"]),
        prior_edges=options.prior_edges,
        scale=options.scale,
        penalty=options.penalty,
        solver=Solver(tol=options.solver.tol, max_iter=options.solver.max_iter),
    )


def _asked_diffusion(record: Record) -> Any:
    """The argument ``diffusion``.

    Releases up to 0.3 stored only the diffusion that was used, which is "diagonal" also where none was asked for.
    It is then taken as unset, except for the methods whose default is another.
    """
    used = record["diffusion"]
    if not isinstance(used, str) or used == "clock" or "diffusion" in record["params"]:
        return used
    return used if issubclass(ESTIMATORS[str(record["method"])], BasisPursuit) else None


def _prior_edges(record: Record) -> sparse.csr_matrix | None:
    if "believed" not in record:
        return None
    targets, regulators = record["believed"].T
    n_genes = len(record["genes"])
    return sparse.csr_matrix((np.ones(len(targets), dtype=bool), (targets, regulators)), shape=(n_genes, n_genes))
