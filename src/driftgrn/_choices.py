"""The values that an argument with a few choices may have."""

from typing import Literal, TypeAlias

Missing: TypeAlias = Literal["raise", "drop"]
Outliers: TypeAlias = Literal["auto", "drop", "keep"]
Duplicates: TypeAlias = Literal["keep", "first", "mean", "sum"]
Diffusion: TypeAlias = Literal["diagonal", "clock"]
SolverName: TypeAlias = Literal["native", "cvxpy"]
DriftMethod: TypeAlias = Literal[
    "auto", "lyapunov", "pure_lyapunov", "ridge", "lagged", "blend", "basis_pursuit", "paper"
]
ChangeMethod: TypeAlias = Literal["lasso", "paper"]
SubsetMethod: TypeAlias = Literal["auto", "exact", "search", "sdp"]
SubsetGoal: TypeAlias = Literal["stabilised", "destabilised"]
ClockFitMethod: TypeAlias = Literal["combination", "pair"]
