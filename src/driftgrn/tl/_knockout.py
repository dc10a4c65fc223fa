"""What an experiment would do, with a test of that where there are experiments to test on."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from anndata import AnnData

from .._data import keys
from .._data.genes.lookup import as_names
from .._data.messages import logger, warn
from .._data.randomness import Seed, recorded
from .._data.results.store import store, target
from .._model.drift.model import Model
from .._model.knockouts import from_drift, from_screen
from ..exceptions import ResultWarning


def knockout(
    adata: AnnData,
    genes: str | Iterable[str],
    *,
    rng: Seed = 0,
    drift_key: str = keys.DRIFT,
    key_added: str = keys.KNOCKOUT,
    copy: bool = False,
) -> AnnData | None:
    """Say what knocking out some genes does to all the others: as measured if a screen did it, or else as predicted.

    The prediction is where the drift comes to rest. With a screen, each gene is pushed as that screen's targets
    were, and the measured targets are left out in five folds, predicted, and compared with the mean response to the
    others. **Expect the prediction to lose on most real screens.** Without a screen the gene falls to zero, and nothing
    tests the result. A ridge is no dynamical system, so it is first fitted again as one.

    Parameters
    ----------
    adata
        An object with a drift.
    genes
        One gene, or several that are knocked out together.
    rng
        Seed for the folds, and for the halves behind an interval.
    drift_key
        The name of the drift.
    key_added
        The name of the result.
    copy
        Return a changed copy instead of changing ``adata``.

    Returns
    -------
    A copy if ``copy``, else None. Sets ``uns["knockout"]``, with a ``summary``; ``tested``; ``beats_baseline``; and
    after a test its ``error``, ``baseline_error``, ``correlation``, ``pvalue`` and a ``validation`` table by target.
    Read the changes with :func:`~driftgrn.get.knockout`.

    Examples
    --------
    >>> adata = dg.datasets.simulate(n_knockouts=20)
    >>> dg.tl.drift(adata, interventions="target", control="control")
    >>> dg.tl.knockout(adata, "G25")
    >>> adata.uns["knockout"]["beats_baseline"]
    True
    """
    adata = target(adata, copy)
    drift = Model.load(adata, drift_key)
    names = as_names(genes)
    if not names:
        raise ValueError("genes is empty. Name the gene to knock out.")
    if drift.selection.activity is not None:
        raise ValueError(
            f"A knockout needs a drift of genes' expression, and {drift_key!r} is none. Fit one without activity=."
        )
    predict = from_drift if drift.screen is None else from_screen
    response, details = predict(drift, names, np.random.default_rng(rng))
    lower, upper = response.interval
    table = pd.DataFrame({"gene": drift.genes.symbols, "change": response.change, "lower": lower, "upper": upper})
    details["table"] = table.assign(source=details["source"]).rename(index=str)
    if not details["beats_baseline"]:
        warn(details["summary"], ResultWarning)
    params = {"genes": names, "rng": recorded(rng), "drift_key": drift_key}
    store(adata, key_added, keys.KNOCKOUT, params, details, genes=drift.genes, inputs=drift.stamp)
    logger.info(details["summary"])
    return adata if copy else None
