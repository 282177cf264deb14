"""The optional repeat stage: before aiming anew, the last click may simply be made again."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

from agents.kernels import Aim, Belief, kernel, largest
from agents.kernels.geometry import Extent, extent, planned_step
from agents.parameters import ParameterRole, Part, Real, parameter
from agents.selection.base import Rule, Selector
from agents.selection.payoff import Payoff, expected_reward, payoff, soften
from agents.selection.rational_inattention import COST
from cpenv import Task

_RATE = Real(0, 1, search=(0.001, 0.999), scale="logit")
_DECAY = Real(0, math.inf, search=lambda task: (0, 1.5 / task.screen.pixel_size), scale="root")


@dataclass(frozen=True)
class Repeat(Part, ABC):
    """Gives the probability of making the last click again."""

    @abstractmethod
    def start(self, task: Task, selector: Selector) -> Rule:
        """Get ready to decide on repeats.

        Args:
            task: The task that the agent believes in.
            selector: What aims the click if it is not a repeat.

        Returns:
            A rule whose kernel maps (tables, belief, aim, last click) to the probability of repeating.
        """

    @classmethod
    def parameter_roles(cls) -> dict[str, ParameterRole]:
        """What a search needs to know of its parameters, beside their domains.

        Returns:
            The role of each parameter, by name. All are of the response.
        """
        return dict.fromkeys(cls.domains(), ParameterRole.RESPONSE)


@dataclass(frozen=True)
class FixedRepeat(Repeat):
    """Repeats the last click by chance, whatever the belief.

    Args:
        probability: Of a repeat, on each trial that has a last click.
    """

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
    """Repeats the last click less often, the more reward a new one would gain.

    Args:
        cost: The gain in expected reward that lowers the logit of a repeat by 1. A table of fits calls it
            `repeat_cost`.
        base_rate: The probability of a repeat when moving gains nothing.
    """

    cost: float = parameter(0.2, COST, label="repeat_cost")
    base_rate: float = parameter(0.2, _RATE)

    def start(self, task: Task, selector: Selector) -> Rule:
        return Rule(Reluctance(self.cost, self.base_rate, selector.aiming_cost, payoff(task)), _inattentive)


class Inertia(NamedTuple):
    base_rate: float
    decay: float  # for a pixel
    extent: Extent


@dataclass(frozen=True)
class SmallStepRepeat(Repeat):
    """Skips small steps: logit p(repeat) = logit `base_rate` - `decay` times the planned step from the last click.

    Args:
        base_rate: The probability of a repeat when the planned step is 0.
        decay: What its logit loses for each task unit of the step.
    """

    base_rate: float = parameter(0.5, _RATE)
    decay: float = parameter(0.2, _DECAY)

    def start(self, task: Task, selector: Selector) -> Rule:
        return Rule(Inertia(self.base_rate, self.decay * task.screen.pixel_size, extent(task.screen)), _small_step)


@kernel
def _small_step(inertia: Inertia, belief: Belief, aim: Aim, last: float) -> float:
    if inertia.base_rate == 1:
        return 1.0
    step = planned_step(inertia.extent, aim, last)
    odds = inertia.base_rate / (1 - inertia.base_rate) * math.exp(-inertia.decay * step)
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
    last_index = round(last) - first
    staying = values[last_index] if 0 <= last_index < len(values) else 0.0
    moving = largest(values)
    if tables.aiming_cost > 0:
        n_pixels = len(tables.payoff.values)
        _, whole = soften(values, n_pixels, tables.aiming_cost)
        moving += tables.aiming_cost * math.log(whole / n_pixels)
    return 1 / (1 + (1 / tables.base_rate - 1) * math.exp((moving - staying) / tables.cost))
