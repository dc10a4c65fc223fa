"""Check the drift's arguments, and turn them into arrays."""

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse

from ..._core.arrays import Array, Matrix, symmetric_part, tidy
from ..._core.estimators import ESTIMATORS, Estimator
from ..._data.genes.edges import edge_matrix
from ..._data.genes.lookup import Genes, every_gene, symbols_of
from ..._data.genes.names import match
from ..._data.messages import check_choice, either, listing, note_absent, option, warn
from ..._data.reading.columns import obsm_table
from ..._data.results.store import records
from ..._settings import settings
from ...exceptions import ResultWarning

_BYTES_PER_PAIR = 40  # peak memory of a per-target fit, from benchmarks/speed.py
_PANEL = 300  # genes up to which those without an activity regulate too


def resolve_method(method: str, **given: object) -> type[Estimator] | None:
    """The estimator that a method names, which must take the options that were given. None leaves it to the data."""
    check_choice("method", method, ("auto", *ESTIMATORS))
    kind = ESTIMATORS.get(method)
    if kind and (extra := [name for name, value in given.items() if value is not None and name not in kind.options]):
        raise ValueError(f"method={method!r} takes no {' or '.join(extra)}. Leave that unset, or use method='auto'.")
    return kind


def resolve_outliers(outliers: str, *, adaptive: bool) -> str:
    """``"drop"`` or ``"keep"``. The paper's algorithms take the samples as they come."""
    check_choice("outliers", outliers, ("auto", "drop", "keep"))
    return outliers if outliers != "auto" else "drop" if adaptive else "keep"


def resolve_diffusion(diffusion: object, genes: Genes, clock: str | None, *, needed: bool) -> str | Array | None:
    """``"clock"``, ``"diagonal"`` or a checked matrix, unless it is unset."""
    if diffusion is None and not needed:
        return None
    diffusion = "clock" if diffusion is None else diffusion
    if isinstance(diffusion, str):
        check_choice("diffusion", diffusion, ("clock", "diagonal"))
        if diffusion == "clock" and clock is None:
            raise ValueError(
                "The diffusion is to come from a clock, and there is none. Run pp.cyclin_clock, name an obs column "
                f"with {option('clock')}, or pass diffusion='diagonal' or a matrix."
            )
        return diffusion
    if isinstance(diffusion, pd.DataFrame) and set(genes.symbols) <= set(diffusion.index) & set(diffusion.columns):
        diffusion = diffusion.loc[genes.symbols, genes.symbols]
    shape = np.shape(diffusion)  # type: ignore[call-overload]
    if shape != (len(genes), len(genes)):
        raise ValueError(
            f"diffusion has shape {shape}, but {len(genes)} genes are modelled. "
            "Pass a square matrix over them, such as get.matrix(adata, 'diffusion')."
        )
    matrix = sparse.csr_matrix(diffusion, dtype=float).toarray()
    if not (np.isfinite(matrix).all() and np.allclose(matrix, matrix.T) and matrix.any()) or (
        np.linalg.eigvalsh(matrix)[0] < -1e-6 * np.abs(matrix).max()
    ):
        raise ValueError("diffusion must be a covariance matrix: finite, symmetric and positive semidefinite.")
    return symmetric_part(matrix)


def prior_weights(table: pd.DataFrame, genes: Genes) -> sparse.csr_matrix:
    """The prior's weights between modelled genes, by target and regulator."""
    matrix, ignored = edge_matrix(table, genes)
    if not matrix.nnz:
        raise ValueError(f"No edge of the prior joins two modelled genes, which are {listing(genes.symbols)}.")
    if ignored:
        note_absent(
            f"{ignored:,} of the prior's {len(table):,} edges have a gene that is not modelled, and are ignored.",
            len(table),
        )
    return matrix


