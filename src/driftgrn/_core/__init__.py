"""Numerics on plain arrays. Nothing here knows about AnnData."""
