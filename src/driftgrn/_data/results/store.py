"""Write results into an AnnData, all at once, and remove the ones that they outdate."""

import hashlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse

from ..._core.arrays import Array, Matrix, tidy
from ..._version import FORMAT_VERSION, __version__
from .. import keys
from ..genes.lookup import Genes, text_array
from ..messages import listing, logger
from .sameness import is_same

Record: TypeAlias = Mapping[str, Any]


def target(adata: AnnData, copy: bool) -> AnnData:
    """The object that a tool writes to: ``adata`` itself, or a copy of it."""
    if not isinstance(adata, AnnData):
        raise TypeError(f"Expected an AnnData, not {type(adata).__name__}. See read_bulk and anndata.AnnData.")
    for axis in ("obs", "var"):
        table = getattr(adata, axis)
        if not isinstance(table, pd.DataFrame):  # anndata.experimental.read_lazy leaves it on disk.
            setattr(adata, axis, table.to_memory())
    if copy:
        return adata.to_memory(copy=True) if adata.isbacked else adata.copy()
    if adata.isbacked and adata.is_view:
        raise ValueError("A view of a backed file cannot take results. Pass copy=True, or select with groupby.")
    return adata


def fingerprint(matrix: Matrix) -> str:
    """A digest that tells whether a matrix has been replaced. It differs between the dense and sparse forms."""
    values = matrix
    if sparse.issparse(matrix):
        entries = tidy(matrix)
        values = np.concatenate([entries.indptr, entries.indices, entries.data])
    # Adding zero turns -0.0 into 0.0, and one byte order gives the same digest on every processor.
    canonical = np.ascontiguousarray(values + 0.0, dtype="<f8")
    return hashlib.sha256(canonical.data).hexdigest()[:16]


def records(adata: AnnData) -> Iterator[tuple[str, Record]]:
    """The entries of ``uns`` that this package wrote."""
    for key, value in adata.uns.items():
        if isinstance(value, Mapping) and "tool" in value and "format_version" in value:
            yield key, value


def record_under(adata: AnnData, key: str) -> Record:
    """The record in ``uns[key]``, or an empty one if this package wrote none there."""
    return dict(records(adata)).get(key, {})


def listed(record: Record, name: str) -> list[str]:
    """A list of names in a record, which another tool may have dropped, or turned into its only element."""
    return [str(item) for item in np.ravel(record.get(name, ()))]


def field_names(record: Record) -> list[str]:
    """The names of a record's fields, followed by those one level down, such as ``"params.layer"``."""
    names = list(record)
    for name, value in record.items():
        if isinstance(value, Mapping):
            names += [f"{name}.{inner_name}" for inner_name in value]
    return names


def inputs_of(record: Record) -> dict[str, str]:
    """The ``varp`` slots that a result was derived from, with their fingerprints.

    Version 0.1 also listed some of those slots' owners, with no fingerprint. The slots alone say as much.
    """
    pairs = zip(listed(record, "inputs"), listed(record, "input_fingerprints"), strict=False)
    return {slot: stamp for slot, stamp in pairs if stamp}


def store(
    adata: AnnData,
    key: str,
    tool: str,
    params: Mapping[str, Any],
    details: Mapping[str, Any],
    *,
    genes: Genes | None = None,
    varp: Mapping[str, Matrix] | None = None,
    var: Mapping[str, Array] | None = None,
    obs: Mapping[str, Array] | None = None,
    obsm: Mapping[str, Any] | None = None,
    inputs: Mapping[str, str] | None = None,
    still_holds: Callable[[AnnData, str], bool] | None = None,
) -> None:
    """Store a result under ``uns[key]``.

    ``varp`` holds blocks over ``genes``, all dense or all sparse. ``inputs`` maps the slots that this result was
    derived from to their fingerprints.

    Results that were derived from an earlier one under this key are removed, unless the new one is the same. Even
    then, they are kept only if ``still_holds`` finds their other data unchanged.
    """
    varp = varp or {}
    var = var or {}
    inputs = inputs or {}
    check_key(adata, key, tool, varp, inputs)
    record = _new_record(key, tool, params, details, genes=genes, varp=varp, var=var, inputs=inputs)
    matrices = {}
    if genes is not None:
        matrices = {slot: embed(block, genes.positions, adata.n_vars) for slot, block in varp.items()}

    # All that can fail has been done, so the object may now be changed.
    if adata.is_view:
        adata.var = adata.var.copy()  # Assigning makes the view an object of its own.
    derived = _derived_results(adata, key)
    if derived and _is_stored(adata, key, record, matrices, genes):
        outdated = [name for name in derived if still_holds and not still_holds(adata, name)]
        _remove_and_say(adata, outdated, f"The new {key!r} is the same as the old one, but other data have changed")
        if "fingerprint" in record:  # The old matrices stay, since the derived results know them to the last bit.
            record["fingerprint"] = adata.uns[key]["fingerprint"]
    else:
        _remove_and_say(adata, derived, f"The new {key!r} differs from the old one")
        _remove(adata, key)
        _assign(adata.varp, matrices)
    _assign(adata.var, var)
    _assign(adata.obs, obs or {})
    _assign(adata.obsm, obsm or {})
    adata.uns[key] = record


