"""Moments, samples, resampling and p-values."""
