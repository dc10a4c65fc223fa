"""Permutations and resamples, which say how far a fit can be believed."""
