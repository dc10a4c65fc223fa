"""Read which genes each sample's label says were hit."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from anndata import AnnData
from scipy import sparse

from ..._core.arrays import Array
from ..genes.lookup import Genes, every_gene, text_array
from ..messages import listing, option, unknown
from .columns import levels

_BETWEEN = re.compile(r"\s*[+,;|&]\s*")
_GUIDE = re.compile(
    r"(?:[\W_](?:sg|g|sh|si)(?:rna)?[\W_]?\d+|[\W_]guide[\W_]?\d+|_\d+|(?-i:(?<=[A-Z\d])s?g\d+))$", re.IGNORECASE
)
_LOOSE_GUIDE = re.compile(r"^(?:sg|sh|si)[\W_]?(?=[A-Z])|(?:[\W_](?:\d+|KO|KD|OE|ko|kd|oe))+$")
_CONTROL = re.compile(
    r"(sg|sh|si)?[\W_]?(control|ctrl|ntc?|non[\W_]?target(ing|ed)?([\W_]?control)?|neg(ative)?([\W_]?(control|ctrl))?"
    r"|scr(ambled?)?|safe[\W_]?harbou?r|wt|wild[\W_]?type|unperturbed|none)([\W_]?s?g?\d+)*",
    re.IGNORECASE,
)
_UNASSIGNED = ("", "nan", "na", "n/a", "unassigned", "unknown")


@dataclass(frozen=True)
class Interventions:
    """The ``names`` of the targets, a sparse matrix of all samples by targets, and a mask of the labelled samples."""

    names: Array
    hits: sparse.csr_matrix
    labelled: Array
    condition: Array

    @classmethod
    def of(cls, adata: AnnData, name: str, control: Sequence[str], genes: Genes) -> "Interventions":
        """``condition`` codes each sample's set of targets, so that the guides of one gene are one condition."""
        codes, labels = levels(adata, name)
        known = {symbol.upper(): symbol for symbol in (*every_gene(adata, None).symbols, *genes.symbols)}
        known |= {own.upper(): symbol for own, symbol in zip(genes.ids, genes.symbols, strict=True)}
        parts = [_parts(label, known) for label in labels]
        for label in control:
            if label not in labels and not any(label in (part, _GUIDE.sub("", part)) for own in parts for part in own):
                raise unknown(f"{name} label", label, labels, f"Check {option('control')}.")
        sets = [
            () if label in control else tuple(sorted({_target(part, control, known) for part in own} - {""}))
            for label, own in zip(labels, parts, strict=True)
        ]
        assigned = np.array(
            [label in control or label.strip().lower() not in _UNASSIGNED for label in labels] + [False]
        )
        sets = [own if used else () for own, used in zip(sets, assigned, strict=False)] + [()]
        names = {target: at for at, target in enumerate(sorted({target for own in sets for target in own}))}
        if not names:
            raise ValueError(f"obs[{name!r}] names no target, only {listing(labels, 5)}. Name the column of genes.")
        by_label = sparse.lil_matrix((len(sets), len(names)))
        for at, own in enumerate(sets):
            by_label[at, [names[target] for target in own]] = 1
        conditions = {own: at for at, own in enumerate(sorted(set(sets)))}
        condition = np.array([conditions[own] for own in sets])[codes]
        return cls(text_array(names), by_label.tocsr()[codes], assigned[codes], condition)


def _parts(label: str, known: dict[str, str]) -> list[str]:
    if (label := label.strip()).upper() in known:
        return [label]
    joined = label.split("_")
    if len(joined) > 1 and all(part.upper() in known or _CONTROL.fullmatch(part) for part in joined):
        return joined
    return _BETWEEN.split(label)


def _target(part: str, control: Sequence[str], known: dict[str, str]) -> str:
    """A gene's name without its guide's, or "" for a control."""
    bare = _GUIDE.sub("", part)
    if part in control or bare in control:
        return ""
    for name in (part, bare, _LOOSE_GUIDE.sub("", bare)):
        if name.upper() in known:
            return known[name.upper()]
    return "" if _CONTROL.fullmatch(part) else bare
