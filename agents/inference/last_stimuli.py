"""LastStimuli: the most that a frame stack can know."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from agents.compiler.stages import Stage, call
from agents.inference import optimal
from agents.inference.base import Filter, Nested, no_copies
from agents.inference.grid import Grid, add_row, window
from agents.inference.hypotheses import grid_filter
from agents.inference.mixture import mixture_filter
from agents.kernels import Belief, Evidence, add_scaled, kernel, scale, sensing
from agents.kernels.roles import BELIEVE, OBSERVE, UPDATE
from agents.parameters import Whole, parameter
from cpenv import Task, TaskMix


class Opening(NamedTuple):
    """How a filter begins that joins a block part-way."""

    midstream: np.ndarray  # (1,)
    run_lengths: np.ndarray  # their long-run probabilities


class FrameStack(NamedTuple):
    observe: Stage
    update: Stage
    believe: Stage
    ruler: sensing.Ruler
    stimuli: np.ndarray  # a ring, in task units
    n_seen: np.ndarray  # (1,)
    midstream: np.ndarray

    def summary(self) -> Any:
        return self.update.tables.summary()


@dataclass(frozen=True)
class LastStimuli(Nested):
    """The exact filter on the last `window` stimuli alone, at `window` times its cost.

    Before them it takes the state as uniform, and the run-length as it is in the long run.

    Args:
        window: How many stimuli it remembers, from 1 to 1,000. By default 16.
    """

    window: int = parameter(16, Whole(1000, candidates=(1, 2, 3, 4, 6, 8, 12, 16)))

    def refusal(self, task: Task) -> str | None:
        return None

    def start(self, task: Task, n_copies: int) -> Filter:
        exact = optimal.OptimalInference()
        midstream = np.zeros(1, bool)  # shared by the stack, which sets it, and the filter inside
        inner = _joining(task, midstream)
        stack = FrameStack(
            observe=Stage(OBSERVE, exact.observer(task), exact.sensor(task)),
            update=Stage(UPDATE, inner.update, inner.memory),
            believe=Stage(BELIEVE, inner.belief, inner.memory),
            ruler=sensing.ruler(task.screen),
            stimuli=np.zeros(self.window),
            n_seen=np.zeros(1, np.int64),
            midstream=midstream,
        )
        return Filter(stack, remember, belief, no_copies)


@dataclass(frozen=True)
class Joining(optimal.OptimalInference):
    """The exact filter for stimuli that begin in the middle of a block: one trial's work of `LastStimuli`."""

    def start(self, task: Task, n_copies: int) -> Filter:
        return _joining(task, np.ones(1, bool))


def _joining(task: Task, midstream: np.ndarray) -> Filter:
    if isinstance(task, TaskMix):
        return mixture_filter(task, lambda member: _joining(member, midstream))
    opening = Opening(midstream, run_lengths=_long_run(task.hazard_table))
    return grid_filter(task, 1, len(task.hazard_table), _join, opening)


def _long_run(hazard: np.ndarray) -> np.ndarray:
    """The long-run probability of each run-length. The last stands for all longer ones."""
    reached = np.cumprod(np.append(1.0, 1 - hazard[:-1]))
    reached[-1] /= max(hazard[-1], 1e-300)
    return reached / reached.sum()


@kernel
def remember(stack: FrameStack, evidence: Evidence, rng: Generator) -> None:
    """Store the stimulus, and run the exact filter over the window."""
    size = len(stack.stimuli)
    n_seen = 1 if evidence.first else stack.n_seen[0] + 1
    stack.stimuli[(n_seen - 1) % size] = stack.ruler.low + evidence.stimulus * stack.ruler.pixel_size
    stack.n_seen[0] = n_seen
    stack.midstream[0] = n_seen > size
    oldest = max(n_seen - size, 0)
    # Until the window is full, the filter can simply go on. After that it begins again at the oldest stimulus.
    begin_at = n_seen - 1 if oldest == 0 else oldest
    for trial in range(begin_at, n_seen):
        recalled = call(stack.observe, stack.stimuli[trial % size], trial == oldest)
        call(stack.update, recalled, rng)


@kernel
def belief(stack: FrameStack, copy: int, evidence: Evidence, buffer: np.ndarray) -> Belief:
    return call(stack.believe, 0, evidence, buffer)


@kernel
def _join(grid: Grid[Opening], evidence: Evidence, rng: Generator) -> None:
    """The exact update. In midstream, the first belief is then shared out over the run-lengths."""
    optimal.update(grid, evidence, rng)
    if evidence.first and grid.setting.midstream[0]:
        shares = grid.setting.run_lengths
        pixels = window(grid, 0)
        for run_length in range(1, len(shares)):
            row = add_row(grid, 0)
            add_scaled(grid.joint[0, row, pixels], grid.joint[0, 0, pixels], shares[run_length])
            grid.mass[0, row] = grid.mass[0, 0] * shares[run_length]
            grid.run_length[0, row] = run_length
        scale(grid.joint[0, 0, pixels], shares[0])
        grid.mass[0, 0] *= shares[0]
