"""Whether a result that read other samples or columns than its drift did still describes the object."""

import warnings

from anndata import AnnData

from .._data import keys
from .._data.genes.lookup import Genes
from .._data.results.load import load_record, record_genes
from .._data.results.store import Record, listed
from ..exceptions import DriftgrnWarning
from .change.model import Change
from .drift.model import Model
from .regulators.shifts import RankedContrasts
from .samples.digest import SAMPLES_DIGEST, Digest
from .samples.selection import Selection
from .samples.usable import usable


def is_current(adata: AnnData, key: str, *, if_unknown: bool = False) -> bool:
    """Whether the data that the result under a key read are as they were.

    Results that read only their drift's samples are current whenever the drift is. Releases up to 0.3 stored no digest
    for a ranking of regulators or a clock's validation, and the answer for those is ``if_unknown``.
    """
    record = adata.uns[key]
    tool = record["tool"]
    try:
        if tool == keys.PERTURBATION:
            Change.load(adata, key).check_samples()
            return True
        compares_groups = tool == keys.REGULATORS and "groupby" in record["params"]
        if not compares_groups and tool != keys.VALIDATION:
            return True
        if SAMPLES_DIGEST not in record:
            return if_unknown
        with warnings.catch_warnings(action="ignore", category=DriftgrnWarning):
            if compares_groups:
                now = _of_ranking(adata, key)
            else:
                now = clock_digest(adata, record_genes(adata, key, record), record["params"])
    except ValueError:  # A group, a gene or a column is gone, or the samples have changed.
        return False
    return Digest.from_record(record[SAMPLES_DIGEST]).what_differs(now) is None


def _of_ranking(adata: AnnData, key: str) -> Digest:
    params = load_record(adata, key, keys.REGULATORS)["params"]
    drift = Model.load(adata, params["drift_key"])
    group = listed(params, "group") or None
    reference = listed(params, "reference") or None
    return RankedContrasts.of(drift, params["groupby"], group, reference, params.get("donor")).digest()


def clock_digest(adata: AnnData, genes: Genes, params: Record) -> Digest:
    """Of the genes and the clock of a validation with these arguments, in every sample that has them."""
    clock = params["clock"]
    selection = Selection(genes, layer=params.get("layer"), use_raw=params["use_raw"], missing="drop", clock=clock)
    return Digest.of(adata, selection, [usable(adata, selection, quiet=True)], [clock])
