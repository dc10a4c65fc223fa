"""Turn the command's inputs into cohorts."""

import re
from argparse import Namespace
from pathlib import Path
from typing import NamedTuple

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
from ._groups import Grouping, GroupRules, resolve_groups
from ._notes import about

_EXTENSIONS = re.compile(r"(\.(tar|tgz|gz|bz2|xz|zip|h5ad|h5|loom|mtx|zarr|csv|tsv|txt|gct|xlsx))+$", re.IGNORECASE)
_LONGEST_NAME = 80  # A study's name starts those of its files, whose length is limited.


class Study(NamedTuple):
    """A cohort, and the groups that are to be compared in it."""

    cohort: Cohort
    grouping: Grouping


def demo_studies(options: Namespace) -> list[Study]:
    """The two simulated cancers."""
    first, second = datasets.toy_cohorts(rng=options.seed)
    rules = GroupRules(groupby=keys.STATUS, reference="reference", group="disease")
    return [
        Study(Cohort("simulated_a", first), resolve_groups(first, rules, options)),
        Study(Cohort("simulated_b", second), resolve_groups(second, rules, options)),
    ]


def user_studies(options: Namespace) -> list[Study]:
    """The study, and the other one if it is given."""
    rules = GroupRules(options.groupby, options.reference, options.group)
    other_rules = GroupRules(options.other_groupby, options.other_reference, options.other_group)
    if options.other is None and (any(other_rules) or options.other_samples):
        raise ValueError("The --other-... options describe a second study. Name it with --other.")
    name = _name_for_files(options.study)
    first = _load_study(name, options.study, options.samples, rules, options)
    if options.other is None:
        return [first]
    other_name = _name_for_files(options.other)
    if other_name.casefold() == name.casefold():  # Some file systems ignore case.
        other_name += "_2"
    second = _load_study(other_name, options.other, options.other_samples, other_rules.with_defaults(rules), options)
    return [first, second]


def _name_for_files(path: Path) -> str:
    """A study's name from its path, without extensions or any character that is unsafe in a file's name."""
    stem = _EXTENSIONS.sub("", path.resolve().name)
    safe_stem = re.sub(r"[^\w.-]+", "_", stem).strip("._-")
    return safe_stem[:_LONGEST_NAME] or "study"


def _load_study(name: str, path: Path, sample_sheet: Path | None, rules: GroupRules, options: Namespace) -> Study:
    adata = _read(existing(path), sample_sheet, rules.groupby, options)
    with about(name):
        return Study(Cohort(name, adata), resolve_groups(adata, rules, options))


def _read(path: Path, sample_sheet: Path | None, groupby: str | None, options: Namespace) -> AnnData:
    """Read any kind of study, and apply the options for reading, so that ``X`` holds the values to analyse."""
    adata = _read_unless_table(path, sample_sheet, options)
    is_table = adata is None  # The reader of tables applies the sample sheet and --symbols itself.
    if adata is None:
        adata = _read_table(path, sample_sheet, groupby, options)
    make_writable(adata, path.name)
    if options.use_raw:
        raw_view(adata, use_raw=True, layer=options.layer)  # This refuses an object without raw, and --layer.
        adata = AnnData(adata.raw.X, adata.obs, adata.raw.var, obsm=dict(adata.obsm))
    if sample_sheet is not None and not is_table:
        joined = join_sheet(adata.obs, sample_sheet, options.sample_id, list(adata.var_names), options.encoding)
        adata.obs = storable_names(joined)
    if adata.obs.columns.empty and (groupby or options.along or options.interventions):
        raise ValueError(
            f"{path.name} has no obs column to group by. Give its sheet with --samples or --other-samples."
        )
    if options.layer is not None:
        adata.X = layer_matrix(adata, options.layer).copy()
    if options.symbols is not None and not is_table:
        adata.var = renamed(adata.var, options.symbols, options.encoding)
    adata = merged(adata, symbols_of(adata, options.gene_symbols), options.duplicates)
    if options.normalize:
        _normalize(adata, path.name)
    return adata


def _read_unless_table(path: Path, sample_sheet: Path | None, options: Namespace) -> AnnData | None:
    """A stored object without the results of any earlier run, or a cBioPortal study. Anything else gives None."""
    adata = read_object(path, options.duplicates)
    if adata is not None:
        forget_results(adata)
        adata.uns.pop(keys.COMMAND_GROUPS, None)
        return adata
    if not is_study(path):
        return None
    if sample_sheet is not None:
        raise ValueError(f"A sample sheet goes with a table, and {path.name} has its own sample columns. Leave it out.")
    return read_cbioportal(path, profile=options.profile)


def _read_table(path: Path, sample_sheet: Path | None, groupby: str | None, options: Namespace) -> AnnData:
    """A table, in which the columns that the options name describe the samples even if they hold numbers."""
    adata = read_bulk(
        path,
        sample_sheet,
        samples_in_rows=options.samples_in_rows,
        sample_id=options.sample_id,
        symbols=options.symbols,
        duplicates=options.duplicates,
        sheet=options.sheet,
        decimal=options.decimal,
        encoding=options.encoding,
    )
    covariates = [name.strip() for name in (options.covariates or "").split(",")]
    named = [groupby, options.along, options.interventions, options.strata, options.donor, options.clock, *covariates]
    describes_samples = adata.var_names.isin([name for name in named if name not in adata.obs])
    if not describes_samples.any():
        return adata
    warn(
        f"{listing(adata.var_names[describes_samples])} of {path.name} describe the samples, and are not read as "
        "genes.",
        FileWarning,
    )
    adata.obs = adata.obs.join(adata[:, describes_samples].to_df())
    return adata[:, ~describes_samples].copy()


def _normalize(adata: AnnData, file_name: str) -> None:
    """Scale each sample's counts to the median total, and take logs."""
    import scanpy as sc

    _check_counts(adata, file_name)
    adata.X = adata.X.astype(np.float64)
    sc.pp.normalize_total(adata)
    sc.pp.log1p(adata)


def _check_counts(adata: AnnData, file_name: str) -> None:
    """Refuse values that cannot be counts, and warn of ones that look logged."""
    if adata.X is None:
        raise ValueError(f"{file_name} has no main matrix. Name one with --layer.")
    if not adata.X.min() >= 0:  # NaN fails this comparison too.
        could_be_counts = dense(adata.X.min(axis=1)).ravel() >= 0
        bad_samples = adata.obs_names[~could_be_counts]
        most_are_bad = len(bad_samples) > adata.n_obs / 2
        remedy = "Leave out --normalize" if most_are_bad else "If those are no samples, remove them"
        raise ValueError(
            f"{file_name} has negative or missing values in {listing(bad_samples, 10)}, which raw counts do not. "
            f"{remedy}."
        )
    largest = adata.X.max()
    if largest < LOG_RANGE and largest % 1 != 0:
        warn(f"{file_name} looks logged already, and --normalize takes logs again.", FileWarning)
