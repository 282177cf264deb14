"""Ratios of sums, with 95% intervals that resample whole signals or subjects.

A measure first reduces its trials to sums for each unit, which is a signal or a subject. A resample is then only a
weighted total of those sums.
"""

import functools
from collections.abc import Callable, Sequence
from enum import StrEnum
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri, stdtrit

from cpenv.utils.limits import one_of
from evaluation.running.threads import limited_threads
from evaluation.tables.group import Group

MAX_UNITS = 1000  # beyond this, units are pooled in turn, so that memory does not grow with them
N_RESAMPLES = 2000


class Resample(StrEnum):
    """The unit that an interval resamples whole."""

    SIGNAL = "signal"
    SUBJECT = "subject"
    BLOCK = "block"  # for the benchmark, which knows that blocks of one number are one signal

    @classmethod
    def chosen(cls, name: str) -> "Resample":
        """The unit that a user has named."""
        return cls(one_of("unit to resample", name, [cls.SIGNAL, cls.SUBJECT]))


class Bounds(NamedTuple):
    """An estimate with its 95% interval: three numbers, or three arrays of one shape."""

    estimate: Any
    low: Any
    high: Any


def units(group: Group, resample: str) -> np.ndarray:
    """The number of the unit to which each trial belongs."""
    if resample == Resample.BLOCK:
        return group.block - group.block[0]
    if Resample.chosen(resample) is Resample.SIGNAL:
        return group.spread(group.signals) % MAX_UNITS
    return group.subject_number % MAX_UNITS


def cell_sums(cell: np.ndarray, shape: tuple[int, int], terms: np.ndarray | None = None) -> np.ndarray:
    """The sum of the `terms` in each cell of a table, or without them a count. Cells are numbered row by row."""
    n_rows, n_columns = shape
    return np.bincount(cell, weights=terms, minlength=n_rows * n_columns).reshape(shape)


def resampled(sums: np.ndarray) -> np.ndarray:
    """Totals over the first axis: the true ones in row 0, and then one row for each resample."""
    with limited_threads():
        return np.tensordot(_unit_weights(len(sums)), sums, axes=1)


def resampled_with_seeds(sums_by_seed: Sequence[np.ndarray], stream: int = 0) -> np.ndarray:
    """`resampled` for the sums of each training seed, which are drawn anew in each resample too.

    Agents that are compared take different streams, since their seeds are not paired.
    """
    totals = np.array([resampled(sums) for sums in sums_by_seed])
    n_seeds = len(sums_by_seed)
    if n_seeds == 1:
        return totals[0]
    # Each resample r is a weighted total over the seeds s.
    return np.einsum("rs,sr...->r...", _seed_weights(n_seeds, stream), totals)


def resampled_ratios(statistic: Callable[[np.ndarray], np.ndarray], sums_by_seed: Sequence[np.ndarray]) -> np.ndarray:
    """A `statistic` of `resampled_with_seeds`, for ratios whose denominators differ between the seeds.

    Stretched weights could take such a denominator through 0, so here the seeds' effect is stretched instead.
    """
    by_signals = statistic(resampled(np.sum(sums_by_seed, axis=0)))
    n_seeds = len(sums_by_seed)
    if n_seeds == 1:
        return by_signals
    totals_by_seed = np.sum(sums_by_seed, axis=1)
    by_seeds = statistic(np.tensordot(_seed_counts(n_seeds, stream=0), totals_by_seed, axes=1))
    return by_signals + resampling_stretch(n_seeds) * (by_seeds - by_seeds[0])


def draw_counts(rng: np.random.Generator, n_units: int, n_resamples: int) -> np.ndarray:
    """How often each unit is drawn, with replacement. Shape (resample, unit)."""
    chances = np.full(n_units, 1 / n_units)
    return rng.multinomial(n_units, chances, n_resamples)


def interval(statistic: np.ndarray, n_units: int) -> Bounds:
    """The estimate and its bounds, from a statistic of `resampled` totals.

    Plain percentiles are too narrow for few units, so their levels are widened as in a t interval.
    """
    estimate = statistic[0]
    if n_units < 2:
        low, high = np.full((2, *np.shape(estimate)), np.nan)
        return Bounds(estimate, low, high)

    level = ndtr(np.sqrt(n_units / (n_units - 1)) * stdtrit(n_units - 1, 0.025))
    # NumPy would warn of a statistic that is NaN in every resample, so zeros stand in for it.
    is_unknown = np.isnan(estimate)
    filled = np.where(is_unknown, 0, statistic)
    quantile = np.nanquantile if np.isnan(filled).any() else np.quantile  # the second is faster
    bounds = quantile(filled, [level, 1 - level], axis=0)
    low, high = np.where(is_unknown, np.nan, bounds)
    return Bounds(estimate, low, high)


