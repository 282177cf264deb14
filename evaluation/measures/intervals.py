"""Ratios of sums, with 95% intervals that resample whole signals or subjects."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri, stdtrit

from cpenv.utils.limits import one_of
from evaluation.tables.group import Group

MAX_UNITS = 1000  # beyond this, units are pooled in turn, so that memory does not grow with them
_N_RESAMPLES = 2000


def units(group: Group, resample: str) -> np.ndarray:
    """The number of the unit to which each trial belongs."""
    if resample == "block":  # the benchmark knows that blocks of one number are one signal
        return group.block - group.block[0]
    by_signal = one_of("unit to resample", resample, ["signal", "subject"]) == "signal"
    return (group.spread(group.signals) if by_signal else group.subject_number) % MAX_UNITS


def resampled(sums: np.ndarray) -> np.ndarray:
    """Totals over the first axis: the true ones in row 0, and then one row for each resample."""
    return np.tensordot(_weights(len(sums)), sums, axes=1)


def resampled_with_seeds(sums: Sequence[np.ndarray], stream: int = 0) -> np.ndarray:
    """`resampled` for the sums of each training seed, which are drawn anew in each resample too.

    A few seeds understate their own spread, so their weights are stretched as in a t interval.
    Agents that are compared take different streams, since their seeds are not paired.
    """
    totals, n = np.array([resampled(own) for own in sums]), len(sums)
    if n == 1:
        return totals[0]
    draws = np.random.default_rng([1, stream]).multinomial(n, np.full(n, 1 / n), _N_RESAMPLES)
    stretch = np.sqrt(n / (n - 1)) * stdtrit(n - 1, 0.975) / ndtri(0.975)
    return np.einsum("rs,sr...->r...", np.vstack([np.ones(n), 1 + stretch * (draws - 1)]), totals)


def interval(statistic: np.ndarray, n_units: int) -> tuple[Any, Any, Any]:
    """The estimate and its bounds, from a statistic of `resampled` totals: numbers, or arrays of its other axes.

    Plain percentiles are too narrow for few units, so their levels are widened as in a t interval.
    """
    estimate = statistic[0]
    if n_units < 2:
        return estimate, estimate * np.nan, estimate * np.nan
    level = ndtr(np.sqrt(n_units / (n_units - 1)) * stdtrit(n_units - 1, 0.025))
    unknown = np.isnan(estimate)
    known = np.where(unknown, 0, statistic)
    bounds = (np.nanquantile if np.isnan(known).any() else np.quantile)(known, [level, 1 - level], axis=0)
    low, high = np.where(unknown, np.nan, bounds)
    return estimate, low, high


def ratio(numerator: np.ndarray, denominator: np.ndarray) -> np.ndarray:
    return numerator / np.where(denominator == 0, np.nan, denominator)


def with_bounds(name: str, statistic: np.ndarray, n_units: int) -> dict[str, Any]:
    return dict(zip((name, f"{name}_low", f"{name}_high"), interval(statistic, n_units), strict=True))


@functools.lru_cache(maxsize=4)
def _weights(n_units: int) -> np.ndarray:
    """The same resamples for every agent, so that intervals are repeatable and paired."""
    draws = np.random.default_rng(0).multinomial(n_units, np.full(n_units, 1 / n_units), _N_RESAMPLES)
    return np.vstack([np.ones(n_units), draws])
