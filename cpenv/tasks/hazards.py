"""Hazards: the probability q(tau) of a change after a trial of run-length tau.

Each gives `table()`: q(0), q(1), ..., whose last entry holds for all longer run-lengths.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cpenv.utils.limits import MAX_HAZARD_TABLE, real, whole

_LOG_SMALLEST_FLOAT = -700.0


@dataclass(frozen=True)
class ConstantHazard:
    """q = `rate`, once changes would lie at least `min_gap` trials apart, and 0 before."""

    rate: float
    min_gap: int = 1

    def __post_init__(self) -> None:
        real("rate", self.rate, 0, 1)
        whole("min_gap", self.min_gap, 1, MAX_HAZARD_TABLE)

    def table(self) -> np.ndarray:
        return np.append(np.zeros(self.min_gap - 1), self.rate)


@dataclass(frozen=True)
class SigmoidHazard:
    """q(tau) = 1 / (1 + exp(-(`slope` * tau - `offset`)))."""

    slope: float
    offset: float

    def __post_init__(self) -> None:
        real("slope", self.slope, 0)
        real("offset", self.offset)

    def table(self) -> np.ndarray:
        """The table ends where q reaches 1, or where a run that long is too rare for a float."""
        for length in (128, 4096, MAX_HAZARD_TABLE):
            logit = self.slope * np.arange(length) - self.offset
            hazard = np.exp(-np.logaddexp(0, -logit))
            log_survival = -np.cumsum(np.logaddexp(0, logit))
            ended = (hazard == 1) | (log_survival < _LOG_SMALLEST_FLOAT) | (self.slope == 0)
            if ended.any():
                return hazard[: ended.argmax() + 1]
        raise ValueError(f"{self} still rises after {MAX_HAZARD_TABLE:,} trials, the limit")


@dataclass(frozen=True)
class TableHazard:
    """q(tau) = `values[tau]`; the last value holds from there on."""

    values: Sequence[float]

    def __post_init__(self) -> None:
        whole("the length of a hazard table", len(self.values), 1, MAX_HAZARD_TABLE)
        object.__setattr__(self, "values", tuple(real("a hazard", value, 0, 1) for value in self.values))

    def table(self) -> np.ndarray:
        return np.array(self.values)


Hazard = ConstantHazard | SigmoidHazard | TableHazard


def mean_interval(hazard: Hazard) -> float:
    """The mean number of trials from one change to the next."""
    table = hazard.table()
    reached = np.cumprod(np.append(1.0, 1 - table[:-1]))
    if reached[-1] == 0:
        return float(reached.sum())
    return float(reached[:-1].sum() + reached[-1] / table[-1]) if table[-1] else np.inf
