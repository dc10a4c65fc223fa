"""Read groups, clocks and covariates from ``obs``."""

import operator
import re
from collections.abc import Iterable, Sequence
from numbers import Real
from typing import TypeAlias

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse

from ..._core.arrays import Array
from ...exceptions import DesignWarning, SampleWarning
from .. import keys
from ..messages import either, listing, logger, unknown, warn

# In a column with such a name, whole numbers only name the levels.
_NAME_OF_LEVELS = re.compile(
    r"(.*[\W_])?(batch|plate|run|lane|flowcell|chip|site|cent(er|re)|cluster|subtype|donor|patient|subject|cohort)"
    r"[\W_]?(id|no|nr|number)?",
    re.IGNORECASE,
)
_FEW_LEVELS = 12  # More distinct values than this are usually a measurement, unless there are very many samples.
_OPERATORS = {
    ">=": operator.ge,
    "<=": operator.le,
    ">": operator.gt,
    "<": operator.lt,
    "==": operator.eq,
    "!=": operator.ne,
}
# This matches a rule such as "<60". Its two groups are the operator and the number.
COMPARISON = re.compile(rf"\s*({'|'.join(_OPERATORS)})\s*([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)\s*")

Labels: TypeAlias = str | float | Sequence[str | float]


def column(adata: AnnData, name: str) -> pd.Series:
    """An ``obs`` column, or an error that lists them."""
    if not isinstance(name, str) or name not in adata.obs:
        raise unknown("obs column", name, adata.obs.columns)
    return adata.obs[name]


def label_text(label: object) -> str:
    """Spell a label so that 0, 0.0 and "0" are the same."""
    if isinstance(label, Real) and not isinstance(label, bool) and float(label).is_integer():
        return str(int(label))  # type: ignore[call-overload]
    return str(label)


def label_list(labels: Labels | None) -> list[str]:
    """One label or several, as text."""
    if labels is None:
        return []
    if isinstance(labels, str) or not isinstance(labels, Iterable):
        return [label_text(labels)]
    return [label_text(label) for label in labels]


def levels(adata: AnnData, name: str) -> tuple[Array, list[str]]:
    """A code for each sample, -1 where missing, and the labels that the codes stand for."""
    values = column(adata, name)
    if values.dtype == object:  # Objects of mixed types cannot be sorted.
        values = values.astype(str).where(values.notna())
    codes, labels = pd.factorize(values, sort=True)
    return codes, [label_text(label) for label in labels]


def group_rows(adata: AnnData, groupby: str | None, labels: Sequence[str], role: str) -> Array:
    """Mask of the samples with one of the labels, or that meet a rule such as ``"<60"``. With no grouping, all.

    ``role`` is the argument that gave the labels, which an error names.
    """
    if groupby is None:
        if labels:
            raise ValueError(f"{role} names a label, so groupby must name its obs column: {listing(adata.obs)}.")
        return np.ones(adata.n_obs, dtype=bool)
    codes, existing = levels(adata, groupby)
    if not labels:
        raise ValueError(f"Pass {role}=, one or more labels of obs[{groupby!r}]: {listing(existing)}.")
    rows = np.isin(codes, [existing.index(label) for label in labels if label in existing])
    for label in labels:
        if label in existing:
            continue
        if _is_group_of_command(adata, groupby, label):
            rows |= (adata.obs[keys.COMMAND_GROUPS] == label).to_numpy()
        else:
            rows |= _rows_meeting_rule(adata, groupby, label, existing)
    return rows


def warn_of_other_spellings(adata: AnnData, groupby: str, labels: Sequence[str]) -> None:
    """Name the column's other labels that differ from these only in capitals or spaces."""
    codes, existing = levels(adata, groupby)
    by_plain_spelling = {"".join(label.casefold().split()): label for label in labels}
    for code, other in enumerate(existing):
        label = by_plain_spelling.get("".join(other.casefold().split()))
        if label is not None and other not in labels:
            warn(
                f"{np.sum(codes == code):,} samples have the label {other!r} in obs[{groupby!r}], and are not counted "
                f"as {label!r}. If the two mean the same, spell them alike.",
                SampleWarning,
            )


def _is_group_of_command(adata: AnnData, groupby: str, label: str) -> bool:
    """Whether the label is the command's name for one of the two groups that it made from this column."""
    return adata.uns.get(keys.COMMAND_GROUPS) == groupby and label in set(adata.obs.get(keys.COMMAND_GROUPS, ()))


def _rows_meeting_rule(adata: AnnData, groupby: str, rule: str, existing_labels: list[str]) -> Array:
    """Mask of the samples that meet a rule such as ``"<60"``. Text that is no rule is refused as an unknown label."""
    comparison = COMPARISON.fullmatch(rule)
    if comparison is None:
        raise unknown(f"{groupby} label", rule, existing_labels)
    compare = _OPERATORS[comparison[1]]
    threshold = float(comparison[2])
    try:
        # Labels are compared by their own value, never by a category's code.
        values = as_numbers(column(adata, groupby).astype(object))
    except ValueError:
        raise ValueError(
            f"{groupby} holds text, so {rule!r} cannot be applied. Use its labels: {listing(existing_labels)}."
        ) from None
    meets_rule = compare(values, threshold) & np.isfinite(values)
    if not meets_rule.any():
        raise ValueError(f"No sample has {groupby} {rule}. Its values are {listing(existing_labels)}.")
    return np.asarray(meets_rule)


