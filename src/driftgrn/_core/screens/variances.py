"""Steady the variances of many genes, each of which has few degrees of freedom."""

import numpy as np
import pandas as pd
from scipy.special import fdtri, polygamma

from ..arrays import Array

_AMPLE_FREEDOM = 200  # With more, a gene's variance needs no help from the others.
_SMALLEST_WINDOW = 30  # The trend of the variances is a running median over a tenth of the genes, or this many.
_LEAST_SCATTER = 0.02  # This bounds the prior's degrees of freedom at about 100.


def moderated(variance: Array, freedom: float, mean: Array, varies: Array) -> tuple[Array, float]:
    """Smyth's empirical Bayes variances, about a trend in the genes' means, with their degrees of freedom.

    Only the genes in the mask ``varies`` inform the trend. Each array has shape (n_genes,).
    """
    varies = varies & (variance > 0)
    if varies.sum() < 3 or freedom >= _AMPLE_FREEDOM:
        return variance, freedom
    by_mean = np.argsort(mean, kind="stable")
    log_variance = pd.Series(np.log(np.where(varies, variance, np.nan))[by_mean])
    window = max(len(log_variance) // 10, _SMALLEST_WINDOW)
    trend = log_variance.rolling(window, min_periods=1, center=True).median().fillna(log_variance.median())

    # What sampling does not explain of the scatter about the trend is the trigamma of half the prior's freedom.
    true_scatter = max(float((log_variance - trend).var()) - float(polygamma(1, freedom / 2)), _LEAST_SCATTER)
    prior_freedom = 1 + 2 / true_scatter  # This inverts the trigamma function, nearly.
    # A variance over the prior's follows Fisher's F, whose median is below 1.
    prior_variance = np.exp(trend.to_numpy())[np.argsort(by_mean)] / fdtri(freedom, prior_freedom, 0.5)
    total_freedom = freedom + prior_freedom
    return (freedom * variance + prior_freedom * prior_variance) / total_freedom, total_freedom
