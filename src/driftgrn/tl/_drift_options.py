"""Check the drift's arguments, and turn them into arrays."""

from collections.abc import Iterable
from typing import TypeAlias

import numpy as np
import pandas as pd
from scipy import sparse

from .._core.arrays import Array, symmetric_part
from .._core.network.plan import CONSTRAINED, TIMED
from .._data.genes import Genes, match
from .._data.messages import check_choice, listing, warn
from ..exceptions import GeneWarning

METHODS = ("auto", "lyapunov", *TIMED, *CONSTRAINED)

Prior: TypeAlias = pd.DataFrame | Iterable[tuple[str, str]]


def resolve_outliers(outliers: str, method: str) -> str:
    """``"drop"`` or ``"keep"``. The paper's algorithms take the samples as they come."""
    check_choice("outliers", outliers, ("auto", "drop", "keep"))
    return outliers if outliers != "auto" else "keep" if method in CONSTRAINED else "drop"


def resolve_diffusion(diffusion: object, method: str, genes: Genes, clock: str | None) -> str | Array:
    """``"clock"``, ``"diagonal"`` or a checked matrix."""
    if diffusion is None:
        diffusion = "clock" if method in CONSTRAINED else "diagonal"
    elif method == "lagged":
        raise ValueError("method='lagged' estimates the noise itself. Leave diffusion unset.")
    if isinstance(diffusion, str):
        check_choice("diffusion", diffusion, ("clock", "diagonal"))
        if diffusion == "clock" and clock is None:
            raise ValueError(
                "The diffusion is to come from a clock, and there is none. Run pp.cyclin_clock, name an obs column "
                "with clock=, or pass diffusion='diagonal' or a matrix."
            )
        return diffusion
    if isinstance(diffusion, pd.DataFrame) and set(genes.symbols) <= set(diffusion.index) & set(diffusion.columns):
        diffusion = diffusion.loc[genes.symbols, genes.symbols]
    shape = np.shape(diffusion)  # type: ignore[call-overload]
    if shape != (len(genes), len(genes)):
        raise ValueError(
            f"diffusion has shape {shape}, but {len(genes)} genes are modelled. "
            "Pass a square matrix over them, such as get.matrix(adata, 'diffusion')."
        )
    matrix = sparse.csr_matrix(diffusion, dtype=float).toarray()
    if not (np.isfinite(matrix).all() and np.allclose(matrix, matrix.T) and matrix.any()) or (
        np.linalg.eigvalsh(matrix)[0] < -1e-6 * np.abs(matrix).max()
    ):
        raise ValueError("diffusion must be a covariance matrix: finite, symmetric and positive semidefinite.")
    return symmetric_part(matrix)


def believed_edges(prior: Prior, genes: Genes) -> Array:
    """Mask, by target and regulator, of the prior's edges between modelled genes."""
    if isinstance(prior, pd.DataFrame):
        if not {"regulator", "target"} <= set(prior.columns):
            raise ValueError(f"prior needs the columns 'regulator' and 'target'. It has {listing(prior.columns)}.")
        prior = zip(prior["regulator"], prior["target"], strict=True)
    edges = list(prior)
    if not all(isinstance(edge, tuple | list) and len(edge) == 2 for edge in edges):
        raise ValueError("prior must be (regulator, target) pairs, or a DataFrame with those two columns.")
    regulators, targets = (match(genes.symbols, [str(edge[end]) for edge in edges]) for end in (0, 1))
    believed, ignored = np.zeros((len(genes), len(genes)), dtype=bool), 0
    for regulator, target in zip(regulators, targets, strict=True):
        believed[np.ix_(target, regulator)] = True
        ignored += not (regulator and target)
    if not believed.any():
        raise ValueError(f"No edge of the prior joins two modelled genes, which are {listing(genes.symbols)}.")
    if ignored:
        warn(
            f"{ignored:,} of the prior's {len(edges):,} edges have a gene that is not modelled, and are ignored.",
            GeneWarning,
        )
    return believed
