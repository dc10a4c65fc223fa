"""Fitting and testing clocks, and scoring networks against known edges and baselines."""
