"""Cusum and TunedAverage: the cheap ways to use a long memory. A spec tunes both to its task."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from agents.inference.learner import Learner
from agents.parameters import Real, parameter


@dataclass(frozen=True)
class Cusum(Learner):
    """An average that restarts when a CUSUM test fires. In a spec, it is tuned to the task.

    To each side, the test sums the errors beyond an allowance, and never falls below 0. When a sum passes the
    threshold, the change is dated to when that sum left 0, and the average restarts from the stimuli since then.

    Args:
        allowance: What each error is forgiven, in noise sd. By default 0.5.
        threshold: The sum at which the test fires, in noise sd. By default 4.
    """

    updated_variables = ("count",)
    allowance: float = parameter(0.5, Real(0, 1e9, search=(0.01, 4)))
    threshold: float = parameter(4.0, Real(0, 1e9, search=(0.1, 50)))

    def begin(self: Any) -> None:
        self.count = 1.0
        # For a rise and for a fall: the test's sum, the stimuli since it left 0, and their mean less the estimate.
        self.sums = np.zeros(2)
        self.n_since = np.zeros(2)
        self.mean_since = np.zeros(2)

    def update(self: Any, error: float) -> float:
        surprise = error / math.sqrt(self.noise_variance)
        for side in range(2):
            excess = (surprise if side == 0 else -surprise) - self.allowance
            self.n_since[side] = self.n_since[side] + 1 if self.sums[side] > 0 else 1.0
            self.mean_since[side] += (error - self.mean_since[side]) / self.n_since[side]
            self.sums[side] = max(self.sums[side] + excess, 0.0)

        leading = 0 if self.sums[0] > self.sums[1] else 1
        if self.sums[leading] > self.threshold:
            self.count = self.n_since[leading]
            self.sums[0] = 0.0
            self.sums[1] = 0.0
            return self.mean_since[leading]
        self.count += 1
        step = error / self.count
        self.mean_since[0] -= step
        self.mean_since[1] -= step
        return step


@dataclass(frozen=True)
class TunedAverage(Learner):
    """A running average that forgets at the pace that earns most in the task.

    It is the plain mean of the first stimuli, and from then on a delta rule with the rate 1 / `span`. Only a spec is
    tuned, so the class is not public.
    """

    updated_variables = ("count",)
    span: float = parameter(10.0, Real(1, 1e9, search=(1, 1000)))

    def begin(self: Any) -> None:
        self.count = 1.0

    def update(self: Any, error: float) -> float:
        self.count = min(self.count + 1, self.span)
        return error / self.count
