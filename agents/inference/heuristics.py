"""Rules of thumb, which hold one estimate of the state and no posterior."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

import numpy as np
from numpy.random import Generator

from agents.inference.base import Filter, Inference, no_copies
from agents.kernels import Belief, Evidence, fill, kernel, total
from agents.kernels.geometry import Extent, extent, near, nearest_pixel, onto
from agents.kernels.sensing import Ruler, observe_position, ruler
from agents.parameters import Real, Whole, parameter
from agents.selection.base import Rule, Selector
from agents.selection.maximum import Max, aim_at_estimate
from agents.selection.sampling import Sampling
from cpenv import Task

HAZARD = Real(0, 1, search=(0.001, 0.999), scale="logit")
Numbers = TypeVar("Numbers")


class Estimate(NamedTuple, Generic[Numbers]):
    position: np.ndarray  # (1,); on a circle it may have made whole turns
    extent: Extent
    rule: Numbers  # the rule's own parameters and memory


class Rate(NamedTuple):
    rate: np.ndarray  # (1,)


class Recent(NamedTuple):
    stimuli: np.ndarray  # a ring
    n_seen: np.ndarray  # (1,)


@dataclass(frozen=True)
class Heuristic(Inference):
    """Alone it clicks its estimate. With `NoisyMax` it aims at the nearest pixel."""

    implied_selector = Max()
    smooth = True
    assumes_gaussian_noise: ClassVar[bool] = False
    can_anchor: ClassVar[bool] = True  # its next estimate starts from this one

    def sensor(self, task: Task) -> Ruler:
        return ruler(task.screen)

    def observer(self, task: Task) -> Callable:
        return observe_position

    def refusal(self, task: Task) -> str | None:
        if self.assumes_gaussian_noise and task.noise.binary:
            return "it takes the noise as Gaussian, and these stimuli are 0 or 1"
        return None

    def describe(self, memory: Any, task: Task) -> dict[str, float]:
        return {"estimate": task.screen.low + memory.position[0] * task.screen.pixel_size}

    def check_selector(self, selector: Selector) -> None:
        if not isinstance(selector, Max):
            raise ValueError(
                f"{type(self).__name__} has no posterior for {type(selector).__name__}. Valid choices: Max, NoisyMax, "
                "GrowingNoiseMax, AnchoredMax"
            )
        if not self.can_anchor:
            super().check_selector(selector)

    def aiming(self, task: Task, selector: Selector) -> Rule:
        return Rule(0, aim_at_estimate)


def estimate_filter(task: Task, update: Callable, rule: tuple) -> Filter:
    """A filter whose belief is a point at the estimate. `rule` holds the numbers that `update` needs."""
    return Filter(Estimate(np.zeros(1), extent(task.screen), rule), update, _point_mass, no_copies)


@dataclass(frozen=True)
class Follow(Heuristic):
    """Clicks on the stimulus."""

    def start(self, task: Task, n_copies: int) -> Filter:
        return estimate_filter(task, _delta_rule, Rate(np.ones(1)))


@dataclass(frozen=True)
class DeltaRule(Heuristic):
    """Moves the share `rate` of the way to each stimulus.

    Args:
        rate: The learning rate, from 0 to 1. By default 0.5. A block's first estimate is its first stimulus.
    """

    rate: float = parameter(0.5, Real(0, 1, search=(0.01, 1), scale="linear"))

    def start(self, task: Task, n_copies: int) -> Filter:
        return estimate_filter(task, _delta_rule, Rate(np.full(1, self.rate)))

    def take_over(self, memory: Any, task: Task) -> bool:
        if not self.is_built_in():  # a subclass may hold more
            return False
        memory.rule.rate[0] = self.rate
        return True


@dataclass(frozen=True)
class MovingAverage(Heuristic):
    """Averages the last `window` stimuli.

    Args:
        window: How many stimuli count, from 1 to 10,000. By default 3. Until it has seen so many, all count.
    """

    can_anchor = False
    window: int = parameter(3, Whole(10_000, candidates=tuple(range(1, 21))))

    def start(self, task: Task, n_copies: int) -> Filter:
        return estimate_filter(task, _moving_average, Recent(np.zeros(self.window), np.zeros(1, np.int64)))


@dataclass(frozen=True)
class Random(Heuristic):
    """Clicks on any pixel, with equal probability."""

    always_draws = True
    can_anchor = False

    def describe(self, memory: Any, task: Task) -> dict[str, float]:
        return {"estimate": np.nan}

    def aiming(self, task: Task, selector: Selector) -> Rule:
        return Sampling().start(task)

    def start(self, task: Task, n_copies: int) -> Filter:
        return estimate_filter(task, _delta_rule, Rate(np.ones(1)))._replace(belief=_uniform)


@kernel
def seen(estimate: Estimate, evidence: Evidence) -> float:
    """The stimulus, the short way round from the estimate."""
    return evidence.stimulus if evidence.first else near(estimate.extent, evidence.stimulus, estimate.position[0])


@kernel
def _delta_rule(estimate: Estimate[Rate], evidence: Evidence, rng: Generator) -> None:
    rate = 1.0 if evidence.first else estimate.rule.rate[0]
    estimate.position[0] = (1 - rate) * estimate.position[0] + rate * seen(estimate, evidence)


@kernel
def _moving_average(estimate: Estimate[Recent], evidence: Evidence, rng: Generator) -> None:
    recent = estimate.rule.stimuli
    n_seen = 0 if evidence.first else estimate.rule.n_seen[0]
    recent[n_seen % len(recent)] = seen(estimate, evidence)
    estimate.rule.n_seen[0] = n_seen + 1
    held = recent[: n_seen + 1]
    estimate.position[0] = total(held) / len(held)


@kernel
def _point_mass(estimate: Estimate, copy: int, evidence: Evidence, buffer: np.ndarray) -> Belief:
    position = onto(estimate.extent, estimate.position[0])
    buffer[0] = 1.0
    return Belief(nearest_pixel(estimate.extent, position), buffer[:1], position)


@kernel
def _uniform(estimate: Estimate, copy: int, evidence: Evidence, buffer: np.ndarray) -> Belief:
    fill(buffer, 1 / len(buffer))
    return Belief(0, buffer, evidence.stimulus)
