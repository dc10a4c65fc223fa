"""Known edges among some genes."""

import numpy as np
import pandas as pd
from scipy import sparse

from .lookup import Genes


def edge_matrix(table: pd.DataFrame, genes: Genes) -> tuple[sparse.csr_matrix, int]:
    """The weights by target and regulator, and the number of edges with a gene that is not among these."""
    targets, sources = (genes.indices(table[end]) for end in ("target", "source"))
    inside, weights = (targets >= 0) & (sources >= 0), table["weight"].to_numpy()
    matrix = sparse.csr_matrix((weights[inside], (targets[inside], sources[inside])), shape=(len(genes),) * 2)
    return matrix, int(np.sum(~inside))
