"""The samples that the command compares, from its rules."""

from argparse import Namespace
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from anndata import AnnData

from .._data import keys
from .._data.messages import listing, warn
from .._data.reading.columns import column, group_rows, levels, numbers
from ..exceptions import SampleWarning
from ._rules import labels_of


@dataclass(frozen=True)
class Grouping:
    """One study's groups, as the tools take them."""

    groupby: str | None = None
    reference: list[str] | None = None
    contrast: dict[str, str | list[str]] = field(default_factory=dict)  # for tl.perturbation; empty if there is none

    def mark(self, adata: AnnData) -> None:
        """With two groups, write a column that has the same two names in every study."""
        if "group" in self.contrast:
            masks = [
                group_rows(adata, self.groupby, own or [], "rule") for own in (self.reference, self.contrast["group"])
            ]
            codes = np.select(masks, [0, 1], -1)
            adata.obs[keys.COMMAND_GROUPS] = pd.Categorical.from_codes(codes, ["reference", "disease"])
            adata.uns[keys.COMMAND_GROUPS] = self.groupby


def grouping(
    adata: AnnData, groupby: str | None, reference: str | None, group: str | None, options: Namespace
) -> Grouping:
    """Check the rules against a study. A column alone compares each of its labels."""
    if sum(choice is not None for choice in (group, options.groups, options.along)) > 1:
        raise ValueError("Give only one of --group, for one group; --groups, for several; or --along, for a trend.")
    if groupby is None and any(rule is not None for rule in (reference, group, options.groups)):
        raise ValueError(f"Name the column of the groups with --groupby, one of {listing(adata.obs)}.")
    if options.order is not None and options.along is None:
        raise ValueError("--order lists the labels of a trend. Name its column with --along.")
    first = None if groupby is None or reference is None else labels_of(adata, groupby, reference)
    if options.along is not None:
        _order(adata, options.along, options.order)
        return Grouping(groupby, first, {"along": options.along})
    if groupby is None:
        return Grouping()
    if group is None:
        column(adata, groupby)
        every = options.groups in (None, "all")
        return Grouping(groupby, first, {"groups": "all" if every else labels_of(adata, groupby, options.groups)})
    if first is None:
        raise ValueError("--group needs a --reference. To compare a label with all the rest, give it as --groups.")
    second = labels_of(adata, groupby, group)
    masks = [group_rows(adata, groupby, labels, "rule") for labels in (first, second)]
    if both := int(np.sum(masks[0] & masks[1])):
        raise ValueError(f"{both} samples match both {reference!r} and {group!r}. Make the rules exclusive.")
    if neither := int(np.sum(~(masks[0] | masks[1]))):
        warn(f"{neither:,} samples match neither rule for {groupby}, and are left out.", SampleWarning)
    return Grouping(groupby, first, {"group": second})


def _order(adata: AnnData, name: str, order: str | None) -> None:
    codes, labels = levels(adata, name)
    if order is None:
        try:
            numbers(adata, name)
        except ValueError:
            raise ValueError(f"{name} holds {listing(labels, 8)}. List them from first to last with --order.") from None
        return
    wanted = list(dict.fromkeys(labels_of(adata, name, order)))
    if absent := [label for label in wanted if label not in labels]:
        raise ValueError(f"--order has {listing(absent)}, and {name} only {listing(labels)}. Use those.")
    if unlisted := [label for label in labels if label not in wanted]:
        warn(f"--order lacks {listing(unlisted, 8)}, so those samples are left out of the trend.", SampleWarning)
    adata.obs[name] = pd.Categorical.from_codes(codes, labels).set_categories(wanted, ordered=True)
