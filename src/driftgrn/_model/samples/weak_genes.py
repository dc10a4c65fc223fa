"""Name the genes whose data can support few edges or none."""

from ..._core.arrays import Array
from ..._core.network.data import GroupData
from ..._core.statistics.moments import identical_pairs
from ..._data.genes.lookup import Genes
from ..._data.messages import BY_HAND, listing, logger, warn
from ...exceptions import GeneWarning


def weak_genes(data: GroupData, genes: Genes, where: str, *, damped: bool) -> dict[str, Array]:
    """What ``uns`` records of a group's data. Constant, identical and nearly silent genes of a panel are warned of."""
    n, found = len(genes), []
    constant, silent = genes.symbols[data.profile.constant[:n]], genes.symbols[data.raw.silent[:n]]
    if len(genes) - len(constant) < 2:
        raise ValueError(f"Fewer than 2 of the modelled genes vary in {where}. Check the layer and the genes.")
    if len(constant):
        found.append(f"{len(constant):,} genes are constant in {where} and get no edges: {listing(constant, 12)}.")
    if len(silent):
        fate = "their edges are weighed down" if damped else "their edges rest on a few samples"
        found.append(f"{len(silent):,} genes are nearly silent in {where}, so {fate}: {listing(silent, 12)}.")
    pairs = identical_pairs(data.cross, data.regulators)
    if len(pairs := pairs[pairs[:, 1] < n]):
        names = listing((" = ".join(genes.symbols[pair]) for pair in pairs), 10)
        found.append(f"These genes are identical in {where}, so their edges cannot be told apart: {names}.")
    if found and (n <= BY_HAND or 2 * (len(constant) + len(silent)) > n):
        warn(" ".join([*found, "Plan no experiment on them, or leave them out."]), GeneWarning)
    elif found:
        logger.info(" ".join(found))
    return {"constant_genes": constant, "silent_genes": silent} | data.left_out