def activity_names(adata: AnnData, key: str, genes: Genes) -> Array:
    """Each gene's column in a table of activities, or "" where it has none."""
    names = obsm_table(adata, key).columns
    found = genes.indices(names)
    if not isinstance(adata.obsm[key], pd.DataFrame) or not names.is_unique or (found < 0).all():
        raise ValueError(
            f"obsm[{key!r}] must be a DataFrame with one column for each regulator, named by its gene. It has "
            f"{listing(names, 5)}, and the modelled genes are {listing(genes.symbols, 5)}."
        )
    if (found < 0).any():
        note_absent(
            f"{np.sum(found < 0):,} regulators in obsm[{key!r}] are not modelled genes, and are ignored: "
            f"{listing(names[found < 0], 10)}.",
            len(names),
        )
    columns = np.full(len(genes), "", dtype=object)
    columns[found[found >= 0]] = names[found >= 0]
    return columns


def activity_loadings(
    adata: AnnData, key: str, genes: Genes, active: Array, prior: pd.DataFrame | None
) -> Matrix | None:
    """The weights with which modelled genes went into the activities of the regulators in the mask ``active``.

    Each regulator's weights have unit length over all of its targets, modelled or not.
    """
    net = dict(records(adata)).get(key, {}).get("net")
    if net is not None and (lost := net["target"][every_gene(adata, None).indices(net["target"]) < 0]).size:
        warn(
            f"{lost.nunique():,} of the genes behind obsm[{key!r}] have since been renamed or removed, such as "
            f"{listing(lost.unique(), 3)}. Edges to renamed ones would pass for discoveries, so if you renamed them, "
            "run pp.regulator_activity again.",
            ResultWarning,
        )
    if net is None and prior is not None:
        net = prior[every_gene(adata, None).indices(prior["target"]) >= 0]
    if net is None:
        warn(
            f"The genes behind obsm[{key!r}] are not known, so each will seem to be a target of the activities that it "
            "went into. Pass the same network as prior=, to allow for that and to mark those edges.",
            ResultWarning,
        )
        return None
    lengths = (net["weight"] ** 2).groupby(net["source"], observed=True).transform("sum") ** 0.5
    return tidy(edge_matrix(net.assign(weight=net["weight"] / lengths), genes)[0].multiply(active))


def may_regulate(adata: AnnData, genes: Genes, regulators: list[str] | None, active: Array | None) -> Array | None:
    """Mask of the regulators. By default all genes are, or among many genes those that have an activity."""

    def remedy(absent: list[str]) -> str:
        outside = [name for name, hits in zip(absent, match(symbols_of(adata, None), absent), strict=True) if hits]
        advice = f"To model them too, pass the same {option('regulators')} to {either('pp.select_genes', '--genes')}."
        return f" {len(outside)} of them are in the object: {listing(outside, 10)}. {advice}" if outside else ""

    if regulators is not None:
        return genes.mask(regulators, "regulators", remedy)
    if active is None:
        return None
    return active != "" if len(genes) > _PANEL else np.ones(len(genes), dtype=bool)


def is_per_target(regulators: Array | None, *, possible: bool, needed: bool) -> bool:
    """Whether to fit the regulators and then each target. Refuses a size that neither way can take."""
    if regulators is None:
        return False
    n, m = len(regulators), int(regulators.sum())
    needed = needed or n > settings.max_genes
    if needed and not possible:
        raise ValueError(
            f"Activities, and more than {settings.max_genes:,} genes, need the default method, solver and diffusion, "
            "and no lag. Leave those unset, or model fewer genes by their expression."
        )
    if m > settings.max_genes or n * m > settings.max_pairs:
        raise ValueError(
            f"{m:,} regulators of {n:,} genes would need about {_BYTES_PER_PAIR * (n + 8 * m) * m / 1e9:,.1f} GB. "
            f"The limits are {settings.max_genes:,} regulators and {settings.max_pairs:,} pairs. "
            "Name fewer regulators, or raise settings.max_genes and settings.max_pairs."
        )
    return needed or (possible and n > m)
