"""Name the genes whose data can support few edges or none."""

from .._core.arrays import Array
from .._core.network.data import GroupData
from .._core.statistics.moments import identical_pairs
from .._data.genes import Genes
from .._data.messages import listing, warn
from ..exceptions import GeneWarning


def weak_genes(data: GroupData, genes: Genes, where: str, *, damped: bool) -> dict[str, Array]:
    """Warn of constant, identical and nearly silent genes, and return what ``uns`` records of a group's data."""
    n = len(genes)
    constant, silent = genes.symbols[data.profile.constant[:n]], genes.symbols[data.raw.silent[:n]]
    if len(genes) - len(constant) < 2:
        raise ValueError(f"Fewer than 2 of the modelled genes vary in {where}. Check the layer and the genes.")
    if len(constant):
        warn(f"{len(constant)} genes are constant in {where} and get no edges: {listing(constant)}.", GeneWarning)
    if len(silent):
        fate = "their edges are weighed down" if damped else "their edges rest on a few samples"
        warn(f"{len(silent):,} genes are nearly silent in {where}, so {fate}: {listing(silent)}.", GeneWarning)
    pairs = identical_pairs(data.cross, data.regulators)
    if len(pairs := pairs[pairs[:, 1] < n]):
        names = listing((" = ".join(genes.symbols[pair]) for pair in pairs), 10)
        warn(f"These genes are identical in {where}, so their edges cannot be told apart: {names}.", GeneWarning)
    return {"constant_genes": constant, "silent_genes": silent} | data.left_out
