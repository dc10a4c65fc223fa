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
from .store import Record, field_names, fingerprint, inputs_of, listed, records

_FIELDS = ("params", "genes", "gene_ids")  # of every result that is read back
_MAKERS = {
    keys.BASKET: "tl.basket_genes",
    keys.score(keys.BASKET): "tl.basket_genes",
    keys.VALIDATION: "tl.validate_clock",
    keys.EVALUATION: "tl.evaluate",
    keys.REGULATORS: "tl.rank_regulators",
    keys.KNOCKOUT: "tl.knockout",
    **{key: f"tl.{key}" for key in (keys.DIFFUSION, keys.DRIFT, keys.PERTURBATION, keys.PATHWAYS, keys.SUBSETS)},
}


@dataclass(frozen=True)
class Network:
    """A block of ``varp`` over its genes. ``record`` is empty for a matrix that no tool wrote."""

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
        """Whether it is a split fit that must not be made dense."""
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
    """A result as an array, unless it is a split fit with too many genes for that."""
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
        raise unknown(f"{tool} result", key, existing, f"Run {_MAKERS.get(tool, tool)} first.")
    _check_whole(adata, key, existing[key])
    _check_current(adata, key, existing[key])
    return existing[key]


def load_network(adata: AnnData, key: str) -> Network:
    """A gene-by-gene result, or the user's own matrix."""
    if key not in adata.varp:
        if key in listed(orphan := dict(records(adata)).get(key, {}), "varp"):
            _check_whole(adata, key, orphan)
        raise unknown("varp entry", key, adata.varp, f"Run {_MAKERS[key]} first." if key in _MAKERS else "")
    owner, record = next(((name, found) for name, found in records(adata) if key in listed(found, "varp")), (key, {}))
    if record:
        _check_whole(adata, owner, record)
    elif lost_record(adata, key):
        warn(
            f"varp[{key!r}] seems to have lost uns[{key!r}], as ad.concat and Seurat drop it. It is read as your own "
            "matrix, without its scores. Fit it again.",
            ResultWarning,
        )
    genes = record_genes(adata, owner, record) if record else _own_genes(adata, key)
    network = Network(key, block(adata, key, genes), genes, record)
    if record and (key != owner or network.fitted):
        _check_current(adata, owner, record)
    if not np.isfinite(network.entries.data).all():
        raise ValueError(f"varp[{key!r}] holds NaN or infinity. Replace those entries, with 0 for no edge.")
    return network


def lost_record(adata: AnnData, key: str) -> bool:
    """Whether a matrix has its scores beside it, as a fitted one does, but no record."""
    return keys.score(key) in adata.varp and key not in dict(records(adata))


def own_slot(network: Network, slot: str) -> str | None:
    """The slot, if it was written with this matrix. One that another tool left behind does not count."""
    return slot if network.fitted and slot in listed(network.record, "varp") else None


def derived_from(adata: AnnData, slot: str, tool: str) -> list[str]:
    """The names of a tool's results that were derived from a matrix."""
    return [name for name, record in records(adata) if record["tool"] == tool and slot in inputs_of(record)]


def stability_key(adata: AnnData, key: str) -> str | None:
    """The name under which a result's stability is stored, if it is."""
    found = derived_from(adata, key, "stability")
    return keys.stability(key) if keys.stability(key) in found else min(found, default=None)


def slot_fingerprint(adata: AnnData, slot: str) -> str:
    """The fingerprint by which a derived result knows a ``varp`` entry."""
    has_record = any(slot in listed(record, "varp") for _, record in records(adata))
    if not has_record and len(_own_positions(adata, slot)) > settings.max_genes:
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
    everything = pd.Index(text_array(adata.var_names))
    positions = np.flatnonzero(everything.isin(ids))
    if len(positions) > len(ids):  # a mask chose among repeated names
        used = _touched(adata, record["varp"][0]) if len(record["varp"]) else positions
        positions = positions[~everything[positions].duplicated(keep=False) | np.isin(positions, used)]
    names = everything[positions]
    if len(positions) != len(ids) or not names.is_unique:
        raise ValueError(
            f"{key!r} was computed on genes that have since been removed or renamed: "
            f"{listing(sorted(set(ids) - set(names)), 10)}. Use the whole object, or compute it again."
        )
    return Genes(positions[names.get_indexer(ids)], ids, text_array(record["genes"]))


def common_genes(first: Genes, second: Genes) -> tuple[Array, Array]:
    """Indices, in each cohort's modelled genes, of those that they share."""
    found = match(second.symbols, list(first.symbols))
    pairs = np.array([(index, hits[0]) for index, hits in enumerate(found) if hits]).reshape(-1, 2)
    if len(pairs) < 2:
        raise ValueError(
            f"The cohorts have {len(pairs)} modelled genes in common. One has {listing(first.symbols, 5)}; the other "
            f"{listing(second.symbols, 5)}. Select the same genes in both, with {option('gene_symbols')} if one uses "
            "ids."
        )
    lone = [*np.delete(first.symbols, pairs[:, 0]), *np.delete(second.symbols, pairs[:, 1])]
    if lone:
        warn(f"{len(lone)} genes are modelled in only one cohort and are left out: {listing(lone)}.", GeneWarning)
    return pairs[:, 0], pairs[:, 1]


def _touched(adata: AnnData, key: str) -> Array:
    return np.unique(np.concatenate(adata.varp[key].nonzero()))


def _own_positions(adata: AnnData, key: str) -> Array:
    """The genes of the user's own matrix: the modelled ones or, in a large object without any, those it touches."""
    if keys.MODELLED in adata.var or adata.n_vars <= settings.max_genes:
        return np.flatnonzero(gene_mask(adata, keys.MODELLED))
    return _touched(adata, key)


def _own_genes(adata: AnnData, key: str) -> Genes:
    positions = _own_positions(adata, key)
    check_gene_count(len(positions))
    return Genes.at(adata, positions, symbols_of(adata, None))


def _check_whole(adata: AnnData, key: str, record: Record) -> None:
    if record["format_version"] > FORMAT_VERSION:
        raise ValueError(f"{key!r} was written by driftgrn {record['version']}, in a newer format. Upgrade driftgrn.")
    lost = sorted({*_FIELDS, *listed(record, "fields")} - set(field_names(record)))
    lost += [slot for slot in listed(record, "varp") if slot not in adata.varp]
    if lost:
        raise ValueError(
            f"{key!r} is incomplete: it has lost {listing(lost, 5)}, as happens in ad.concat and on a trip through "
            "Seurat. Compute it again."
        )


def _check_current(adata: AnnData, key: str, record: Record) -> None:
    for source, stamp in inputs_of(record).items():
        if source not in adata.varp or slot_fingerprint(adata, source) != stamp:
            raise ValueError(f"{key!r} is out of date, because varp[{source!r}] has changed. Compute it again.")
