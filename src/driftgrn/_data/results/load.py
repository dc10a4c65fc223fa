"""Read results back, refusing any that no longer match what they were derived from."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse

from ..._core.arrays import Array, Matrix, dense, tidy
from ..._settings import settings
from ..._version import FORMAT_VERSION
from ...exceptions import GeneWarning, ResultWarning
from .. import keys
from ..genes.lookup import Genes, check_gene_count, gene_mask, symbols_of, text_array
from ..genes.names import match
from ..messages import either, listing, option, unknown, warn
from .store import Record, field_names, fingerprint, inputs_of, listed, record_under, records

_REQUIRED_FIELDS = ("params", "genes", "gene_ids")  # Every result that is read back has these.

# An error names the function to run when one of these default slots is empty.
_FUNCTION_OF_SLOT = {
    keys.BASKET: "tl.basket_genes",
    keys.score(keys.BASKET): "tl.basket_genes",
    keys.DIFFUSION: "tl.diffusion",
    keys.DRIFT: "tl.drift",
    keys.EVALUATION: "tl.evaluate",
    keys.KNOCKOUT: "tl.knockout",
    keys.PATHWAYS: "tl.pathways",
    keys.PERTURBATION: "tl.perturbation",
    keys.REGULATORS: "tl.rank_regulators",
    keys.SUBSETS: "tl.lyapunov_subsets",
    keys.VALIDATION: "tl.validate_clock",
}


@dataclass(frozen=True)
class Network:
    """A gene-by-gene result, read from the slot ``varp[key]``.

    ``entries`` is the slot's block over ``genes``, of shape (n_genes, n_genes), with targets in rows and regulators in
    columns. ``record`` is that of the result that wrote the slot, and is empty for a matrix that no tool wrote.
    """

    key: str
    entries: sparse.csr_matrix
    genes: Genes
    record: Record

    @property
    def matrix(self) -> Array:
        """The block as an array, for the tools that need every pair of genes."""
        return as_array(self.native, self.key)

    @property
    def too_large(self) -> bool:
        """Whether it is a sparse fit of regulators against targets, with too many genes to be made dense."""
        return bool(self.record.get("sparse")) and len(self.genes) > settings.max_genes

    @cached_property
    def native(self) -> Matrix:
        """The block in the form in which it was fitted."""
        return self.entries if self.record.get("sparse") else dense(self.entries)

    @property
    def params(self) -> Record:
        """The arguments of the tool that wrote it."""
        params: Record = self.record.get("params", {})
        return params

    @property
    def tool(self) -> str | None:
        """The tool that wrote it, if any did."""
        return str(self.record["tool"]) if self.record else None

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the matrix, which tells whether it has been replaced."""
        return fingerprint(self.native)

    @property
    def stamp(self) -> dict[str, str]:
        """The entry for a derived result's ``inputs``."""
        return {self.key: self.fingerprint}

    @property
    def fitted(self) -> bool:
        """Whether the matrix is still the one that the record describes."""
        return self.record.get("fingerprint") == self.fingerprint

    def in_order_of(self, genes: Genes) -> "Network":
        """The user's own matrix over the same genes in another order."""
        order = pd.Index(self.genes.ids).get_indexer(genes.ids)
        if len(genes) != len(self.genes) or (order < 0).any():
            raise ValueError(f"varp[{self.key!r}] covers other genes than the result it is used with. Fit both again.")
        return Network(self.key, tidy(self.entries[order][:, order]), genes, {})


def as_array(matrix: Matrix, key: str) -> Array:
    """A result as an array, unless it is a sparse fit with too many genes for that."""
    if sparse.issparse(matrix) and matrix.shape[0] > settings.max_genes:
        raise ValueError(
            f"This tool needs every pair of genes, and {key!r} has {matrix.shape[0]:,} genes, past "
            f"settings.max_genes ({settings.max_genes:,}). Choose some, such as the regulators, with "
            f"{either('pp.select_genes', '--genes')}, and fit again."
        )
    return dense(matrix)


def require_fitted(network: Network, purpose: str) -> None:
    """Refuse to resample a matrix that no tool can fit again."""
    if not network.fitted:
        raise ValueError(
            f"varp[{network.key!r}] is your own matrix, so it cannot be fitted again for {purpose}. "
            "Fit it with tl.drift or tl.perturbation."
        )


