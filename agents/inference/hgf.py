"""HGF: the continuous two-level hierarchical Gaussian filter (Mathys et al., 2014), with the enhanced update."""

import math
from dataclasses import dataclass
from typing import Any

from agents.inference.learner import Learner
from agents.parameters import Real, parameter


@dataclass(frozen=True)
class HGF(Learner):
    """A Kalman filter whose log-volatility drifts, and is inferred too.

    Args:
        omega: The state's variance grows by exp(log-volatility + `omega`) noise variances a trial, and the
            log-volatility starts at 1. From -50 to 50; by default -1.
        meta_omega: The variance of the log-volatility grows by exp(`meta_omega`) a trial. From -50 to 50; by
            default -4.
    """

    assumes_gaussian_noise = True
    updated_variables = ("log_volatility", "log_volatility_variance", "variance", "volatility")
    omega: float = parameter(-1.0, Real(-50, 50, search=(-12, 8), scale="linear"))
    meta_omega: float = parameter(-4.0, Real(-50, 50, search=(-12, 4), scale="linear"))

    def begin(self: Any) -> None:
        self.variance = self.noise_variance
        self.log_volatility = 1.0
        self.log_volatility_variance = 0.1

    def update(self: Any, error: float) -> float:
        before = self.variance
        noise = self.noise_variance
        volatility = noise * math.exp(self.log_volatility + self.omega)
        predicted = before + volatility
        gain = predicted / (predicted + noise)
        self.variance = gain * noise
        spread = self.variance + (gain * error) ** 2

        doubt = self.log_volatility_variance + math.exp(self.meta_omega)
        self.log_volatility += doubt * (volatility / predicted) * (spread / predicted - 1) / 2
        # The enhanced update takes the precision at the new mean.
        self.volatility = noise * math.exp(self.log_volatility + self.omega)
        weight = 1 / (1 + before / self.volatility)
        surprise = spread / (before + self.volatility) - 1
        precision_gained = max(0.0, weight * (weight + (2 * weight - 1) * surprise) / 2)
        self.log_volatility_variance = 1 / (1 / doubt + precision_gained)
        return gain * error
