"""Turn a prior that is a Python object into a table with a row for each edge."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from .ends import find_ends, names_targets
from .forms import edges_in_matrix, edges_without_header


def edges_in_memory(prior: Any, prior_name: str) -> pd.DataFrame:
    """The edges of a DataFrame, a Series, a mapping or a list of pairs."""
    if isinstance(prior, pd.DataFrame):
        return _from_frame(prior, prior_name)
    if isinstance(prior, pd.Series) and prior.index.nlevels == 2:
        return _from_weights_by_pair(prior)
    is_indexed_by_gene = isinstance(prior, pd.Series) and not isinstance(prior.index, pd.RangeIndex)
    if is_indexed_by_gene or isinstance(prior, Mapping):
        return _from_mapping(prior)
    return _from_pairs(prior, prior_name)


def _from_weights_by_pair(weights: pd.Series) -> pd.DataFrame:
    """The index has the regulator and then the target, unless its levels' names say which is which."""
    if find_ends(weights.index.names) is None:
        weights = weights.rename_axis(["source", "target"])
    return weights.rename("weight").reset_index()


def _from_mapping(prior: Mapping[str, Any] | pd.Series) -> pd.DataFrame:
    """The keys are regulators, unless a Series calls its index the targets."""
    rows: list[tuple[Any, Any, Any]] = []
    for gene, partners in prior.items():
        rows.extend((gene, partner, weight) for partner, weight in _weighted_partners(partners))
    if isinstance(prior, pd.Series) and names_targets(prior.index.name):
        return pd.DataFrame(rows, columns=["target", "source", "weight"])
    return pd.DataFrame(rows, columns=["source", "target", "weight"])


def _weighted_partners(partners: Any) -> Iterable[tuple[Any, Any]]:
    """Pairs of a gene and a weight, from one gene, a collection of genes, or a mapping from genes to weights."""
    if isinstance(partners, Mapping):
        return partners.items()
    if isinstance(partners, set | frozenset):
        partners = list(partners)  # NumPy would take a set for a single item.
    return ((partner, 1) for partner in np.ravel(partners))


def _from_pairs(prior: Any, prior_name: str) -> pd.DataFrame:
    """Each item has a regulator, a target and perhaps a weight."""
    edges = list(prior) if isinstance(prior, Iterable) else []
    if not edges or not all(isinstance(edge, tuple | list | np.ndarray) and len(edge) in (2, 3) for edge in edges):
        raise ValueError(
            f"{prior_name} must be a DataFrame with 'source' and 'target', a file, or (regulator, target) pairs."
        )
    rows = [tuple(edge) if len(edge) == 3 else (*edge, 1) for edge in edges]
    return pd.DataFrame(rows, columns=["source", "target", "weight"])


def _from_frame(frame: pd.DataFrame, prior_name: str) -> pd.DataFrame:
    """A frame of no known form is returned as it is, and is refused later for its headings."""
    if find_ends(frame.columns) is not None:
        return frame
    if find_ends([*frame.index.names, *frame.columns]) is not None:
        return frame.reset_index()

    is_numeric = [dtype.kind in "biuf" for dtype in frame.dtypes]
    is_matrix = bool(is_numeric) and all(is_numeric) and not isinstance(frame.index, pd.RangeIndex)
    if is_matrix:
        return edges_in_matrix(frame, prior_name)
    is_matrix_after_names = len(is_numeric) > 1 and not is_numeric[0] and all(is_numeric[1:])
    if is_matrix_after_names:
        return edges_in_matrix(frame.set_index(frame.columns[0]), prior_name)

    rows = frame.astype(object).where(frame.notna(), "").astype(str).to_numpy().tolist()
    has_numbered_columns = list(frame.columns) == list(range(frame.shape[1]))
    if not has_numbered_columns:
        # The file may have had no header, in which case pandas has taken its first edge for one.
        rows.insert(0, list(map(str, frame.columns)))
    edges = edges_without_header(rows, prior_name, surely_headless=has_numbered_columns)
    return frame if edges is None else edges
