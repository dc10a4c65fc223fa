"""Preprocessing: choose the genes, build a clock, and estimate what was not measured."""

from ._cyclin_clock import cyclin_clock
from ._fit_clock import fit_clock
from ._hidden_factors import hidden_factors
from ._latent_time import latent_time
from ._regulator_activity import regulator_activity
from ._select_genes import select_genes

__all__ = ["cyclin_clock", "fit_clock", "hidden_factors", "latent_time", "regulator_activity", "select_genes"]
