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

_NOMINAL = re.compile(
    r"(.*[\W_])?(batch|plate|run|lane|flowcell|chip|site|cent(er|re)|cluster|subtype|donor|patient|subject|cohort)"
    r"[\W_]?(id|no|nr|number)?",
    re.IGNORECASE,
)
_FEW_LEVELS = 12  # more distinct values than this are usually a measurement, unless there are very many samples
_OPERATORS = {
    ">=": operator.ge,
    "<=": operator.le,
    ">": operator.gt,
    "<": operator.lt,
    "==": operator.eq,
    "!=": operator.ne,
}
COMPARISON = re.compile(rf"\s*({'|'.join(_OPERATORS)})\s*([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)\s*")

Labels: TypeAlias = str | float | Sequence[str | float]


def column(adata: AnnData, name: str) -> pd.Series:
    """An ``obs`` column, or an error that lists them."""
    if not isinstance(name, str) or name not in adata.obs:
        raise unknown("obs column", name, adata.obs.columns)
    return adata.obs[name]


def label_text(label: object) -> str:
    """Spell a label so that 0, 0.0 and "0" are the same."""
    whole = isinstance(label, Real) and not isinstance(label, bool) and float(label).is_integer()
    return str(int(label)) if whole else str(label)  # type: ignore[call-overload]


def label_list(labels: Labels | None) -> list[str]:
    """One label or several, as text."""
    if labels is None:
        return []
    return [
        label_text(item)
        for item in (labels if isinstance(labels, Iterable) and not isinstance(labels, str) else [labels])
    ]


def levels(adata: AnnData, name: str) -> tuple[Array, list[str]]:
    """A code for each sample, -1 where missing, and the labels that the codes stand for."""
    values = column(adata, name)
    codes, found = pd.factorize(
        values.astype(str).where(values.notna()) if values.dtype == object else values, sort=True
    )
    return codes, [label_text(label) for label in found]


def group_rows(adata: AnnData, groupby: str | None, labels: Sequence[str], role: str) -> Array:
    """Mask of the samples with one of the labels, or that meet a rule such as ``"<60"``. With no grouping, all."""
    if groupby is None:
        if labels:
            raise ValueError(f"{role} names a label, so groupby must name its obs column: {listing(adata.obs)}.")
        return np.ones(adata.n_obs, dtype=bool)
    codes, existing = levels(adata, groupby)
    if not labels:
        raise ValueError(f"Pass {role}=, one or more labels of obs[{groupby!r}]: {listing(existing)}.")
    rows = np.isin(codes, [existing.index(label) for label in labels if label in existing])
    for label in (label for label in labels if label not in existing):
        if adata.uns.get(keys.COMMAND_GROUPS) == groupby and label in set(adata.obs.get(keys.COMMAND_GROUPS, ())):
            rows |= (adata.obs[keys.COMMAND_GROUPS] == label).to_numpy()  # the command's names for its two groups
            continue
        if not (rule := COMPARISON.fullmatch(label)):
            raise unknown(f"{groupby} label", label, existing)
        try:  # labels are compared by their own value, never by a category's code
            values = as_numbers(column(adata, groupby).astype(object))
        except ValueError:
            raise ValueError(
                f"{groupby} holds text, so {label!r} cannot be applied. Use its labels: {listing(existing)}."
            ) from None
        if not (met := _OPERATORS[rule[1]](values, float(rule[2])) & np.isfinite(values)).any():
            raise ValueError(f"No sample has {groupby} {label}. Its values are {listing(existing)}.")
        rows |= met
    return rows


def numbers(adata: AnnData, name: str) -> Array:
    """An ``obs`` column as numbers."""
    return as_numbers(column(adata, name))


def as_numbers(values: pd.Series) -> Array:
    """A column as numbers, NaN where missing. An ordered categorical gives its codes."""
    name = values.name
    if isinstance(values.dtype, pd.CategoricalDtype) and values.cat.ordered:
        values = values.cat.codes.where(values.notna())
    elif values.dtype.kind in "mM":
        values = (values - values.min()) / pd.Timedelta(days=1)
    try:
        result = pd.to_numeric(values if values.dtype.kind in "biuf" else values.astype(object))
    except (TypeError, ValueError):
        raise ValueError(
            f"obs[{name!r}] has no order: it holds {listing(values.dropna().unique(), 5)}. "
            + either("Use numbers, or pd.Categorical(..., categories=[...], ordered=True).", "Use numbers.")
        ) from None
    array = result.to_numpy(dtype=float, na_value=np.nan)
    return np.where(np.isfinite(array), array, np.nan)


def present(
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
        absent = np.isnan(numbers(adata, name)) if values.dtype.kind == "f" else values.isna().to_numpy()
        rows = _without(rows, absent, f"obs[{name!r}]", None if quiet else kind)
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


def complete(adata: AnnData, rows: Array, names: Iterable[str], *, quiet: bool) -> Array:
    """Like :func:`present`, for names that may be ``obs`` columns or ``obsm`` keys."""
    for name in names:
        if name in adata.obs:
            rows = present(adata, rows, [name], quiet=quiet)
        elif name in adata.obsm:
            rows = _without(
                rows,
                ~np.isfinite(obsm_table(adata, name).to_numpy()).all(axis=1),
                f"obsm[{name!r}]",
                None if quiet else SampleWarning,
            )
        else:
            remedy = "Run pp.hidden_factors first." if name == keys.HIDDEN_FACTORS else ""
            raise unknown("obs column or obsm entry", name, [*adata.obs, *adata.obsm], remedy)
    return rows


def _without(rows: Array, absent: Array, where: str, kind: type[SampleWarning] | None) -> Array:
    if (count := int(np.sum(rows & absent))) and kind is not None:
        warn(f"{count:,} samples have no value in {where} and are left out.", kind)
    return np.asarray(rows & ~absent)


def numbered_levels(adata: AnnData, covariates: Iterable[str]) -> list[str]:
    """The covariates whose whole numbers are only names, as a batch's are. Says so, and warns of doubtful ones."""
    named = []
    for name in (name for name in covariates if name in adata.obs and adata.obs[name].dtype.kind in "iuf"):
        values = adata.obs[name].dropna().unique()
        if len(values) < 3 or (np.asarray(values, dtype=float) % 1).any():
            continue
        if _NOMINAL.fullmatch(name):
            named.append(name)
            logger.warning("The numbers in obs[%r] are taken as %d levels, not as a slope.", name, len(values))
        elif len(values) <= max(_FEW_LEVELS, adata.n_obs**0.5):
            warn(
                f"obs[{name!r}] has {len(values)} whole numbers, and is fitted as a slope. If they only name groups, "
                "make it a category, or write them as text such as b1, b2.",
                DesignWarning,
            )
    return named


def is_categorical(adata: AnnData, name: str, as_levels: Sequence[str] = ()) -> bool:
    """Whether a covariate names kinds of sample, and is no measurement."""
    if name not in adata.obs:
        return False
    return name in as_levels or adata.obs[name].dtype.kind not in "iuf" or adata.obs[name].nunique() == 2
