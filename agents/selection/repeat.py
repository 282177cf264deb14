"""The optional repeat stage: before aiming anew, the last click may simply be made again."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

from agents.kernels import Aim, Belief, kernel, largest
from agents.kernels.geometry import Extent, extent, planned_step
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
        """A rule whose kernel maps (tables, belief, aim, last click) to the probability of repeating."""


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


class Inertia(NamedTuple):
    base_rate: float
    decay: float  # for a pixel
    extent: Extent


@dataclass(frozen=True)
class SmallStepRepeat(Repeat):
    """Skips small steps: logit p(repeat) = logit `base_rate` - `decay` times the planned step, in task units."""

    base_rate: float = parameter(0.5, _RATE)
    decay: float = parameter(
        0.2, Real(0, math.inf, search=lambda task: (0, 1.5 / task.screen.pixel_size), scale="root")
    )

    def start(self, task: Task, selector: Selector) -> Rule:
        return Rule(Inertia(self.base_rate, self.decay * task.screen.pixel_size, extent(task.screen)), _small_step)


@kernel
def _small_step(inertia: Inertia, belief: Belief, aim: Aim, last: float) -> float:
    if inertia.base_rate == 1:
        return 1.0
    odds = (
        inertia.base_rate / (1 - inertia.base_rate) * math.exp(-inertia.decay * planned_step(inertia.extent, aim, last))
    )
    return odds / (1 + odds)


@kernel
def _fixed(probability: float, belief: Belief, aim: Aim, last: float) -> float:
    return probability


@kernel
def _inattentive(tables: Reluctance, belief: Belief, aim: Aim, last: float) -> float:
    """logit p(repeat) = logit base_rate - (V - r(last)) / cost.

    V is what aiming anew is worth: psi ln mean exp(r / psi) for a selector with the cost psi, else max r.
    """
    if tables.base_rate in (0.0, 1.0):
        return tables.base_rate
    first, values = expected_reward(tables.payoff, belief, tables.payoff.outer)
    staying = values[round(last) - first] if 0 <= round(last) - first < len(values) else 0.0
    moving = largest(values)
    if tables.aiming_cost > 0:
        n_pixels = len(tables.payoff.values)
        moving += tables.aiming_cost * math.log(soften(values, n_pixels, tables.aiming_cost)[1] / n_pixels)
    return 1 / (1 + (1 / tables.base_rate - 1) * math.exp((moving - staying) / tables.cost))
