"""Turn the command's inputs into cohorts."""

import re
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from anndata import AnnData

from .. import datasets
from .._core.arrays import dense
from .._core.statistics.profile import LOG_RANGE
from .._data import keys
from .._data.genes.lookup import symbols_of
from .._data.messages import listing, warn
from .._data.reading.expression import layer_matrix, raw_view
from .._data.results.store import forget_results
from .._report import Cohort
from ..exceptions import FileWarning
from ..io import read_bulk, read_cbioportal
from ..io._assembly import merged
from ..io._joining import join_sheet
from ..io._objects import make_writable, read_object
from ..io._sheet import storable_names
from ..io._streams import existing
from ..io._study import is_study
from ..io._symbols import renamed
from ._groups import Grouping, grouping
from ._notes import about

_EXTENSIONS = re.compile(r"(\.(tar|tgz|gz|bz2|xz|zip|h5ad|h5|loom|mtx|zarr|csv|tsv|txt|gct|xlsx))+$", re.IGNORECASE)


def demo_cohorts(options: Namespace) -> list[tuple[Cohort, Grouping]]:
    """The two simulated cancers."""
    pair = zip(("simulated_a", "simulated_b"), datasets.toy_cohorts(rng=options.seed), strict=True)
    return [
        (Cohort(name, adata), grouping(adata, keys.STATUS, "reference", "disease", options)) for name, adata in pair
    ]


def user_cohorts(options: Namespace) -> list[tuple[Cohort, Grouping]]:
    """The study, and the other one if it is given."""
    rules = (options.groupby, options.reference, options.group)
    others = (options.other_groupby, options.other_reference, options.other_group)
    if options.other is None and (any(others) or options.other_samples):
        raise ValueError("The --other-... options describe a second study. Name it with --other.")
    cohorts = [_cohort(_name(options.study), options.study, options.samples, rules, options)]
    if options.other is not None:
        name = _name(options.other)
        name += "_2" if name.casefold() == cohorts[0][0].name.casefold() else ""
        theirs = [own or first for own, first in zip(others, rules, strict=True)]
        cohorts.append(_cohort(name, options.other, options.other_samples, theirs, options))
    return cohorts


def _cohort(
    name: str, path: Path, samples: Path | None, rules: Sequence[str | None], options: Namespace
) -> tuple[Cohort, Grouping]:
    adata = _read(path, samples, rules[0], options)
    with about(name):
        return Cohort(name, adata), grouping(adata, rules[0], rules[1], rules[2], options)


def _name(path: Path) -> str:
    return re.sub(r"[^\w.-]+", "_", _EXTENSIONS.sub("", path.resolve().name)).strip("._-")[:80] or "study"


def _read(path: Path, samples: Path | None, groupby: str | None, options: Namespace) -> AnnData:
    path = existing(path)
    named = False
    if (adata := read_object(path, options.duplicates)) is not None:
        forget_results(adata)
        adata.uns.pop(keys.COMMAND_GROUPS, None)
    elif is_study(path):
        if samples is not None:
            raise ValueError(
                f"A sample sheet goes with a table, and {path.name} has its own sample columns. Leave it out."
            )
        adata = read_cbioportal(path, profile=options.profile)
    else:
        adata, samples, named = _read_table(path, samples, groupby, options), None, True
    make_writable(adata, path.name)
    if options.use_raw:
        raw_view(adata, True, options.layer)
        adata = AnnData(adata.raw.X, adata.obs, adata.raw.var, obsm=dict(adata.obsm))
    if samples is not None:
        adata.obs = storable_names(
            join_sheet(adata.obs, samples, options.sample_id, list(adata.var_names), options.encoding)
        )
    if adata.obs.columns.empty and (groupby or options.along or options.interventions):
        raise ValueError(
            f"{path.name} has no obs column to group by. Give its sheet with --samples or --other-samples."
        )
    if options.layer is not None:
        adata.X = layer_matrix(adata, options.layer).copy()
    if options.symbols is not None and not named:
        adata.var = renamed(adata.var, options.symbols, options.encoding)
    adata = merged(adata, symbols_of(adata, options.gene_symbols), options.duplicates)
    if options.normalize:
        _normalize(adata, path.name)
    return adata


def _read_table(path: Path, samples: Path | None, groupby: str | None, options: Namespace) -> AnnData:
    """A table, in which the columns that the options name describe the samples even if they hold numbers."""
    names = ("samples_in_rows", "sample_id", "symbols", "duplicates", "sheet", "decimal", "encoding")
    adata = read_bulk(path, samples, **{name: getattr(options, name) for name in names})
    wanted = [
        groupby,
        options.along,
        options.interventions,
        options.strata,
        options.donor,
        options.clock,
        *map(str.strip, (options.covariates or "").split(",")),
    ]
    moved = adata.var_names.isin([name for name in wanted if name not in adata.obs])
    if not moved.any():
        return adata
    warn(
        f"{listing(adata.var_names[moved])} of {path.name} describe the samples, and are not read as genes.",
        FileWarning,
    )
    adata.obs = adata.obs.join(adata[:, moved].to_df())
    return adata[:, ~moved].copy()


def _normalize(adata: AnnData, name: str) -> None:
    import scanpy as sc

    if adata.X is None:
        raise ValueError(f"{name} has no main matrix. Name one with --layer.")
    if not adata.X.min() >= 0:
        bad = adata.obs_names[~(dense(adata.X.min(axis=1)).ravel() >= 0)]
        remedy = "Leave out --normalize" if 2 * len(bad) > adata.n_obs else "If those are no samples, remove them"
        raise ValueError(
            f"{name} has negative or missing values in {listing(bad, 10)}, which raw counts do not. {remedy}."
        )
    if adata.X.max() < LOG_RANGE and adata.X.max() % 1:
        warn(f"{name} looks logged already, and --normalize takes logs again.", FileWarning)
    adata.X = adata.X.astype(np.float64)
    sc.pp.normalize_total(adata)
    sc.pp.log1p(adata)
