"""Turn the command's inputs into cohorts."""

import re
from argparse import Namespace
from pathlib import Path

import numpy as np
import pandas as pd
from anndata import AnnData, read_h5ad, read_zarr

from .. import datasets
from .._data import keys
from .._data.expression import layer_matrix
from .._data.messages import warn
from .._data.store import forget_results
from .._report import Cohort
from ..exceptions import FileWarning, SampleWarning
from ..io import read_bulk, read_cbioportal
from ..io._streams import existing
from ..io._study import is_study
from ._rules import matching

GROUPS = "driftgrn_group"
REFERENCE, DISEASE = "reference", "disease"
_EXTENSIONS = re.compile(r"(\.(tar|tgz|gz|bz2|xz|zip|h5ad|zarr|csv|tsv|txt|gct|xlsx))+$", re.IGNORECASE)


def demo_cohorts(options: Namespace) -> list[Cohort]:
    """The two simulated cancers."""
    pair = zip(("simulated_a", "simulated_b"), datasets.toy_cohorts(rng=options.seed), strict=True)
    return [_grouped(name, adata, keys.STATUS, REFERENCE, DISEASE) for name, adata in pair]


def user_cohorts(options: Namespace) -> list[Cohort]:
    """The study, and the other one if it is given."""
    rules = (options.groupby, options.reference, options.group)
    others = (options.other_groupby, options.other_reference, options.other_group)
    if options.other is None and (any(others) or options.other_samples):
        raise ValueError("The --other-... options describe a second study. Name it with --other.")
    cohorts = [_grouped(_name(options.study), _read(options.study, options.samples, options), *rules)]
    if options.other is not None:
        name = _name(options.other)
        name += "_2" if name.casefold() == cohorts[0].name.casefold() else ""
        adata = _read(options.other, options.other_samples, options)
        cohorts.append(_grouped(name, adata, *(own or first for own, first in zip(others, rules, strict=True))))
    return cohorts


def _name(path: Path) -> str:
    return re.sub(r"[^\w.-]+", "_", _EXTENSIONS.sub("", path.resolve().name)).strip("._-")[:80] or "study"


def _read(path: Path, samples: Path | None, options: Namespace) -> AnnData:
    path = existing(path)
    stored = {".h5ad": read_h5ad, ".zarr": read_zarr}.get(path.suffix.lower())
    if samples is not None and (stored or is_study(path)):
        raise ValueError(f"A sample sheet goes with a table, and {path.name} has its own sample columns. Leave it out.")
    if stored:
        try:
            adata = stored(path)
        except (OSError, KeyError, TypeError) as error:
            raise ValueError(f"{path.name} cannot be read as AnnData ({error}). Save it again.") from None
        forget_results(adata)
    elif is_study(path):
        adata = read_cbioportal(path, profile=options.profile)
    else:
        adata = read_bulk(
            path,
            samples,
            samples_in_rows=options.samples_in_rows,
            duplicates=options.duplicates,
            decimal=options.decimal,
        )
        if adata.obs.columns.empty:
            raise ValueError(
                f"{path.name} has no sample columns to group by. Give its sheet with --samples or --other-samples."
            )
    if options.layer is not None:
        adata.X = layer_matrix(adata, options.layer).copy()
    if options.normalize:
        _normalize(adata, path.name)
    return adata


def _normalize(adata: AnnData, name: str) -> None:
    import scanpy as sc

    if adata.X is None or not adata.X.min() >= 0:
        raise ValueError(
            f"{name} has negative or missing values, so it does not hold raw counts. Leave out --normalize."
        )
    if adata.X.max() < 30 and adata.X.max() % 1:
        warn(f"{name} looks logged already, and --normalize takes logs again.", FileWarning)
    adata.X = adata.X.astype(np.float64)
    sc.pp.normalize_total(adata)
    sc.pp.log1p(adata)


def _grouped(name: str, adata: AnnData, groupby: str, reference: str, group: str) -> Cohort:
    try:
        masks = [matching(adata, groupby, rule) for rule in (reference, group)]
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None
    if both := int(np.sum(masks[0] & masks[1])):
        raise ValueError(f"{name}: {both} samples match both {reference!r} and {group!r}. Make the rules exclusive.")
    if neither := int(np.sum(~(masks[0] | masks[1]))):
        warn(f"{name}: {neither:,} samples match neither rule for {groupby}, and are left out.", SampleWarning)
    adata.obs[GROUPS] = pd.Categorical.from_codes(np.select(masks, [0, 1], -1), [REFERENCE, DISEASE])
    return Cohort(name, adata, f"{groupby}: {reference}", f"{groupby}: {group}")
