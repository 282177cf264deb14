"""RationalInattention: reward traded against the information in the click."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from agents.kernels import Aim, Belief, copy_to, fill, kernel, reciprocal, scale
from agents.parameters import Real, parameter
from agents.selection.base import Rule, Selector
from agents.selection.payoff import Payoff, expected_reward, payoff, soften
from cpenv import Task

COST = Real(1e-6, 1e9, search=(0.01, 100))


class Inattention(NamedTuple):
    cost: float
    payoff: Payoff
    mass: np.ndarray  # scratch, one for each pixel


@dataclass(frozen=True)
class RationalInattention(Selector):
    """Draws the click from a softmax of expected reward, over the whole screen.

    Args:
        cost: The softmax's temperature: the reward that a nat of information in the click costs.
    """

    cost: float = parameter(0.1, COST)

    def start(self, task: Task) -> Rule:
        return Rule(Inattention(self.cost, payoff(task), np.zeros(task.screen.n_pixels)), aim)

    @property
    def aiming_cost(self) -> float:
        """Its `cost`."""
        return self.cost


@kernel
def aim(tables: Inattention, belief: Belief) -> Aim:
    """p(c) is proportional to exp(r(c) / cost), over the whole screen."""
    first, values = expected_reward(tables.payoff, belief, tables.payoff.outer)
    best, whole = soften(values, len(tables.mass), tables.cost)
    fill(tables.mass, math.exp(-best / tables.cost) / whole)
    scale(values, reciprocal(whole))
    copy_to(tables.mass[first : first + len(values)], values)
    return Aim(0.0, tables.mass)
