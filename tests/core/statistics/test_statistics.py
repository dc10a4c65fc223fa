import numpy as np
import pytest
from scipy import stats
from scipy.linalg import expm

from driftgrn._core.simulation import draw, random_drift
from driftgrn._core.statistics.adjustment import Adjustment
from driftgrn._core.statistics.counting import counting_noise
from driftgrn._core.statistics.moments import Moments
from driftgrn._core.statistics.profile import Profile, label_correlation
from driftgrn._core.statistics.pvalues import false_discovery_rates, permutation_pvalue
from driftgrn._core.statistics.resampling import Pool, ResamplingBlocks
from driftgrn._core.statistics.samples import Samples
from driftgrn._core.statistics.sources import held


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_moments_add_up_without_losing_precision(rng):
    values = rng.normal(1e6, 1, (100, 4))
    total = Moments.of(values[:0]) + Moments.of(values[:1]) + Moments.of(values[1:40]) + Moments.of(values[40:])
    np.testing.assert_allclose(total.covariance, np.cov(values.T), atol=1e-8)


def test_label_correlation_is_pearson(rng):
    values, labels = rng.normal(size=(50, 3)), np.arange(50) >= 30
    expected = [stats.pearsonr(gene, labels).statistic for gene in values.T]
    np.testing.assert_allclose(label_correlation(Profile.of(values[:30]), Profile.of(values[30:])), expected)


def test_residuals_are_unbiased_in_a_small_group(rng):
    design = rng.normal(size=(20, 8))
    values = rng.normal(size=(20, 5_000)) + 3 * design[:, :1]
    residuals = Adjustment.fitted(held(values), Profile.of(values), None, design)(values, np.arange(20))
    assert residuals.var(axis=0, ddof=1).mean() == pytest.approx(1, abs=0.02)


def test_a_simulated_path_has_the_exact_moments(rng):
    drift, diffusion = random_drift(4, 2, rng), np.diag([0.5, 1, 1.5, 2])
    values = draw(drift, diffusion, 100_000, 0.7, rng)
    covariance = np.cov(values.T)
    np.testing.assert_allclose(drift @ covariance + covariance @ drift.T, -diffusion, atol=0.04)
    np.testing.assert_allclose(values[1:].T @ values[:-1] / len(values), expm(0.7 * drift) @ covariance, atol=0.02)


def test_pvalues_count_ties_and_the_observation():
    assert permutation_pvalue([0, 2, 9], [1, 2, 3]).tolist() == [1, 0.75, 0.25]


def test_qvalues_approach_benjamini_hochberg(rng):
    scores = np.abs(np.append(rng.normal(size=90), rng.normal(3.5, 1, 10)))
    qvalues = false_discovery_rates([(scores, list(np.abs(rng.normal(size=(4_000, 100)))))])[0]
    np.testing.assert_allclose(qvalues, stats.false_discovery_control(2 * stats.norm.sf(scores)), atol=0.015)


def test_unlisted_zero_scores_do_not_lower_the_qvalues():
    assert false_discovery_rates([(np.append(np.zeros(99), 1), [np.array([2.0])] * 9)])[0].min() == 1


def rows(count, start=0):
    ticks = np.arange(start, start + count, dtype=float)
    return Samples(ticks[:, None], np.zeros(count, dtype=int), ticks)


def test_halves_are_whole_blocks_and_no_step_bridges_a_gap(rng):
    half = ResamplingBlocks.of(rows(100), 10).half(rng, ordered=True)
    assert half.lengths.tolist() == [10] * 5
    assert (half.increments() == 1).all()


def test_labels_move_only_within_strata(rng):
    strata = np.repeat([0, 1, 0, 1], [25, 5, 4, 16])
    pool = Pool.of(ResamplingBlocks.of(rows(30), 1), ResamplingBlocks.of(rows(20, 30), 1), strata)
    positions = pool.split(pool.labellings(1, rng)[0], ordered=True)[0].clock.astype(int)
    assert np.bincount(strata[positions]).tolist() == [25, 5]
    assert positions.max() >= 30


@pytest.mark.parametrize("sizes", [False, True])
def test_counting_noise_is_the_variance_of_repeated_counts(rng, sizes):
    rates = rng.lognormal(1, 0.7, (4_000, 12))
    size = rng.uniform(0.5, 2, (4_000, 1)) if sizes else 1
    first, second = (np.log1p(rng.poisson(rates * size) / size) for _ in range(2))
    np.testing.assert_allclose(counting_noise(first), np.sum((first - second) ** 2, axis=0) / 2, rtol=0.3)
    assert not counting_noise(np.log1p(rates)).any()
