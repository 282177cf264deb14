"""The log-likelihood of a stochastic model, whose estimate is too low until there are enough copies."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from agents.engine.likelihood import MAX_COPIES
from agents.inference.base import TooLarge

BUDGET = 60_000_000  # copies times trials, for a run beyond the first level
_FACTOR = 6  # each level has so many times the copies of the last
_N_RUNS = (4, 2, 1)  # at each level
_RUN_WITH_FEWER = 99  # a number that no level's run has

Estimation = Callable[[int, int], np.ndarray]  # from the number of a run, and its copies, to each trial's term


class Score(NamedTuple):
    """A log-likelihood, and how far it can be trusted."""

    terms: np.ndarray  # for each trial
    error: float  # Monte Carlo error of their sum; NaN if some run ruled out a response
    shortfall: float  # what the last increase in copies gained, as a measure of what another might
    n_copies: int

    @property
    def total(self) -> float:
        return float(self.terms.sum())

    @property
    def falls_short(self) -> bool:
        return self.shortfall > max(2, 2 * self.error)


def settle(estimate: Estimation, n_copies: int, n_trials: int) -> Score:
    """Estimate with ever more copies, until that gains little or costs too much."""
    first, _ = _score_level(estimate, 0, min(n_copies, MAX_COPIES))
    last = first
    for level in range(1, len(_N_RUNS)):
        copies = min(n_copies * _FACTOR**level, MAX_COPIES)
        if copies * n_trials > BUDGET or copies == last.n_copies:
            break
        before = last
        try:
            last, mean_total = _score_level(estimate, level, copies)
        except TooLarge:
            break
        if math.isfinite(before.error) and math.isfinite(last.error):
            gain = mean_total - before.total
            last = last._replace(error=max(last.error, _least_error(before, level, copies)), shortfall=max(gain, 0.0))
            if abs(gain) < 1 and last.error < 1:
                break
        elif math.isfinite(last.total):  # fewer copies ruled out a response, so nothing bounds what more would gain
            last = last._replace(shortfall=math.inf)
    if last is first and math.isfinite(first.error):  # there was no room for more, so compare with fewer
        with_fewer = estimate(_RUN_WITH_FEWER, max(n_copies // _FACTOR, 1))
        gain = first.total - float(with_fewer.sum())
        return first._replace(shortfall=max(gain, 0.0))
    return last


def _score_level(estimate: Estimation, level: int, n_copies: int) -> tuple[Score, float]:
    """The mean of a level's runs, as yet without a shortfall, and the mean of their totals."""
    n_runs = _N_RUNS[level]
    first_run = 1 + 10 * level  # the search picked the luckiest values for run 0, so these are fresh ones
    runs = np.array([estimate(first_run + run, n_copies) for run in range(n_runs)])
    totals = runs.sum(axis=1)
    if not np.isfinite(totals).all():
        error = math.nan
    elif n_runs == 1:
        error = 0.0
    else:
        error = float(totals.std(ddof=1) / math.sqrt(n_runs))
    return Score(runs.mean(axis=0), error, shortfall=0.0, n_copies=n_copies), float(totals.mean())


def _least_error(before: Score, level: int, n_copies: int) -> float:
    """So few runs cannot give their own error, but it shrinks no faster than the root of the runs times the copies."""
    return before.error * math.sqrt(_N_RUNS[level - 1] / _N_RUNS[level] * before.n_copies / n_copies)