def _new_record(
    key: str,
    tool: str,
    params: Mapping[str, Any],
    details: Mapping[str, Any],
    *,
    genes: Genes | None,
    varp: Mapping[str, Matrix],
    var: Mapping[str, Array],
    inputs: Mapping[str, str],
) -> dict[str, Any]:
    """What ``uns[key]`` will hold. It lists its own slots and fields, so that the loss of one can be noticed."""
    record = {
        "tool": tool,
        "version": __version__,
        "format_version": FORMAT_VERSION,
        "params": storable(params),
        **storable(details),
        "varp": text_array(varp),
        "var": text_array(var),
        "inputs": text_array(inputs),
        "input_fingerprints": text_array(inputs.values()),
    }
    if genes is not None:
        record["gene_ids"] = genes.ids
        record["genes"] = genes.symbols
    if any(sparse.issparse(block) for block in varp.values()):
        record["sparse"] = True
    if key in varp:
        record["fingerprint"] = fingerprint(varp[key])
    record["fields"] = text_array(field_names(record))
    return record


def _assign(destination: Any, values_by_name: Mapping[str, Any]) -> None:
    for name, values in values_by_name.items():
        destination[name] = values


def check_key(adata: AnnData, key: str, tool: str, slots: Iterable[str], inputs: Iterable[str]) -> None:
    """Refuse a key under which a tool, with these ``varp`` slots and inputs, would damage another result."""
    if not isinstance(key, str) or not key or "/" in key:
        raise ValueError(f"key_added must be text without '/', which AnnData cannot save, not {key!r}.")
    if _slots(adata, key) & set(inputs):
        raise ValueError(f"key_added={key!r} would overwrite the result that this one is made from. Use another.")
    for name, record in records(adata):
        is_replaced = name == key and record["tool"] == tool
        taken = {key, *slots} & set(listed(record, "varp"))
        if taken and not is_replaced:
            raise ValueError(
                f"key_added={key!r} would overwrite varp[{min(taken)!r}], which belongs to the result of "
                f"tl.{record['tool']} in uns[{name!r}]. Use another."
            )


def forget_results(adata: AnnData) -> None:
    """Remove the networks and tests of an earlier analysis, and all that was derived from them."""
    for key in (keys.DRIFT, keys.VALIDATION):
        _remove(adata, key)


def embed(block: Matrix, positions: Array, n_vars: int) -> sparse.csr_matrix:
    """Place a block over some genes in a sparse matrix over all of them."""
    entries = sparse.coo_matrix(block)
    placed = sparse.csr_matrix((entries.data, (positions[entries.row], positions[entries.col])), shape=(n_vars, n_vars))
    placed.eliminate_zeros()
    return placed


def _slots(adata: AnnData, key: str) -> set[str]:
    """The ``varp`` slots that go with a key. A user's own matrix has no record, and is its only slot."""
    return {key, *listed(record_under(adata, key), "varp")}


def _derived_results(adata: AnnData, key: str) -> list[str]:
    """The results that were derived directly from the one under a key."""
    slots = _slots(adata, key)
    return [name for name, record in records(adata) if slots & set(inputs_of(record))]


def _is_stored(adata: AnnData, key: str, record: Record, matrices: Mapping[str, Matrix], genes: Genes | None) -> bool:
    """Whether a result of the same arguments and samples is under the key already, and was not edited by hand."""
    stored = record_under(adata, key)
    digests = [name for name in record if name.endswith("_digest") and name in stored]
    compared_fields = ("params", "gene_ids", "varp", *digests)
    if not all(is_same(stored.get(name), record.get(name)) for name in compared_fields):
        return False
    if not all(is_same(adata.varp.get(slot), matrix) for slot, matrix in matrices.items()):
        return False
    if genes is None or key not in matrices:
        return True
    entries = tidy(adata.varp[key])[genes.positions][:, genes.positions]
    as_fitted = entries if stored.get("sparse") else entries.toarray()
    return bool(fingerprint(as_fitted) == stored.get("fingerprint"))


def _remove(adata: AnnData, key: str) -> list[str]:
    """Delete a result with its slots, and every result derived from it. Returns the names of all that went."""
    record = record_under(adata, key)
    derived = _derived_results(adata, key)
    removed = []
    if record:
        removed.append(key)
        del adata.uns[key]
        for slot in set(listed(record, "varp")) & set(adata.varp):
            del adata.varp[slot]
        for name in set(listed(record, "var")) & set(adata.var):
            del adata.var[name]
    for name in derived:
        removed += _remove(adata, name)
    return removed


def _remove_and_say(adata: AnnData, names: list[str], reason: str) -> None:
    removed = []
    for name in names:
        removed += _remove(adata, name)
    if removed:
        logger.warning("%s, so these results were removed: %s. Compute them again.", reason, listing(removed))


def storable(values: Mapping[str, Any]) -> dict[str, Any]:
    """Drop what is unset, and turn sequences into arrays, so that h5ad and zarr give the record back."""
    fields: dict[str, Any] = {}
    for name, value in values.items():
        if isinstance(value, Mapping):
            fields[name] = storable(value)
        elif isinstance(value, list | tuple | range):
            is_text = all(isinstance(item, str) for item in value)
            fields[name] = text_array(value) if is_text else np.array(value)
        elif value is not None:
            fields[name] = value
    return fields