def load_record(adata: AnnData, key: str, tool: str) -> Record:
    """The record that ``tool`` wrote under ``key``."""
    existing = {name: record for name, record in records(adata) if record["tool"] == tool}
    if key not in existing:
        raise unknown(f"{tool} result", key, existing, f"Run {_FUNCTION_OF_SLOT.get(tool, tool)} first.")
    record = existing[key]
    _check_whole(adata, key, record)
    _check_current(adata, key, record)
    return record


def load_network(adata: AnnData, key: str) -> Network:
    """A gene-by-gene result, or the user's own matrix."""
    _check_slot_exists(adata, key)
    owner = _owner_of_slot(adata, key)
    network = _users_network(adata, key) if owner is None else _recorded_network(adata, key, owner)
    if not np.isfinite(network.entries.data).all():
        raise ValueError(f"varp[{key!r}] holds NaN or infinity. Replace those entries, with 0 for no edge.")
    return network


def _check_slot_exists(adata: AnnData, key: str) -> None:
    if key in adata.varp:
        return
    record = record_under(adata, key)
    if key in listed(record, "varp"):  # The result was computed, so the error should say that its matrix is lost.
        _check_whole(adata, key, record)
    remedy = f"Run {_FUNCTION_OF_SLOT[key]} first." if key in _FUNCTION_OF_SLOT else ""
    raise unknown("varp entry", key, adata.varp, remedy)


def _owner_of_slot(adata: AnnData, slot: str) -> str | None:
    """The name of the result that wrote a ``varp`` slot, as ``"drift"`` wrote ``"drift_score"``, if any did."""
    for name, record in records(adata):
        if slot in listed(record, "varp"):
            return name
    return None


def _recorded_network(adata: AnnData, key: str, owner: str) -> Network:
    """A slot of the result in ``uns[owner]``, over that result's genes."""
    record = record_under(adata, owner)
    _check_whole(adata, owner, record)
    genes = record_genes(adata, owner, record)
    network = Network(key, block(adata, key, genes), genes, record)
    replaced_by_user = key == owner and not network.fitted
    if not replaced_by_user:
        _check_current(adata, owner, record)
    return network


def _users_network(adata: AnnData, key: str) -> Network:
    """A matrix that no record lists."""
    if lost_record(adata, key):
        warn(
            f"varp[{key!r}] seems to have lost uns[{key!r}], as ad.concat and Seurat drop it. It is read as your own "
            "matrix, without its scores. Fit it again.",
            ResultWarning,
        )
    positions = _positions_of_users_genes(adata, key)
    check_gene_count(len(positions))
    genes = Genes.at(adata, positions, symbols_of(adata, None))
    return Network(key, block(adata, key, genes), genes, {})


def lost_record(adata: AnnData, key: str) -> bool:
    """Whether a matrix has its scores beside it, as a fitted one does, but no record."""
    return keys.score(key) in adata.varp and not record_under(adata, key)


def own_slot(network: Network, slot: str) -> str | None:
    """The slot, if it was written with this matrix. One that another tool left behind does not count."""
    return slot if network.fitted and slot in listed(network.record, "varp") else None


def derived_from(adata: AnnData, slot: str, tool: str) -> list[str]:
    """The names of a tool's results that were derived from a matrix."""
    return [name for name, record in records(adata) if record["tool"] == tool and slot in inputs_of(record)]


def stability_key(adata: AnnData, key: str) -> str | None:
    """The name under which a result's stability is stored, if it is. Of several, the default name counts."""
    names = derived_from(adata, key, "stability")
    if keys.stability(key) in names:
        return keys.stability(key)
    return min(names, default=None)


def slot_fingerprint(adata: AnnData, slot: str) -> str:
    """The fingerprint by which a derived result knows a ``varp`` entry."""
    is_users_matrix = _owner_of_slot(adata, slot) is None
    if is_users_matrix and len(_positions_of_users_genes(adata, slot)) > settings.max_genes:
        return fingerprint(tidy(adata.varp[slot]))  # Only an evaluation takes so large a matrix of the user's.
    return load_network(adata, slot).fingerprint


def block(adata: AnnData, key: str, genes: Genes) -> sparse.csr_matrix:
    """The part of a ``varp`` entry over some genes."""
    matrix = adata.varp[key]
    if sparse.issparse(matrix):
        return tidy(matrix.tocsr()[genes.positions][:, genes.positions])
    return tidy(np.asarray(matrix)[np.ix_(genes.positions, genes.positions)])


def as_qvalues(entries: Array) -> Array:
    """Stored q-values as they are meant: a pair with no entry had no evidence."""
    return np.where(entries == 0, 1.0, entries)


