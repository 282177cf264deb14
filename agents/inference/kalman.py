"""Kalman: exact for a drifting state, away from the edges."""

from dataclasses import dataclass
from typing import Any

from agents.inference.learner import Learner
from agents.parameters import Real, parameter

VOLATILITY = Real(0, 1e9, search=(1e-3, 1e3))


@dataclass(frozen=True)
class Kalman(Learner):
    """Believes that the state drifts, by a variance of `drift` noise variances a trial.

    Args:
        drift: The variance of the state's step over that of the noise, at least 0. By default 0.25.
    """

    updated_variables = ("variance",)
    drift: float = parameter(0.25, VOLATILITY)

    def begin(self: Any) -> None:
        self.variance = self.noise_variance

    def update(self: Any, error: float) -> float:
        predicted = self.variance + self.drift * self.noise_variance
        gain = predicted / (predicted + self.noise_variance)
        self.variance = (1 - gain) * predicted
        return gain * error
