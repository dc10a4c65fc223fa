"""The rankings of edges that an evaluation compares: a drift's, the user's own, and the baselines."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from anndata import AnnData

from .._core.arrays import Array, dense
from .._core.estimators.base import prior_edges
from .._core.network.scoring import allowed_edges
from .._core.validation.baselines import baselines
from .._data import keys
from .._data.genes.lookup import Genes, modelled_genes
from .._data.messages import logger, unknown
from .._data.reading.columns import levels
from .._data.results.load import Network, block, load_network
from .._data.results.store import listed, records
from .._model.samples.digest import check_digest
from .._model.samples.preparing import read
from .._model.samples.selection import Selection
from ..exceptions import DriftgrnWarning
from ._drift import drift as fit_drift

OURS = "driftgrn"
_INHERITED = (
    "groupby", "reference", "interventions", "control", "clock", "series", "method", "penalty", "scale", "lag",
    "activity", "covariates", "donor", "favour_abundant", "outliers", "layer", "use_raw", "missing",
)  # fmt: skip


@dataclass(frozen=True)
class Rankings:
    """Each method's ``scores`` of the genes by the ``regulators`` among them, and a mask of the pairs to be ``scored``.

    ``mean`` is each gene's expression in the samples, which are at these ``positions``.
    """

    genes: Genes
    regulators: Array
    scores: dict[str, Array]
    scored: Array
    mean: Array
    positions: Array

    @classmethod
    def of(cls, adata: AnnData, drift: Network | None, others: Sequence[str], *, depth: bool) -> "Rankings":
        """The baselines get the drift's samples and covariates, and its correction for ``depth`` if that is set."""
        genes = drift.genes if drift else modelled_genes(adata, keys.MODELLED, None, limited=False)
        slots = ({OURS: keys.score(drift.key)} if drift else {}) | {key: _scores_slot(adata, key) for key in others}
        matrices = {name: abs(block(adata, slot, genes)) for name, slot in slots.items()}
        for name, matrix in matrices.items():
            if not np.isfinite(matrix.data).all():
                raise ValueError(f"varp[{name!r}] holds NaN or infinity. Replace those entries, with 0 for no edge.")
        regulators = (
            _regulators(drift) if drift else np.unique(np.concatenate([own.indices for own in matrices.values()]))
        )
        if not len(regulators):
            raise ValueError(f"varp[{others[0]!r}] has no edge among the modelled genes. Check the matrix.")
        own = drift.selection if drift else Selection(genes)
        selection = replace(own, split=tuple(regulators.tolist()), activities=(), depth=own.depth and depth)
        data = read(adata, replace(selection, within_targets=own.within_targets and depth), quiet=True)
        if drift and (selection.depth, own.activity, own.interventions) == (own.depth, None, None) and own.split:
            check_digest(drift, "reference", data.profile)
        scores = {name: dense(matrix[:, regulators].astype(np.float32)) for name, matrix in matrices.items()}
        scored = allowed_edges(np.zeros(len(genes), bool), regulators)
        for given in (prior_edges(drift.record), drift.record.get("sources")) if drift else ():
            if given is not None:
                scored[given[:, regulators].nonzero()] = False
        scores |= baselines(data.cross, regulators, data.raw.mean)
        return cls(genes, regulators, scores, scored, data.raw.mean, data.positions)

    def take(self, genes: Array, columns: Array) -> "Rankings":
        """Some of the genes, and some of the regulators, all of which are among them."""
        at, place = np.ix_(genes, columns), np.zeros(len(self.genes), np.intp)
        place[genes] = np.arange(len(genes))
        return Rankings(
            self.genes.take(genes), place[self.regulators[columns]], {k: v[at] for k, v in self.scores.items()},
            self.scored[at], self.mean[genes], self.positions,
        )  # fmt: skip


def split_keys(adata: AnnData, names: Sequence[str]) -> tuple[Network | None, list[str]]:
    """The first drift among these ``varp`` entries, or else the default one if there is that, and the other names."""
    drifts = {key for key, record in records(adata) if record["tool"] == keys.DRIFT}
    for name in (name for name in names if name not in adata.varp):
        raise unknown("varp entry", name, adata.varp, "Run tl.drift first.")
    fitted = (load_network(adata, key) for key in (*names, keys.DRIFT) if key in drifts)
    drift = next((network for network in fitted if network.fitted), None)
    return drift, [name for name in names if drift is None or name != drift.key]


