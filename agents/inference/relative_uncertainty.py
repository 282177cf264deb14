"""RelativeUncertainty: the reduced Bayesian model as Bruckner, Nassar, Li and Eppinger (2020) fit it."""

import math
from dataclasses import dataclass
from typing import Any

from agents.inference.heuristics import HAZARD
from agents.inference.learner import Learner
from agents.parameters import Real, parameter


@dataclass(frozen=True)
class RelativeUncertainty(Learner):
    """Learns faster after a likely change, and while its estimate is uncertain.

    Args:
        hazard: The probability of a change on a trial, as the model believes it, from 0 to 1. By default 0.1.
        sensitivity: How much the size of an error counts as evidence of a change, from 0, not at all, to 1, which
            is normative and the default.
        underestimation: After each trial the estimate's variance is divided by exp(`underestimation`). From -100
            to 100; 0 is normative and the default.
    """

    assumes_gaussian_noise = True
    updated_variables = ("change_probability", "relative_uncertainty", "variance")
    hazard: float = parameter(0.1, HAZARD)
    sensitivity: float = parameter(1.0, Real(0, 1, search=(0.001, 1), scale="linear"))
    underestimation: float = parameter(0.0, Real(-100, 100, search=(-2, 15), scale="linear"))

    def begin(self: Any) -> None:
        self.variance = self.noise_variance

    def update(self: Any, error: float) -> float:
        noise = self.noise_variance
        spread = self.variance + noise
        k = self.variance / spread
        self.relative_uncertainty = k
        # The logarithm of how much likelier the error is without a change than after one.
        evidence = math.log(self.jump_range) - 0.5 * (error**2 / spread + math.log(2 * math.pi * spread))
        stayed = (1 - self.hazard) * math.exp(self.sensitivity * evidence)
        change = self.hazard / (self.hazard + stayed) if self.hazard else 0.0
        self.change_probability = change
        mixture = change * noise + (1 - change) * k * noise + change * (1 - change) * ((1 - k) * error) ** 2
        self.variance = mixture / math.exp(self.underestimation)
        return (change + (1 - change) * k) * error
