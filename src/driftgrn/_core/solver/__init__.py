"""Convex problems on a drift matrix, and their solvers."""