def _scores_slot(adata: AnnData, key: str) -> str:
    record = dict(records(adata)).get(key, {})
    return keys.score(key) if keys.score(key) in listed(record, "varp") and load_network(adata, key).fitted else key


def _regulators(drift: Network) -> Array:
    return np.flatnonzero(drift.record.get("may_regulate", np.ones(len(drift.genes), bool)))


def refitted(adata: AnnData, source: AnnData, drift: Network, genes: Genes, rows: Array | None = None) -> Rankings:
    """The rankings of a drift that is fitted, with the settings of ``source``'s, to some or all of ``adata``'s samples.

    Nothing is stored in the object, and its values are not copied.
    """
    own, symbols = drift.params, drift.genes.symbols
    options: dict[str, Any] = {name: own[name] for name in _INHERITED if name in own}
    options |= {"clock": own.get("clock"), "depth": bool(own.get("depth")), "covariates": listed(own, "covariates")}
    options |= {name: listed(own, name) or None for name in ("reference", "control")}
    part = AnnData(adata.X, adata.obs.copy(), adata.var.copy(), obsm=dict(adata.obsm), layers=_layers(adata))
    part.var["symbol"] = np.asarray(adata.var_names, dtype=object)
    part.var.iloc[genes.positions, part.var.columns.get_loc("symbol")] = genes.symbols
    if options.get("use_raw") and adata.raw is not None:
        part.raw = AnnData(adata.raw.X, var=adata.raw.var)
    if rows is None:
        options = _available(part, options)
    else:
        part.obs["half"] = np.isin(np.arange(adata.n_obs), rows)
        options |= {"groupby": "half", "reference": "True"}
        if drift.record["method"] == "ridge":  # with fewer samples, another and far slower estimator might be chosen
            options["method"] = "ridge"
    if "may_regulate" in drift.record:
        options["regulators"] = symbols[_regulators(drift)]
    if (prior := prior_edges(drift.record)) is not None:
        options["prior"] = [(symbols[j], symbols[i]) for i, j in zip(*prior.nonzero(), strict=True)]
    if "activity" in options and options["activity"] in dict(records(source)):
        part.uns[options["activity"]] = source.uns[options["activity"]]
    if isinstance(diffusion := drift.record["diffusion"], str) and diffusion == "clock":
        options["diffusion"] = diffusion
    with warnings.catch_warnings(action="ignore", category=DriftgrnWarning):
        fit_drift(part, mask_var=np.isin(np.arange(adata.n_vars), genes.positions), gene_symbols="symbol", **options)
    return Rankings.of(part, load_network(part, keys.DRIFT), (), depth=True)


def _layers(adata: AnnData) -> dict[str, Any]:
    return {name: adata.layers[name] for name in adata.layers if name is not None}


def _available(adata: AnnData, options: dict[str, Any]) -> dict[str, Any]:
    """The options without those whose columns, labels or layers another cohort lacks."""
    places = dict.fromkeys(("groupby", "interventions", "clock", "series", "donor"), adata.obs)
    lacking = {name for name, place in places.items() if options.get(name) and options[name] not in place}
    lacking |= {
        name for name, place in (("layer", adata.layers), ("activity", adata.obsm)) if options.get(name) not in place
    }
    if "groupby" in options.keys() - lacking and not set(options["reference"]) & set(
        levels(adata, options["groupby"])[1]
    ):
        lacking |= {"groupby"} if options["reference"][0][0] not in "<>=!" else set()
    if adata.raw is None:
        lacking.add("use_raw")
    lacking |= {
        then
        for first, then in (("groupby", "reference"), ("interventions", "control"), ("clock", "series"))
        if first in lacking
    }
    covariates = [name for name in options["covariates"] if name in adata.obs or name in adata.obsm]
    if dropped := [name for name in sorted(lacking) if options.get(name)] + sorted(
        {*options["covariates"]} - {*covariates}
    ):
        logger.warning("The other cohort is fitted without %s, which it lacks.", ", ".join(dropped))
    return (
        {"clock": None}
        | {name: value for name, value in options.items() if name not in lacking}
        | {"covariates": covariates}
    )
