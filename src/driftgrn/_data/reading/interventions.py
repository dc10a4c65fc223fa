"""Read which genes each sample's label says were hit."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np
from anndata import AnnData
from scipy import sparse

from ..._core.arrays import Array
from ..genes.lookup import Genes, every_gene, text_array
from ..messages import listing, option, unknown
from .columns import levels

_SEPARATOR = re.compile(r"\s*[+,;|&]\s*")  # This stands between the targets of one sample.

# This matches a guide's number after its gene, as in STAT1_sg2, STAT1-guide2, STAT1_2 and STAT1g2.
_GUIDE_SUFFIX = re.compile(
    r"(?:[\W_](?:sg|g|sh|si)(?:rna)?[\W_]?\d+|[\W_]guide[\W_]?\d+|_\d+|(?-i:(?<=[A-Z\d])s?g\d+))$", re.IGNORECASE
)
# These, as in sgSTAT1, STAT1-2 and STAT1_KO, may belong to a gene's name. They go only if a known gene is left.
_DOUBTFUL_AFFIX = re.compile(r"^(?:sg|sh|si)[\W_]?(?=[A-Z])|(?:[\W_](?:\d+|KO|KD|OE|ko|kd|oe))+$")
_USUAL_CONTROL = re.compile(
    r"(sg|sh|si)?[\W_]?(control|ctrl|ntc?|non[\W_]?target(ing|ed)?([\W_]?control)?|neg(ative)?([\W_]?(control|ctrl))?"
    r"|scr(ambled?)?|safe[\W_]?harbou?r|wt|wild[\W_]?type|unperturbed|none)([\W_]?s?g?\d+)*",
    re.IGNORECASE,
)
_UNASSIGNED = ("", "nan", "na", "n/a", "unassigned", "unknown")


@dataclass(frozen=True)
class Interventions:
    """Which genes were hit in each sample of an AnnData.

    Attributes
    ----------
    names : array of shape (n_targets,)
        The targets, in alphabetical order.
    hits : sparse matrix of shape (n_obs, n_targets)
        1 where the sample's label names the target. A control has an empty row.
    labelled : bool array of shape (n_obs,)
        Whether the sample has a label at all.
    condition : int array of shape (n_obs,)
        A code for the sample's set of targets, so that the guides of one gene are one condition.
    """

    names: Array
    hits: sparse.csr_matrix
    labelled: Array
    condition: Array

    @classmethod
    def of(cls, adata: AnnData, name: str, control: Sequence[str], genes: Genes) -> "Interventions":
        """Read the ``obs`` column of this name, in which the labels ``control`` hit no gene."""
        codes, labels = levels(adata, name)
        reader = _LabelReader(_symbols_by_capitals(adata, genes), control)
        for control_label in control:
            if control_label not in labels and not any(reader.mentions(label, control_label) for label in labels):
                raise unknown(f"{name} label", control_label, labels, f"Check {option('control')}.")

        # A sample without a label has the code -1, so each list ends with an entry for those.
        targets_by_label = [*(reader.targets(label) for label in labels), ()]
        is_assigned = [*(reader.is_assigned(label) for label in labels), False]
        targets = sorted(set(chain.from_iterable(targets_by_label)))
        if not targets:
            raise ValueError(f"obs[{name!r}] names no target, only {listing(labels, 5)}. Name the column of genes.")
        return cls(
            names=text_array(targets),
            hits=_hits_by_label(targets_by_label, targets)[codes],
            labelled=np.array(is_assigned)[codes],
            condition=_conditions_by_label(targets_by_label)[codes],
        )


def _symbols_by_capitals(adata: AnnData, genes: Genes) -> dict[str, str]:
    """Every gene's symbol by its spelling in capitals, and the modelled genes' by their ids too."""
    by_symbol = {symbol.upper(): symbol for symbol in (*every_gene(adata, None).symbols, *genes.symbols)}
    by_id = {gene_id.upper(): symbol for gene_id, symbol in zip(genes.ids, genes.symbols, strict=True)}
    return by_symbol | by_id


def _hits_by_label(targets_by_label: list[tuple[str, ...]], targets: list[str]) -> sparse.csr_matrix:
    """A matrix of shape (n_labels, n_targets), with 1 where the label names the target."""
    column_of = {target: column for column, target in enumerate(targets)}
    hits = sparse.lil_matrix((len(targets_by_label), len(targets)))
    for row, named_targets in enumerate(targets_by_label):
        hits[row, [column_of[target] for target in named_targets]] = 1
    return hits.tocsr()


def _conditions_by_label(targets_by_label: list[tuple[str, ...]]) -> Array:
    """A code for each label, which is the same for labels with the same targets."""
    code_of = {targets: code for code, targets in enumerate(sorted(set(targets_by_label)))}
    return np.array([code_of[targets] for targets in targets_by_label])


@dataclass(frozen=True)
class _LabelReader:
    """Reads a label such as ``"STAT1_sg2+JAK2_sg1"``, which names one guide or several."""

    symbols_by_capitals: dict[str, str]
    control: Sequence[str]

    def is_assigned(self, label: str) -> bool:
        """Whether the label says what was done to the sample."""
        return label in self.control or label.strip().lower() not in _UNASSIGNED

    def mentions(self, label: str, name: str) -> bool:
        """Whether one of the label's guides has this name, with or without its number."""
        return any(name in (guide, _GUIDE_SUFFIX.sub("", guide)) for guide in self._guides(label))

    def targets(self, label: str) -> tuple[str, ...]:
        """The genes that the label says were hit, in alphabetical order."""
        if label in self.control or not self.is_assigned(label):
            return ()
        targets = {self._target(guide) for guide in self._guides(label)}
        return tuple(sorted(target for target in targets if target))

    def _is_gene(self, name: str) -> bool:
        return name.upper() in self.symbols_by_capitals

    def _guides(self, label: str) -> list[str]:
        """The label's parts. An underscore separates them only if each is then a gene or a control."""
        label = label.strip()
        if self._is_gene(label):
            return [label]
        words = label.split("_")
        if len(words) > 1 and all(self._is_gene(word) or _USUAL_CONTROL.fullmatch(word) for word in words):
            return words
        return _SEPARATOR.split(label)

    def _target(self, guide: str) -> str | None:
        """The gene that a guide hits, which need not be in the data, or None for a control."""
        unnumbered = _GUIDE_SUFFIX.sub("", guide)
        if guide in self.control or unnumbered in self.control:
            return None
        for name in (guide, unnumbered, _DOUBTFUL_AFFIX.sub("", unnumbered)):
            if self._is_gene(name):
                return self.symbols_by_capitals[name.upper()]
        # Only a user who names no control is guessed for, since WT1 looks like one too.
        return None if not self.control and _USUAL_CONTROL.fullmatch(guide) else unnumbered
