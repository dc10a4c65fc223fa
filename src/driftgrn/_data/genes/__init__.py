"""Genes: their names, the built-in panels, and finding them in an AnnData."""
