"""The log-likelihood of a stochastic model, whose estimate is too low until there are enough copies."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from agents.engine.likelihood import MAX_COPIES

_FACTOR, _N_RUNS = 6, (4, 2, 1)  # each level has six times the copies of the last, and fewer runs
BUDGET = 60_000_000  # copies times trials, for a run beyond the first level


class Settled(NamedTuple):
    terms: np.ndarray  # for each trial
    error: float  # Monte Carlo error of their sum
    shortfall: float  # what the last increase in copies gained, as a measure of what another might
    n_copies: int

    @property
    def falls_short(self) -> bool:
        return self.shortfall > max(2, 2 * self.error)


def settle(terms: Callable[[int, int], np.ndarray], n_copies: int, n_trials: int) -> Settled:
    """`terms(run, n_copies)` gives one estimate. The search picked its luckiest, so these runs are fresh ones."""
    levels: list[Settled] = []
    for level, n_runs in enumerate(_N_RUNS):
        copies = min(n_copies * _FACTOR**level, MAX_COPIES)
        if level and (copies * n_trials > BUDGET or copies == levels[-1].n_copies):
            break
        try:
            runs = np.array([terms(1 + 10 * level + run, copies) for run in range(n_runs)])
        except ValueError:  # so many copies would pass the limit on memory
            if not level:
                raise
            break
        totals = runs.sum(axis=1)
        if not np.isfinite(totals).all():
            levels = [Settled(runs.mean(axis=0), math.nan, 0.0, copies)]
            continue
        before = levels[-1] if levels and math.isfinite(levels[-1].error) else None
        error = float(totals.std(ddof=1) / math.sqrt(n_runs)) if n_runs > 1 else 0.0
        if before is None:
            levels.append(Settled(runs.mean(axis=0), error, 0.0, copies))
            continue
        # So few runs cannot give their own error, but it shrinks no faster than the root of the copies.
        error = max(error, before.error * math.sqrt(_N_RUNS[level - 1] / n_runs * before.n_copies / copies))
        gain = float(totals.mean() - before.terms.sum())
        levels.append(Settled(runs.mean(axis=0), error, max(gain, 0.0), copies))
        if abs(gain) < 1 and error < 1:
            break
    last = levels[-1]
    if len(levels) == 1 and math.isfinite(last.error):  # there was no room for more, so compare with fewer
        return last._replace(shortfall=max(float(last.terms.sum() - terms(99, max(n_copies // _FACTOR, 1)).sum()), 0.0))
    return last