def record_genes(adata: AnnData, key: str, record: Record) -> Genes:
    """Where a result's genes are now."""
    ids = text_array(record["gene_ids"])
    all_ids = pd.Index(text_array(adata.var_names))
    positions = np.flatnonzero(all_ids.isin(ids))
    if len(positions) > len(ids) and len(record["varp"]):
        # A mask chose among genes of the same name. The chosen ones are those that have entries in the matrix.
        is_unrepeated = ~all_ids[positions].duplicated(keep=False)
        has_entries = np.isin(positions, _positions_with_entries(adata, record["varp"][0]))
        positions = positions[is_unrepeated | has_entries]
    present_ids = all_ids[positions]
    if len(positions) != len(ids) or not present_ids.is_unique:
        lost = sorted(set(ids) - set(present_ids))
        raise ValueError(
            f"{key!r} was computed on genes that have since been removed or renamed: "
            f"{listing(lost, 10)}. Use the whole object, or compute it again."
        )
    return Genes(positions=positions[present_ids.get_indexer(ids)], ids=ids, symbols=text_array(record["genes"]))


def common_genes(first: Genes, second: Genes) -> tuple[Array, Array]:
    """Indices, in each cohort's modelled genes, of those that they share."""
    matches = match(second.symbols, list(first.symbols))
    in_first = [index for index, indices in enumerate(matches) if indices]
    in_second = [matches[index][0] for index in in_first]
    if len(in_first) < 2:
        raise ValueError(
            f"The cohorts have {len(in_first)} modelled genes in common. One has {listing(first.symbols, 5)}; the "
            f"other {listing(second.symbols, 5)}. Select the same genes in both, with {option('gene_symbols')} if one "
            "uses ids."
        )
    unshared = [*np.delete(first.symbols, in_first), *np.delete(second.symbols, in_second)]
    if unshared:
        warn(
            f"{len(unshared)} genes are modelled in only one cohort and are left out: {listing(unshared)}.", GeneWarning
        )
    return np.array(in_first), np.array(in_second)


def _positions_with_entries(adata: AnnData, key: str) -> Array:
    """The genes that have an entry in their row or their column of a ``varp`` slot."""
    return np.unique(np.concatenate(adata.varp[key].nonzero()))


def _positions_of_users_genes(adata: AnnData, key: str) -> Array:
    """The genes of the user's own matrix: the modelled ones or, in a large object without any, those with entries."""
    if keys.MODELLED in adata.var or adata.n_vars <= settings.max_genes:
        return np.flatnonzero(gene_mask(adata, keys.MODELLED))
    return _positions_with_entries(adata, key)


def _check_whole(adata: AnnData, key: str, record: Record) -> None:
    """Refuse a record that this version cannot read, or that has lost any of its fields or slots."""
    if record["format_version"] > FORMAT_VERSION:
        raise ValueError(f"{key!r} was written by driftgrn {record['version']}, in a newer format. Upgrade driftgrn.")
    expected_fields = {*_REQUIRED_FIELDS, *listed(record, "fields")}
    lost = sorted(expected_fields - set(field_names(record)))
    lost += [slot for slot in listed(record, "varp") if slot not in adata.varp]
    if lost:
        raise ValueError(
            f"{key!r} is incomplete: it has lost {listing(lost, 5)}, as happens in ad.concat and on a trip through "
            "Seurat. Compute it again."
        )


def _check_current(adata: AnnData, key: str, record: Record) -> None:
    """Refuse a result if a matrix that it was derived from has since been changed or removed."""
    for slot, recorded_fingerprint in inputs_of(record).items():
        if slot not in adata.varp or slot_fingerprint(adata, slot) != recorded_fingerprint:
            raise ValueError(f"{key!r} is out of date, because varp[{slot!r}] has changed. Compute it again.")


def edge_matrices(adata: AnnData, network: Network) -> dict[str, sparse.csr_matrix]:
    """The matrix behind each column of a table of edges. Without stored scores, an edge scores its absolute weight."""
    matrices = {"weight": network.entries, "score": abs(network.entries)}
    if not network.fitted:
        return matrices
    slots = {"score": None, "stability": stability_key(adata, network.key)}
    slots |= {name: own_slot(network, slot) for name, slot in keys.of_edges(network.key).items()}
    for name, slot in slots.items():
        if slot is not None and slot in adata.varp:
            matrices[name] = block(adata, slot, network.genes)
    return matrices
