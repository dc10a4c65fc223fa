"""Experiments that push single genes: their total effects, the direct edges behind those, and predictions."""