def rms_interval(differences: np.ndarray, errors: np.ndarray) -> Bounds:
    """The root mean square of `differences`, with bounds from draws of their `errors`, of shape (draw, difference).

    Noise only adds to a root mean square, so percentiles of the draws lie too high. That is safe for the upper bound,
    but the lower one could never reach 0. It is instead the greater of two bounds that allow for this.
    """
    estimate = float(_rms(differences))
    errors = errors[~np.isnan(errors).any(axis=1)]
    if np.isnan(estimate) or len(errors) == 0:
        return Bounds(estimate, np.nan, np.nan)
    low = max(_least_without_noise(differences, errors), _least_one_by_one(differences, errors))
    high = float(np.quantile(_rms(differences + errors), 0.975))
    return Bounds(estimate, min(low, estimate), max(high, estimate))


def _least_without_noise(differences: np.ndarray, errors: np.ndarray) -> float:
    """Each draw gives the true size that its errors would have turned into the observed one."""
    observed = _rms(differences)
    if observed == 0:
        return 0.0
    along = np.mean(errors * differences, axis=1) / observed  # the part of the errors in the differences' direction
    across_squared = _rms(errors) ** 2 - along**2
    true_sizes = np.sqrt(np.maximum(observed**2 - across_squared, 0)) - along
    return float(np.quantile(true_sizes, 0.025))


def _least_one_by_one(differences: np.ndarray, errors: np.ndarray) -> float:
    """With each difference as near 0 as all can be at once. It is the greater where a few are far the noisiest."""
    sds = errors.std(axis=0)
    largest_in_sds = np.max(np.abs(errors) / np.where(sds > 0, sds, np.inf), axis=1)
    margins = sds * np.quantile(largest_in_sds, 0.975)
    return float(_rms(np.maximum(np.abs(differences) - margins, 0)))


def _rms(values: np.ndarray) -> np.ndarray:
    return np.sqrt(np.mean(values**2, axis=-1))


def errors_of(statistic: np.ndarray, n_units: int) -> np.ndarray:
    """Each resample's statistic less the estimate in row 0, stretched as in a t interval. NaN for one unit."""
    return (statistic[1:] - statistic[0]) * resampling_stretch(n_units)


def resampling_stretch(n_units: int) -> float:
    """The factor by which resamples of so few units understate a 95% interval."""
    if n_units < 2:
        return np.nan
    return float(np.sqrt(n_units / (n_units - 1)) * stdtrit(n_units - 1, 0.975) / ndtri(0.975))


def ratio(numerator: np.ndarray, denominator: np.ndarray) -> np.ndarray:
    """The quotient, which is NaN where the denominator is 0."""
    return numerator / np.where(denominator == 0, np.nan, denominator)


def with_bounds(name: str, statistic: np.ndarray, n_units: int) -> dict[str, Any]:
    """`interval`, as three columns of a table."""
    return as_columns(name, interval(statistic, n_units))


def as_columns(name: str, bounds: Bounds) -> dict[str, Any]:
    return {name: bounds.estimate, f"{name}_low": bounds.low, f"{name}_high": bounds.high}


@functools.lru_cache(maxsize=4)
def _unit_weights(n_units: int) -> np.ndarray:
    """The same resamples for every agent, so that intervals are repeatable and paired."""
    counts = draw_counts(np.random.default_rng(0), n_units, N_RESAMPLES)
    return np.vstack([np.ones(n_units), counts])


def _seed_weights(n_seeds: int, stream: int) -> np.ndarray:
    """A few seeds understate their own spread, so their weights are stretched as in a t interval."""
    return 1 + resampling_stretch(n_seeds) * (_seed_counts(n_seeds, stream) - 1)


def _seed_counts(n_seeds: int, stream: int) -> np.ndarray:
    counts = draw_counts(np.random.default_rng([1, stream]), n_seeds, N_RESAMPLES)
    return np.vstack([np.ones(n_seeds), counts])
