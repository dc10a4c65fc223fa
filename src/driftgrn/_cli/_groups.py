"""The samples that the command compares, from its rules."""

from argparse import Namespace
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from anndata import AnnData

from .._data import keys
from .._data.messages import listing, warn
from .._data.reading.columns import column, group_rows, levels, numbers
from ..exceptions import SampleWarning
from ._rules import labels_of


class GroupRules(NamedTuple):
    """One study's ``--groupby``, ``--reference`` and ``--group``, as they were typed."""

    groupby: str | None
    reference: str | None
    group: str | None

    def with_defaults(self, defaults: "GroupRules") -> "GroupRules":
        """These rules, with another study's in place of any that were not given."""
        return GroupRules(
            groupby=self.groupby or defaults.groupby,
            reference=self.reference or defaults.reference,
            group=self.group or defaults.group,
        )


@dataclass(frozen=True)
class Grouping:
    """One study's groups, as the tools take them. At most one of ``group``, ``groups`` and ``along`` is set."""

    groupby: str | None = None
    reference: list[str] | None = None
    group: list[str] | None = None
    groups: str | list[str] | None = None
    along: str | None = None

    @property
    def has_contrast(self) -> bool:
        """Whether there is anything to compare."""
        return self.group is not None or self.groups is not None or self.along is not None

    def mark(self, adata: AnnData) -> None:
        """With two groups, write a column that has the same two names in every study."""
        if self.reference is None or self.group is None:
            return
        in_reference = group_rows(adata, self.groupby, self.reference, "rule")
        in_group = group_rows(adata, self.groupby, self.group, "rule")
        codes = np.select([in_reference, in_group], [0, 1], default=-1)
        adata.obs[keys.COMMAND_GROUPS] = pd.Categorical.from_codes(codes, ["reference", "disease"])
        adata.uns[keys.COMMAND_GROUPS] = self.groupby


def resolve_groups(adata: AnnData, rules: GroupRules, options: Namespace) -> Grouping:
    """Check the rules against a study. A column alone compares each of its labels."""
    _check_combination(adata, rules, options)
    reference = None
    if rules.groupby is not None and rules.reference is not None:
        reference = labels_of(adata, rules.groupby, rules.reference)
    if options.along is not None:
        _prepare_trend(adata, options.along, options.order)
        return Grouping(rules.groupby, reference, along=options.along)
    if rules.groupby is None:
        return Grouping()
    if rules.group is None:
        column(adata, rules.groupby)  # This refuses a column that does not exist.
        if options.groups in (None, "all"):
            return Grouping(rules.groupby, reference, groups="all")
        return Grouping(rules.groupby, reference, groups=labels_of(adata, rules.groupby, options.groups))
    if reference is None:
        raise ValueError("--group needs a --reference. To compare a label with all the rest, give it as --groups.")
    group = labels_of(adata, rules.groupby, rules.group)
    _check_two_groups(adata, rules, reference, group)
    return Grouping(rules.groupby, reference, group=group)


def _check_combination(adata: AnnData, rules: GroupRules, options: Namespace) -> None:
    """Refuse options that contradict each other, or that need another."""
    contrasts = [contrast for contrast in (rules.group, options.groups, options.along) if contrast is not None]
    if len(contrasts) > 1:
        raise ValueError("Give only one of --group, for one group; --groups, for several; or --along, for a trend.")
    names_labels = any(rule is not None for rule in (rules.reference, rules.group, options.groups))
    if names_labels and rules.groupby is None:
        raise ValueError(f"Name the column of the groups with --groupby, one of {listing(adata.obs)}.")
    if options.order is not None and options.along is None:
        raise ValueError("--order lists the labels of a trend. Name its column with --along.")


def _check_two_groups(adata: AnnData, rules: GroupRules, reference: list[str], group: list[str]) -> None:
    """Refuse samples that are in both groups, and warn of those that are in neither."""
    in_reference = group_rows(adata, rules.groupby, reference, "rule")
    in_group = group_rows(adata, rules.groupby, group, "rule")
    n_in_both = int(np.sum(in_reference & in_group))
    if n_in_both:
        raise ValueError(
            f"{n_in_both} samples match both {rules.reference!r} and {rules.group!r}. Make the rules exclusive."
        )
    n_in_neither = int(np.sum(~in_reference & ~in_group))
    if n_in_neither:
        warn(f"{n_in_neither:,} samples match neither rule for {rules.groupby}, and are left out.", SampleWarning)


def _prepare_trend(adata: AnnData, name: str, order: str | None) -> None:
    """Make a trend's column an ordered categorical by ``--order`` or, without that, check that it has an order."""
    codes, labels = levels(adata, name)
    if order is None:
        try:
            numbers(adata, name)
        except ValueError:
            raise ValueError(f"{name} holds {listing(labels, 8)}. List them from first to last with --order.") from None
        return
    ordered_labels = list(dict.fromkeys(labels_of(adata, name, order)))
    absent = [label for label in ordered_labels if label not in labels]
    if absent:
        raise ValueError(f"--order has {listing(absent)}, and {name} only {listing(labels)}. Use those.")
    unlisted = [label for label in labels if label not in ordered_labels]
    if unlisted:
        warn(f"--order lacks {listing(unlisted, 8)}, so those samples are left out of the trend.", SampleWarning)
    adata.obs[name] = pd.Categorical.from_codes(codes, labels).set_categories(ordered_labels, ordered=True)
