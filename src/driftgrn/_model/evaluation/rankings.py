"""The rankings of edges that an evaluation compares: a drift's, the user's own, and the baselines."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from anndata import AnnData
from scipy import sparse

from ..._core.arrays import Array, dense, tidy
from ..._core.network.data import GroupData
from ..._core.network.scoring import allowed_edges
from ..._core.validation.baselines import baselines
from ..._data import keys
from ..._data.genes.lookup import Genes, modelled_genes
from ..._data.messages import unknown
from ..._data.results.load import block, load_network, own_slot, slot_fingerprint
from ..._data.results.store import embed, records
from ..drift.model import Model
from ..samples.preparing import read
from ..samples.selection import Selection

OURS = "driftgrn"


@dataclass(frozen=True)
class Contenders:
    """The networks of one object that are evaluated together.

    Attributes
    ----------
    drift
        The drift that is judged. There is none if the object has only the user's own matrices.
    others
        The keys of the matrices that stand beside it, which may be other drifts.
    """

    adata: AnnData
    drift: Model | None
    others: Sequence[str] = ()

    @classmethod
    def named(cls, adata: AnnData, names: Sequence[str]) -> "Contenders":
        """The first drift among these ``varp`` entries is judged, or else the default one if there is that."""
        for name in names:
            if name not in adata.varp:
                raise unknown("varp entry", name, adata.varp, "Run tl.drift first.")
        drifts = (_fitted_drift(adata, key) for key in (*names, keys.DRIFT))
        drift = next(filter(None, drifts), None)
        return cls(adata, drift, [name for name in names if drift is None or name != drift.key])

    @property
    def stamps(self) -> dict[str, str]:
        """What their evaluation depends on. The judged network comes first."""
        judged = {} if self.drift is None else self.drift.stamp
        return judged | {key: slot_fingerprint(self.adata, key) for key in self.others}

    def rankings(self, *, plain_baselines: bool) -> "Rankings":
        """Score every pair by each network and by the baselines, which get the drift's samples and covariates.

        ``plain_baselines`` get neither its correction for depth nor its removal of a screen's targets' means.
        """
        drift = self.drift
        genes = drift.genes if drift else modelled_genes(self.adata, keys.MODELLED, None, limited=False)
        matrices = {OURS: abs(tidy(drift.scores))} if drift else {}
        matrices |= {key: self._scores_of(key, genes) for key in self.others}
        if drift:
            regulators = np.flatnonzero(drift.may_regulate)
        else:
            regulators = np.unique(np.concatenate([matrix.indices for matrix in matrices.values()]))
        if not len(regulators):
            raise ValueError(f"varp[{self.others[0]!r}] has no edge among the modelled genes. Check the matrix.")

        data = self._baseline_samples(genes, regulators, plain=plain_baselines)
        scores = {name: dense(matrix[:, regulators].astype(np.float32)) for name, matrix in matrices.items()}
        scores |= baselines(data.cross, regulators, data.raw.mean)
        scored = allowed_edges(np.zeros(len(genes), bool), regulators)
        for given in self._given_edges(genes):
            scored[given[:, regulators].nonzero()] = False
        return Rankings(genes, regulators, scores, scored, data.raw.mean)

    def _scores_of(self, key: str, genes: Genes) -> sparse.csr_matrix:
        slot = key
        if key in dict(records(self.adata)):
            slot = own_slot(load_network(self.adata, key), keys.score(key)) or key
        scores = abs(block(self.adata, slot, genes))
        if not np.isfinite(scores.data).all():
            raise ValueError(f"varp[{key!r}] holds NaN or infinity. Replace those entries, with 0 for no edge.")
        return scores

    def _given_edges(self, genes: Genes) -> list[sparse.csr_matrix]:
        """Each drift's prior, over these genes. No method is scored on an edge that one of them was told."""
        masks = []
        for drift in filter(None, [self.drift, *(_fitted_drift(self.adata, key) for key in self.others)]):
            drift.check_samples()
            if drift.given_edges is not None:
                over_all_genes = embed(drift.given_edges, drift.genes.positions, self.adata.n_vars)
                masks.append(over_all_genes[genes.positions][:, genes.positions])
        return masks

    def _baseline_samples(self, genes: Genes, regulators: Array, *, plain: bool) -> GroupData:
        split = tuple(regulators.tolist())
        if self.drift is None:
            return read(self.adata, Selection(genes, split=split), quiet=True)
        selection = replace(self.drift.selection, split=split, activities=())
        if plain:
            selection = replace(selection, nuisance=replace(selection.nuisance, depth=False), within_targets=False)
        return self.drift.samples(selection)


@dataclass(frozen=True)
class Rankings:
    """Each method's ranking of the same pairs.

    Attributes
    ----------
    regulators : int array of shape (n_regulators,)
        Their indices among the genes.
    scores : arrays of shape (n_genes, n_regulators), by method
        The first method is the one that is judged.
    scored : bool array of shape (n_genes, n_regulators)
        The pairs that count.
    mean : array of shape (n_genes,)
        Each gene's mean expression.
    """

    genes: Genes
    regulators: Array
    scores: dict[str, Array]
    scored: Array
    mean: Array

    def take(self, genes: Array, columns: Array) -> "Rankings":
        """Some of the genes, and some of the regulators, all of which are among those genes."""
        pairs = np.ix_(genes, columns)
        new_index = np.zeros(len(self.genes), np.intp)
        new_index[genes] = np.arange(len(genes))
        return Rankings(
            genes=self.genes.take(genes),
            regulators=new_index[self.regulators[columns]],
            scores={name: score[pairs] for name, score in self.scores.items()},
            scored=self.scored[pairs],
            mean=self.mean[genes],
        )


def _fitted_drift(adata: AnnData, key: str) -> Model | None:
    if not any(name == key and record["tool"] == keys.DRIFT for name, record in records(adata)):
        return None
    drift = Model.load(adata, key)
    return drift if drift.fitted else None
