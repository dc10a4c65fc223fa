"""Name the genes whose data can support few edges or none."""

from dataclasses import dataclass, fields

from ..._core.arrays import Array
from ..._core.network.data import GroupData
from ..._core.statistics.moments import identical_pairs
from ..._data.genes.lookup import Genes, text_array
from ..._data.messages import BY_HAND, listing, logger, warn
from ..._data.results.store import Record, listed
from ...exceptions import GeneWarning


@dataclass(frozen=True)
class WeakData:
    """The names of a group's genes that say little, and of its samples that were left out."""

    constant_genes: Array
    silent_genes: Array
    empty_samples: Array
    copies: Array
    outliers: Array

    @classmethod
    def of(cls, data: GroupData, genes: Genes, where: str, *, damped: bool) -> "WeakData":
        """Find them, and warn of them in a panel. ``damped`` says that the fit weighs nearly silent genes down."""
        n_genes = len(genes)
        constant = genes.symbols[data.profile.constant[:n_genes]]
        silent = genes.symbols[data.raw.silent[:n_genes]]
        if n_genes - len(constant) < 2:
            raise ValueError(f"Fewer than 2 of the modelled genes vary in {where}. Check the layer and the genes.")
        identical = identical_pairs(data.cross, data.regulators)
        identical = identical[identical[:, 1] < n_genes]

        notes = []
        if len(constant):
            notes.append(f"{len(constant):,} genes are constant in {where} and get no edges: {listing(constant, 12)}.")
        if len(silent):
            fate = "their edges are weighed down" if damped else "their edges rest on a few samples"
            notes.append(f"{len(silent):,} genes are nearly silent in {where}, so {fate}: {listing(silent, 12)}.")
        if len(identical):
            names = listing((" = ".join(genes.symbols[pair]) for pair in identical), 10)
            notes.append(f"These genes are identical in {where}, so their edges cannot be told apart: {names}.")
        mostly_weak = 2 * (len(constant) + len(silent)) > n_genes
        if notes and (n_genes <= BY_HAND or mostly_weak):
            warn(" ".join([*notes, "Plan no experiment on them, or leave them out."]), GeneWarning)
        elif notes:
            logger.info(" ".join(notes))
        return cls(constant, silent, **data.left_out)

    @classmethod
    def from_record(cls, record: Record) -> "WeakData":
        """From the record of a drift or a perturbation."""
        return cls(*(text_array(listed(record, field.name)) for field in fields(cls)))

    def record(self) -> dict[str, Array]:
        """What a record keeps."""
        return dict(vars(self))
