"""Simulations with a planted truth, and downloads of public studies."""

from ._portal import cbioportal, colorectal, metabric
from ._simulate import simulate
from ._toy_cohorts import toy_cohorts

__all__ = ["cbioportal", "colorectal", "metabric", "simulate", "toy_cohorts"]
