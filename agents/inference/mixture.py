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
        """Each part of the members' summaries, averaged by their weights."""
        summaries = [member.update.tables.summary() for member in self.members]
        return [self.weights @ np.array(of_each_member) for of_each_member in zip(*summaries, strict=True)]


def mixture_filter(mix: TaskMix, start: Callable[[Task], Filter]) -> Filter:
    """`start` gives a member's exact filter, on a grid."""
    n_rows = sum(len(task.hazard_table) + 1 for task in mix.tasks)
    check_memory(n_rows * mix.screen.n_pixels)
    members = []
    for task, probability in zip(mix.tasks, mix.probabilities, strict=True):
        members.append(_member(task, start(task), probability))
    mixture = Mixture(
        members=tuple(members),
        ruler=sensing.ruler(mix.screen),
        clipped=getattr(mix.noise, "clipped", False),
        log_weights=np.log(mix.probabilities),
        weights=mix.probabilities,
        scratch=aligned_zeros(mix.screen.n_pixels),
    )
    return Filter(mixture, update, belief, no_copies)


def _member(task: Task, exact: Filter, probability: float) -> Member:
    sensor = sensing.sensor(task)
    log_no_oddball = math.log1p(-task.oddball)
    return Member(
        observe=Stage(OBSERVE, sensing.observer(task), sensor),
        update=Stage(UPDATE, exact.update, exact.memory),
        believe=Stage(BELIEVE, exact.belief, exact.memory),
        explained=exact.memory.explained,
        impossible=sensor.impossible,
        log_prior=math.log(probability),
        log_scale=log_no_oddball + math.log(sensing.form(task).peak),
        log_edge_scale=log_no_oddball,
        n_states=sensor.last_state - sensor.first_state + 1,
    )


@kernel
def update(mixture: Mixture, evidence: Evidence, rng: Generator) -> None:
    """p'(task) is proportional to p(task) p(x | the stimuli before, task)."""
    log_weights = mixture.log_weights
    ruler = mixture.ruler
    at_edge = mixture.clipped and sensing.at_edge(ruler.extent, evidence.stimulus)
    for number in range(len(log_weights)):
        member = mixture.members[number]
        members_evidence = call(member.observe, ruler.low + evidence.stimulus * ruler.pixel_size, evidence.first)
        call(member.update, members_evidence, rng)
        if evidence.first:
            log_weights[number] = member.log_prior
            chance = total(members_evidence.likelihood) / member.n_states
        else:
            chance = member.explained[0]
        if member.impossible[0]:
            chance = 0.0
        log_scale = member.log_edge_scale if at_edge else member.log_scale
        log_weights[number] += np.log(chance) + log_scale
    normalise(mixture)


@kernel
def normalise(mixture: Mixture) -> None:
    """Set the `weights` from the `log_weights`."""
    log_weights = mixture.log_weights
    best = -math.inf
    for number in range(len(log_weights)):
        best = max(best, log_weights[number])
    for number in range(len(log_weights)):
        if best > -math.inf:
            log_weights[number] -= best
        else:  # every member is ruled out, so all begin again
            log_weights[number] = mixture.members[number].log_prior
        mixture.weights[number] = math.exp(log_weights[number])
    scale(mixture.weights, 1 / total(mixture.weights))


@kernel
def belief(mixture: Mixture, copy: int, evidence: Evidence, buffer: np.ndarray) -> Belief:
    """p(s) = sum over tasks of p(task) p(s | task)."""
    fill(buffer, 0.0)
    for number in range(len(mixture.weights)):
        if mixture.weights[number] > _NEGLIGIBLE:
            members_belief = call(mixture.members[number].believe, 0, evidence, mixture.scratch)
            start = members_belief.start
            mass = members_belief.mass
            add_scaled(buffer[start : start + len(mass)], mass, mixture.weights[number])
    return Belief(0, buffer, evidence.stimulus)
