"""Preprocessing: choose the genes and build a clock."""

from ._cyclin_clock import cyclin_clock
from ._fit_clock import fit_clock
from ._latent_time import latent_time
from ._select_genes import select_genes

__all__ = ["cyclin_clock", "fit_clock", "latent_time", "select_genes"]
