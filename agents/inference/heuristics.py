"""Rules of thumb, which hold one estimate of the state and no posterior."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from agents.engine.sensing import observe_position
from agents.inference.base import Filter, Inference
from agents.kernels import Belief, Evidence, fill, kernel, total
from agents.parameters import Real, Whole, parameter
from cpenv import Task


class Estimate(NamedTuple):
    position: np.ndarray  # (1,)
    n_seen: np.ndarray  # (1,): how many stimuli it rests on
    values: np.ndarray  # the rule's own numbers


@dataclass(frozen=True)
class Heuristic(Inference):
    """Alone it clicks its estimate. With `NoisyMax` it aims at the nearest pixel."""

    def observer(self, task: Task) -> Callable:
        return observe_position


def estimate_filter(update: Callable, *values: float) -> Filter:
    return Filter(Estimate(np.zeros(1), np.zeros(1), np.array(values, float)), update, _point_mass, _no_copies)


@dataclass(frozen=True)
class Follow(Heuristic):
    """Clicks on the stimulus."""

    def start(self, task: Task, n_copies: int) -> Filter:
        return estimate_filter(_delta_rule, 1.0)


@dataclass(frozen=True)
class DeltaRule(Heuristic):
    """Moves a fixed share of the way to each stimulus."""

    rate: float = parameter(0.5, Real(0, 1, search=(0.01, 1), scale="linear"))

    def start(self, task: Task, n_copies: int) -> Filter:
        return estimate_filter(_delta_rule, self.rate)


@dataclass(frozen=True)
class MovingAverage(Heuristic):
    """Averages the last `window` stimuli."""

    window: int = parameter(3, Whole(10_000, candidates=tuple(range(1, 21))))

    def start(self, task: Task, n_copies: int) -> Filter:
        return estimate_filter(_moving_average, *np.zeros(self.window))


@dataclass(frozen=True)
class Random(Heuristic):
    """Clicks on any pixel, with equal probability."""

    def start(self, task: Task, n_copies: int) -> Filter:
        return estimate_filter(_delta_rule, 1.0)._replace(belief=_uniform)


@kernel
def _delta_rule(estimate: Estimate, evidence: Evidence, rng: Generator) -> None:
    rate = 1.0 if evidence.first else estimate.values[0]
    estimate.position[0] = (1 - rate) * estimate.position[0] + rate * evidence.stimulus


@kernel
def _moving_average(estimate: Estimate, evidence: Evidence, rng: Generator) -> None:
    recent, n_seen = estimate.values, 0 if evidence.first else int(estimate.n_seen[0])
    recent[n_seen % len(recent)] = evidence.stimulus
    estimate.n_seen[0] = n_seen + 1
    held = recent[: n_seen + 1]
    estimate.position[0] = total(held) / len(held)


@kernel
def _point_mass(estimate: Estimate, copy: int, evidence: Evidence, buffer: np.ndarray) -> Belief:
    position = min(max(estimate.position[0], 0.0), len(buffer) - 1.0)
    buffer[0] = 1.0
    return Belief(round(position), buffer[:1], position)


@kernel
def _uniform(estimate: Estimate, copy: int, evidence: Evidence, buffer: np.ndarray) -> Belief:
    fill(buffer, 1 / len(buffer))
    return Belief(0, buffer, 0.0)


@kernel
def _no_copies(estimate: Estimate, source: int, target: int) -> None:
    """Heuristics are deterministic, so their likelihood runs a single copy."""
