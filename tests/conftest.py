import pytest
from builders.fits import fit

import driftgrn as dg


@pytest.fixture
def cohort():
    """A small simulated cohort with a disease group."""
    return dg.datasets.simulate(300, 10, n_changes=3, n_disease=200)


@pytest.fixture
def fitted(cohort):
    return fit(cohort)


@pytest.fixture(scope="session")
def _analysed():
    pair = dg.datasets.toy_cohorts()
    for adata in pair:
        dg.pp.cyclin_clock(adata)
        fit(adata, clock=None, n_permutations=19)
        for key in ("drift", "perturbation"):
            dg.tl.stability(adata, key=key, n_resamples=10)
    dg.tl.basket_genes(*pair, n_permutations=19)
    dg.tl.lyapunov_subsets(*pair, sizes=[1, 2, 12])
    dg.tl.pathways(pair[0], through="basket")
    dg.tl.diffusion(pair[0])
    dg.pp.fit_clock(pair[0], "cycle_position")
    dg.tl.validate_clock(pair[0], reference="cycle_position", groupby="status", n_permutations=19)
    dg.tl.evaluate(pair[0])
    dg.tl.rank_regulators(pair[0], n_permutations=19)
    with pytest.warns(dg.exceptions.ResultWarning, match="Nothing has tested"):
        dg.tl.knockout(pair[0], "ESR1")
    return pair


@pytest.fixture
def analysed(_analysed):
    """The toy cohorts, the first of them with every kind of result."""
    return tuple(adata.copy() for adata in _analysed)
