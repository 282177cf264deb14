"""What the exact filter does with feedback: it rules out the states that would have given another."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from agents.compiler.stages import Stage, call
from agents.inference.grid import Grid, drop_below, restart, weigh, window
from agents.inference.hypotheses import RULED_OUT
from agents.inference.mixture import Mixture, normalise
from agents.kernels import Evidence, aligned_zeros, kernel, reciprocal, total
from agents.kernels.messages import Feedback
from agents.kernels.paying import Payer, payer
from agents.kernels.roles import HEAR
from cpenv import Task


class Listening(NamedTuple):
    """A grid, with what it needs to hear feedback."""

    grid: Grid
    payer: Payer
    positions: np.ndarray  # of the screen's pixels
    pixel_size: float
    possible: np.ndarray  # scratch, on the grid's window: 1 where the state would have given the feedback, or else 0


class _MixListening(NamedTuple):
    mixture: Mixture
    members: tuple[Stage, ...]


def listener(memory: Any, task: Task, hear: Callable) -> Stage:
    """For the exact filter of a task or a mix. The kernel `hear` fills `possible`, and ends with `rule_out`."""
    if isinstance(memory, Mixture):
        members = tuple(listener(member.update.tables, task, hear) for member in memory.members)
        return Stage(HEAR, _hear_in_mix, _MixListening(memory, members))
    screen = task.screen
    possible = aligned_zeros(len(memory.leaving))
    return Stage(HEAR, hear, Listening(memory, payer(task), screen.positions, float(screen.pixel_size), possible))


@kernel
def rule_out(grid: Grid, possible: np.ndarray) -> float:
    """p'(s, tau) = possible(s) p(s, tau). Returns their sum: the probability of the feedback.

    Feedback that the belief rules out restarts it from the possible states, if the stimulus is within reach of any.
    """
    if total(possible) == 0:
        return 0.0
    mass = grid.mass[0, : grid.n_rows[0]]
    normaliser = reciprocal(total(mass))
    for row in range(len(mass)):
        mass[row] = weigh(grid.joint[0, row, window(grid, 0)], possible, normaliser)
    probability = total(mass)
    if probability < RULED_OUT:
        restart(grid, 0, Evidence(0.0, grid.start[0], possible, True))
        return 0.0
    drop_below(grid, 0, 0.0)
    return probability


@kernel
def _hear_in_mix(listening: _MixListening, feedback: Feedback) -> float:
    """p'(task) is proportional to p(task) p(feedback | all before, task)."""
    mixture = listening.mixture
    probability = 0.0
    for number in range(len(mixture.weights)):
        chance = call(listening.members[number], feedback)
        probability += mixture.weights[number] * chance
        mixture.log_weights[number] += np.log(chance)
    normalise(mixture)
    return probability
