"""The exact filter of a mix: one filter for each member, weighted by how well it has predicted all stimuli so far."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from agents.compiler.stages import Stage, call
from agents.inference.base import Filter, check_memory, no_copies
from agents.kernels import Belief, Evidence, add_scaled, aligned_zeros, fill, kernel, scale, sensing, total
from agents.kernels.roles import BELIEVE, OBSERVE, UPDATE
from cpenv import Task, TaskMix

_NEGLIGIBLE = 1e-17  # a member this light is still updated, but adds nothing to the belief


class Member(NamedTuple):
    observe: Stage
    update: Stage
    believe: Stage
    explained: np.ndarray  # the array of its grid
    impossible: np.ndarray  # the array of its sensor
    log_prior: float
    log_scale: float  # turns its likelihood into a true density
    log_edge_scale: float  # or, for a clipped stimulus, into a probability
    n_states: int


class Mixture(NamedTuple):
    members: tuple[Member, ...]
    ruler: sensing.Ruler
    clipped: bool
    log_weights: np.ndarray
    weights: np.ndarray
    scratch: np.ndarray

    def summary(self) -> list[Any]:
        each = zip(*(member.update.tables.summary() for member in self.members), strict=True)
        return [self.weights @ np.array(values) for values in each]


def mixture_filter(mix: TaskMix, start: Callable[[Task], Filter]) -> Filter:
    """`start` gives a member's exact filter, on a grid."""
    check_memory(sum(len(task.hazard_table) + 1 for task in mix.tasks) * mix.screen.n_pixels)
    members = []
    for task, probability in zip(mix.tasks, mix.probabilities, strict=True):
        own, sensor, usual = start(task), sensing.sensor(task), math.log1p(-task.oddball)
        member = Member(
            observe=Stage(OBSERVE, sensing.observer(task), sensor),
            update=Stage(UPDATE, own.update, own.memory),
            believe=Stage(BELIEVE, own.belief, own.memory),
            explained=own.memory.explained,
            impossible=sensor.impossible,
            log_prior=math.log(probability),
            log_scale=usual + math.log(sensing.form(task).peak),
            log_edge_scale=usual,
            n_states=sensor.last_state - sensor.first_state + 1,
        )
        members.append(member)
    weights, clipped = mix.probabilities, getattr(mix.noise, "clipped", False)
    mixture = Mixture(
        tuple(members), sensing.ruler(mix.screen), clipped, np.log(weights), weights, aligned_zeros(mix.screen.n_pixels)
    )
    return Filter(mixture, update, belief, no_copies)


@kernel
def update(mixture: Mixture, evidence: Evidence, rng: Generator) -> None:
    """p'(task) is proportional to p(task) p(x | the stimuli before, task)."""
    logs, ruler, best = mixture.log_weights, mixture.ruler, -math.inf
    at_edge = mixture.clipped and sensing.at_edge(ruler.extent, evidence.stimulus)
    for number in range(len(logs)):
        member = mixture.members[number]
        own = call(member.observe, ruler.low + evidence.stimulus * ruler.pixel_size, evidence.first)
        call(member.update, own, rng)
        chance = total(own.likelihood) / member.n_states if evidence.first else member.explained[0]
        logs[number] = member.log_prior if evidence.first else logs[number]
        logs[number] += np.log(0.0 if member.impossible[0] else chance) + (
            member.log_edge_scale if at_edge else member.log_scale
        )
        best = max(best, logs[number])
    for number in range(len(logs)):  # if every member rules the stimulus out, all begin again
        logs[number] = logs[number] - best if best > -math.inf else mixture.members[number].log_prior
        mixture.weights[number] = math.exp(logs[number])
    scale(mixture.weights, 1 / total(mixture.weights))


@kernel
def belief(mixture: Mixture, copy: int, evidence: Evidence, buffer: np.ndarray) -> Belief:
    """p(s) = sum over tasks of p(task) p(s | task)."""
    fill(buffer, 0.0)
    for number in range(len(mixture.weights)):
        if mixture.weights[number] > _NEGLIGIBLE:
            own = call(mixture.members[number].believe, 0, evidence, mixture.scratch)
            add_scaled(buffer[own.start : own.start + len(own.mass)], own.mass, mixture.weights[number])
    return Belief(0, buffer, evidence.stimulus)
