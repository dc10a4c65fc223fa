"""Turn the drift's arguments into a plan, and say what was chosen."""

from collections.abc import Iterable
from dataclasses import replace
from typing import TypeAlias

import numpy as np
import pandas as pd
from scipy import sparse

from .._core.arrays import Array, symmetric_part
from .._core.clock.dynamics import SIGNIFICANCE, Evidence, assess
from .._core.network.drift import CONSTRAINED, TIMED
from .._core.statistics.moments import Moments
from .._core.statistics.samples import Samples
from .._data.expression import MIN_SAMPLES
from .._data.genes import Genes, match
from .._data.messages import check_choice, listing, warn
from ..exceptions import ClockWarning, GeneWarning

METHODS = ("auto", "lyapunov", *TIMED, *CONSTRAINED)

Prior: TypeAlias = pd.DataFrame | Iterable[tuple[str, str]]


def choose(data: Samples | Moments, method: str, lag: int | None, *, given_diffusion: bool) -> tuple[str, Evidence]:
    """The estimator to use, and the evidence that the clock gave."""
    if not isinstance(data, Samples) or data.clock is None:
        if method in TIMED or lag is not None:
            raise ValueError("A lagged fit needs a clock. Run pp.cyclin_clock, or name an obs column with clock=.")
        return "lyapunov" if method == "auto" else method, Evidence()
    evidence = assess(data)
    if method == "auto":
        method = "blend" if given_diffusion and evidence.method == "lagged" else evidence.method
    elif method in TIMED and evidence.method == "lyapunov":
        warn(
            f"The clock shows no clear direction of time (p = {evidence.pvalue:.2g}), so this fit may be noise. "
            "method='auto' would ignore the clock.",
            ClockWarning,
        )
    if lag is not None:
        evidence = replace(evidence, lag=lag)
    if method in TIMED and len(data.starts(evidence.lag)) < MIN_SAMPLES // 2:
        raise ValueError(f"Too few samples have {evidence.lag} more after them in their series. Use a shorter lag.")
    return method, evidence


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


def describe(method: str, evidence: Evidence, clock: str | None) -> tuple[str, str]:
    """How far edge directions can be trusted, and one sentence on what was done."""
    arrow = evidence.pvalue <= SIGNIFICANCE and evidence.method != "lyapunov"
    if clock is None:
        reason = "there is no clock"
    elif evidence.method != "lyapunov":
        reason = f"{clock!r} shows a {'' if arrow else 'faint '}direction of time (p = {evidence.pvalue:.2g})"
    else:
        reason = f"{clock!r} shows no clear direction of time (p = {evidence.pvalue:.2g})"
    timed = method in TIMED
    if timed and arrow and evidence.regime == "stationary" and evidence.memory > 1:
        trust, advice = "high", "edge directions rest on the order of the samples"
    elif timed and evidence.method != "lyapunov":
        trust, advice = "moderate", "edge directions are suggestive"
    else:
        trust, advice = "low", "trust which genes are linked more than which one regulates the other"
    lag = f" at lag {evidence.lag}" if timed else ""
    return trust, f"The drift was fitted by the {method} method{lag}, and {reason}: {advice}."
