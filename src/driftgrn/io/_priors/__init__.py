"""The one reader of known edges: lists of them, matrices and gene sets, from a file or from memory.

``files`` and ``memory`` turn every form into a table with a row for each edge, and ``forms`` has the steps that they
share. ``ends`` finds that table's two columns of genes, ``weights`` reads its other columns, and ``reading`` leads
through all of this.
"""

from .reading import Prior, read_prior

__all__ = ["Prior", "read_prior"]
