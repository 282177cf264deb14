"""VolatileKalman: the volatile Kalman filter of Piray and Daw (2020)."""

from dataclasses import dataclass
from typing import Any

from agents.inference.kalman import VOLATILITY
from agents.inference.learner import Learner
from agents.parameters import Real, parameter


@dataclass(frozen=True)
class VolatileKalman(Learner):
    """A Kalman filter whose volatility starts at `drift` noise variances, and is learned at `volatility_rate`.

    Args:
        drift: The variance of the state's step over that of the noise, as first believed. At least 0; by default 0.25.
        volatility_rate: The share of the way that the volatility moves to each trial's expected squared step, from
            0 to 1. By default 0.1. At 0 the model is `Kalman`.
    """

    assumes_gaussian_noise = True
    updated_variables = ("variance", "volatility")
    drift: float = parameter(0.25, VOLATILITY)
    volatility_rate: float = parameter(0.1, Real(0, 1, search=(0.001, 0.999), scale="logit"))

    def begin(self: Any) -> None:
        self.variance = self.noise_variance
        self.volatility = self.drift * self.noise_variance

    def update(self: Any, error: float) -> float:
        before = self.variance
        predicted = before + self.volatility
        gain = predicted / (predicted + self.noise_variance)
        self.variance = (1 - gain) * predicted
        squared_step = (gain * error) ** 2 + self.variance + before - 2 * (1 - gain) * before
        self.volatility += self.volatility_rate * (squared_step - self.volatility)
        return gain * error