def numbers(adata: AnnData, name: str) -> Array:
    """An ``obs`` column as numbers."""
    return as_numbers(column(adata, name))


def as_numbers(values: pd.Series) -> Array:
    """A column as numbers, NaN where missing. An ordered categorical gives its codes, and times give days."""
    name = values.name
    if isinstance(values.dtype, pd.CategoricalDtype) and values.cat.ordered:
        values = values.cat.codes.where(values.notna())
    elif values.dtype.kind in "mM":
        values = (values - values.min()) / pd.Timedelta(days=1)
    try:
        numeric = pd.to_numeric(values if values.dtype.kind in "biuf" else values.astype(object))
    except (TypeError, ValueError):
        remedy = either("Use numbers, or pd.Categorical(..., categories=[...], ordered=True).", "Use numbers.")
        examples = listing(values.dropna().unique(), 5)
        raise ValueError(f"obs[{name!r}] has no order: it holds {examples}. {remedy}") from None
    array = numeric.to_numpy(dtype=float, na_value=np.nan)
    return np.where(np.isfinite(array), array, np.nan)


def rows_with_values(
    adata: AnnData,
    rows: Array,
    names: Iterable[str | None],
    *,
    quiet: bool = False,
    kind: type[SampleWarning] = SampleWarning,
) -> Array:
    """Leave out of the mask the samples that lack a value in any of these columns, and say how many."""
    for name in dict.fromkeys(name for name in names if name is not None):
        values = column(adata, name)
        # An infinite number counts as missing too.
        is_missing = np.isnan(numbers(adata, name)) if values.dtype.kind == "f" else values.isna().to_numpy()
        if not quiet:
            _warn_of_left_out(rows & is_missing, f"obs[{name!r}]", kind)
        rows = np.asarray(rows & ~is_missing)
    return rows


def obsm_table(adata: AnnData, key: str) -> pd.DataFrame:
    """An ``obsm`` entry as a table of numbers."""
    if key not in adata.obsm:
        raise unknown("obsm entry", key, adata.obsm)
    entry = adata.obsm[key]
    try:
        table = pd.DataFrame(entry.toarray() if sparse.issparse(entry) else entry)
        return table.astype(float).rename(columns=str)
    except (TypeError, ValueError):
        raise ValueError(f"obsm[{key!r}] must be a table of numbers. Put labels in obs instead.") from None


def rows_with_covariates(adata: AnnData, rows: Array, names: Iterable[str], *, quiet: bool) -> Array:
    """Like :func:`rows_with_values`, for names that may be ``obs`` columns or ``obsm`` keys."""
    for name in names:
        if name in adata.obs:
            rows = rows_with_values(adata, rows, [name], quiet=quiet)
        elif name in adata.obsm:
            is_missing = ~np.isfinite(obsm_table(adata, name).to_numpy()).all(axis=1)
            if not quiet:
                _warn_of_left_out(rows & is_missing, f"obsm[{name!r}]", SampleWarning)
            rows = np.asarray(rows & ~is_missing)
        else:
            remedy = "Run pp.hidden_factors first." if name == keys.HIDDEN_FACTORS else ""
            raise unknown("obs column or obsm entry", name, [*adata.obs, *adata.obsm], remedy)
    return rows


def _warn_of_left_out(is_left_out: Array, slot: str, category: type[SampleWarning]) -> None:
    n_left_out = int(np.sum(is_left_out))
    if n_left_out:
        warn(f"{n_left_out:,} samples have no value in {slot} and are left out.", category)


def holds_numbers(adata: AnnData, name: str) -> bool:
    """Whether ``obs`` has this column, with integers or floats in it."""
    return name in adata.obs and adata.obs[name].dtype.kind in "iuf"


def numbered_levels(adata: AnnData, covariates: Iterable[str]) -> list[str]:
    """The covariates whose whole numbers are only names, as a batch's are. Says so, and warns of doubtful ones."""
    as_levels = []
    for name in covariates:
        if not holds_numbers(adata, name):
            continue
        values = adata.obs[name].dropna().unique()
        has_fractions = (np.asarray(values, dtype=float) % 1).any()
        if len(values) < 3 or has_fractions:  # With two values, a slope and two levels are the same fit.
            continue
        if _NAME_OF_LEVELS.fullmatch(name):
            as_levels.append(name)
            logger.warning("The numbers in obs[%r] are taken as %d levels, not as a slope.", name, len(values))
        elif len(values) <= max(_FEW_LEVELS, adata.n_obs**0.5):
            warn(
                f"obs[{name!r}] has {len(values)} whole numbers, and is fitted as a slope. If they only name groups, "
                "make it a category, or write them as text such as b1, b2.",
                DesignWarning,
            )
    return as_levels


def is_categorical(adata: AnnData, name: str, as_levels: Sequence[str] = ()) -> bool:
    """Whether a covariate names kinds of sample, and is no measurement."""
    if name not in adata.obs:
        return False
    return name in as_levels or not holds_numbers(adata, name) or adata.obs[name].nunique() == 2
