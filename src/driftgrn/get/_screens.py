"""What experiments did, and what one would do."""

import numpy as np
import pandas as pd
from anndata import AnnData

from .._data import keys
from .._data.cutoffs import SIGNIFICANT_Q
from .._data.results.load import load_record
from .._model.drift.model import Model


def effects(adata: AnnData, key: str = keys.DRIFT, *, selected: bool = True) -> pd.DataFrame:
    """The total effects of a screen's experiments, direct or not, highest score first.

    A target's own gene is left out: ``uns["drift"]["targets"]`` says how far that moved.

    Parameters
    ----------
    adata
        An object on which :func:`~driftgrn.tl.drift` has run with ``interventions``.
    key
        The name of the drift.
    selected
        List only the effects with a q-value of at most 0.1. Otherwise list all.

    Returns
    -------
    A table with the ``regulator`` that was hit, the ``target`` that responded, its ``change`` in the data's units, a
    ``score`` that is the z-score to be expected in a repeat, and the ``qvalue``.

    Examples
    --------
    >>> adata = dg.datasets.simulate(n_genes=8, n_knockouts=6)
    >>> dg.tl.drift(adata, interventions="target", control="control")
    >>> list(dg.get.effects(adata))
    ['regulator', 'target', 'change', 'score', 'qvalue']
    """
    drift = Model.load(adata, key)
    screen = drift.require_screen()
    is_listed = ~screen.effects.is_own
    if selected:
        is_listed &= screen.qvalues <= SIGNIFICANT_Q
    experiments, genes = np.nonzero(is_listed)
    columns = {
        "regulator": screen.names[experiments],
        "target": drift.genes.symbols[genes],
        "change": screen.effects.change[is_listed],
        "score": screen.scores[is_listed].astype(float),
        "qvalue": screen.qvalues[is_listed].astype(float),
    }
    return pd.DataFrame(columns).sort_values("score", ascending=False, kind="stable", ignore_index=True)


def knockout(adata: AnnData, key: str = keys.KNOCKOUT) -> pd.DataFrame:
    """What a knockout does to each gene, largest change first.

    Parameters
    ----------
    adata
        An object on which :func:`~driftgrn.tl.knockout` has run.
    key
        The name of the result.

    Returns
    -------
    A table with ``gene``; its ``change`` in the data's units; ``lower`` and ``upper``, a 95% interval; and ``source``,
    which is ``"measured"`` or ``"predicted"``.

    Examples
    --------
    >>> adata = dg.datasets.simulate(n_genes=8, n_knockouts=6)
    >>> dg.tl.drift(adata, interventions="target", control="control")
    >>> dg.tl.knockout(adata, "G1")
    >>> set(dg.get.knockout(adata)["source"])
    {'measured'}
    """
    table = load_record(adata, key, keys.KNOCKOUT)["table"].astype({"gene": object, "source": object})
    return table.sort_values("change", key=np.abs, ascending=False, kind="stable", ignore_index=True)
