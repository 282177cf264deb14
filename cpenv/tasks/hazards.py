"""Hazards: the probability q(tau) of a change after a trial of run-length tau."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cpenv.utils.limits import MAX_HAZARD_TABLE, real, whole

_LOG_SMALLEST_FLOAT = -700.0


class _Hazard(ABC):
    @abstractmethod
    def table(self) -> np.ndarray:
        """Tabulate the hazard.

        Returns:
            q(0), q(1), ..., whose last entry holds for all longer run-lengths.
        """


@dataclass(frozen=True)
class ConstantHazard(_Hazard):
    """Changes that are as likely on one trial as on another.

    Args:
        rate: The probability of a change after a trial, from 0 to 1.
        min_gap: The fewest trials from one change to the next; until then the hazard is 0. With 1 there is no wait.

    >>> ConstantHazard(0.1, min_gap=3).table().tolist()
    [0.0, 0.0, 0.1]
    """

    rate: float
    min_gap: int = 1

    def __post_init__(self) -> None:
        real("rate", self.rate, 0, 1)
        whole("min_gap", self.min_gap, 1, MAX_HAZARD_TABLE)

    def table(self) -> np.ndarray:
        return np.append(np.zeros(self.min_gap - 1), self.rate)


@dataclass(frozen=True)
class SigmoidHazard(_Hazard):
    """Changes that grow likelier as a run goes on: q(tau) = 1 / (1 + exp(-(`slope` * tau - `offset`))).

    Args:
        slope: How much the log-odds of a change rise with each trial, at least 0.
        offset: The log-odds against a change at run-length 0. The hazard is a half at `offset / slope`.
    """

    slope: float
    offset: float

    def __post_init__(self) -> None:
        real("slope", self.slope, 0)
        real("offset", self.offset)

    def table(self) -> np.ndarray:
        # The table ends where q reaches 1, or where a run that long is too rare for a float.
        for length in (128, 4096, MAX_HAZARD_TABLE):
            logit = self.slope * np.arange(length) - self.offset
            hazard = np.exp(-np.logaddexp(0, -logit))
            log_survival = -np.cumsum(np.logaddexp(0, logit))
            ended = (hazard == 1) | (log_survival < _LOG_SMALLEST_FLOAT) | (self.slope == 0)
            if ended.any():
                return hazard[: ended.argmax() + 1]
        raise ValueError(f"{self} still rises after {MAX_HAZARD_TABLE:,} trials, the limit")


@dataclass(frozen=True)
class TableHazard(_Hazard):
    """Any hazard that depends on the run-length alone: q(tau) = `values[tau]`.

    Args:
        values: The probability of a change after run-length 0, 1, and so on. The last holds from there on.
    """

    values: Sequence[float]

    def __post_init__(self) -> None:
        whole("the length of a hazard table", len(self.values), 1, MAX_HAZARD_TABLE)
        probabilities = tuple(real("a hazard", value, 0, 1) for value in self.values)
        object.__setattr__(self, "values", probabilities)

    def table(self) -> np.ndarray:
        return np.array(self.values)


Hazard = ConstantHazard | SigmoidHazard | TableHazard


def mean_interval(hazard: Hazard) -> float:
    """The mean number of trials from one change to the next."""
    table = hazard.table()
    reached = np.cumprod(np.append(1.0, 1 - table[:-1]))  # the chance that a run gets to each run-length
    if reached[-1] == 0:
        return float(reached.sum())
    if table[-1] == 0:
        return np.inf
    trials_from_last_entry = reached[-1] / table[-1]
    return float(reached[:-1].sum() + trials_from_last_entry)
