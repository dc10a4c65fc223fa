"""Fitting and testing clocks."""
