"""The optional repeat stage: before aiming anew, the last click may simply be made again."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

from agents.kernels import Belief, kernel, largest
from agents.parameters import Part, Real, parameter
from agents.selection.base import Rule, Selector
from agents.selection.payoff import Payoff, expected_reward, payoff, soften
from agents.selection.rational_inattention import COST, RationalInattention
from cpenv import Task

_RATE = Real(0, 1, search=(0.001, 0.999), scale="logit")


@dataclass(frozen=True)
class Repeat(Part, ABC):
    @abstractmethod
    def start(self, task: Task, selector: Selector) -> Rule:
        """A rule whose kernel maps (tables, belief, last pixel) to the probability of repeating."""


@dataclass(frozen=True)
class FixedRepeat(Repeat):
    """Repeats the last click with a fixed `probability`."""

    probability: float = parameter(0.2, _RATE)

    def start(self, task: Task, selector: Selector) -> Rule:
        return Rule(self.probability, _fixed)


class Reluctance(NamedTuple):
    cost: float
    base_rate: float
    aiming_cost: float
    payoff: Payoff


@dataclass(frozen=True)
class InattentiveRepeat(Repeat):
    """Repeats at `base_rate` when moving gains nothing, and less the more it gains against `cost`."""

    cost: float = parameter(0.2, COST, label="repeat_cost")
    base_rate: float = parameter(0.2, _RATE)

    def start(self, task: Task, selector: Selector) -> Rule:
        aiming_cost = selector.cost if isinstance(selector, RationalInattention) else 0.0
        return Rule(Reluctance(self.cost, self.base_rate, aiming_cost, payoff(task)), _inattentive)


@kernel
def _fixed(probability: float, belief: Belief, last: int) -> float:
    return probability


@kernel
def _inattentive(tables: Reluctance, belief: Belief, last: int) -> float:
    """logit p(repeat) = logit base_rate - (V - r(last)) / cost.

    V is what aiming anew is worth: psi ln mean exp(r / psi) for a selector with the cost psi, else max r.
    """
    if tables.base_rate in (0.0, 1.0):
        return tables.base_rate
    first, values = expected_reward(tables.payoff, belief, tables.payoff.outer)
    staying = values[last - first] if 0 <= last - first < len(values) else 0.0
    moving = largest(values)
    if tables.aiming_cost > 0:
        n_pixels = len(tables.payoff.values)
        moving += tables.aiming_cost * math.log(soften(values, n_pixels, tables.aiming_cost)[1] / n_pixels)
    return 1 / (1 + (1 / tables.base_rate - 1) * math.exp((moving - staying) / tables.cost))
