"""Sampling, NoisySampling and KappaSampling: a click drawn from the posterior."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from agents.kernels import Aim, Belief, kernel, largest, reciprocal, scale, total
from agents.parameters import Real, parameter
from agents.selection.base import MOTOR_NOISE, Rule, Selector
from cpenv import Task


class Power(NamedTuple):
    kappa: float
    mass: np.ndarray  # scratch


@dataclass(frozen=True)
class Sampling(Selector):
    """Draws the click from the posterior."""

    def start(self, task: Task) -> Rule:
        return Rule(Power(1.0, np.zeros(0)), aim)


@dataclass(frozen=True)
class NoisySampling(Sampling):
    """Sampling, with Gaussian motor noise.

    Args:
        sigma: The noise's sd, in task units.
    """

    sigma: float = parameter(0.193, MOTOR_NOISE)


@dataclass(frozen=True)
class KappaSampling(Selector):
    """Draws the click from the posterior raised to a power.

    Args:
        kappa: The power. At 1 this is `Sampling`, and a large one clicks the posterior's mode.
    """

    kappa: float = parameter(2.0, Real(1e-6, 1e9, search=(0.05, 1000)))

    def start(self, task: Task) -> Rule:
        return Rule(Power(self.kappa, np.zeros(task.screen.n_pixels)), aim)


@kernel
def aim(power: Power, belief: Belief) -> Aim:
    """p(c) is proportional to p(s = c) ** kappa."""
    if power.kappa == 1:
        return Aim(float(belief.start), belief.mass)
    mass = power.mass[: len(belief.mass)]
    peak = largest(belief.mass)
    for c in range(len(mass)):
        mass[c] = (belief.mass[c] / peak) ** power.kappa if belief.mass[c] > 0 else 0.0
    scale(mass, reciprocal(total(mass)))
    return Aim(float(belief.start), mass)
