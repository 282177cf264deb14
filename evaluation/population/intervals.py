"""95% intervals. Each function gives an estimate, and the two ends of its interval.

Those of a spread and a correlation are the usual ones for noisy measurements of the subjects, with the noise then taken
out. Its size is that which explains their standard errors. So they can reach an sd of 0 and a correlation of 1.
"""

import numpy as np
from scipy import stats

from evaluation.population.scoring import Measured


def of_mean(estimate: float, error: float, degrees_of_freedom: int) -> np.ndarray:
    margin = error * stats.t.ppf(0.975, degrees_of_freedom)
    return np.array([estimate, estimate - margin, estimate + margin])


def of_sd(variance: Measured, degrees_of_freedom: int) -> np.ndarray:
    """A measured variance v has the standard error v sqrt(2 / df), and a chi-square distribution."""
    noise = max(variance.error * np.sqrt(degrees_of_freedom / 2) - variance.value, 0.0)
    with_noise = variance.without_prior + noise
    ends = with_noise * degrees_of_freedom / stats.chi2.ppf([0.975, 0.025], degrees_of_freedom) - noise
    return np.sqrt(_around(variance.value, ends).clip(min=0))


def of_correlation(correlation: Measured, degrees_of_freedom: int) -> np.ndarray:
    """Noise shrinks a correlation r to k r, whose inverse tanh is normal, with the variance 1 / df or a little more."""
    scaled_error = correlation.error * np.sqrt(degrees_of_freedom)
    # The root of k * scaled_error = 1 - (k r)^2.
    shrinkage = min(2 / (scaled_error + np.hypot(scaled_error, 2 * correlation.value)), 1.0)
    with_noise = np.clip(shrinkage * correlation.without_prior, -1 + 1e-9, 1 - 1e-9)
    margin = stats.norm.ppf(0.975) / np.sqrt(degrees_of_freedom - 2)
    ends = np.tanh(np.arctanh(with_noise) + np.array([-margin, margin])) / shrinkage
    return _around(correlation.value, ends).clip(-1, 1)


def _around(estimate: float, ends: np.ndarray) -> np.ndarray:
    """The prior may have put the estimate outside."""
    return np.array([estimate, min(ends[0], estimate), max(ends[1], estimate)])
