"""Known edges among some genes."""

import numpy as np
import pandas as pd
from scipy import sparse

from .lookup import Genes


def edge_matrix(table: pd.DataFrame, genes: Genes) -> tuple[sparse.csr_matrix, int]:
    """A table's ``source``, ``target`` and ``weight`` as a matrix of shape (n_genes, n_genes), with targets in rows.

    Also returns the number of edges that were left out, because one of their genes is not among these.
    """
    targets = genes.indices(table["target"])
    sources = genes.indices(table["source"])
    has_both_genes = (targets >= 0) & (sources >= 0)
    weights = table["weight"].to_numpy()[has_both_genes]
    pairs = (targets[has_both_genes], sources[has_both_genes])
    matrix = sparse.csr_matrix((weights, pairs), shape=(len(genes), len(genes)))
    return matrix, int(np.sum(~has_both_genes))
