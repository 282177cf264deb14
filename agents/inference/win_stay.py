"""WinStay: the simplest use of a reward."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from agents.compiler.stages import Stage
from agents.inference.base import Filter
from agents.inference.heuristics import Estimate, Heuristic, estimate_filter
from agents.kernels import Evidence, kernel
from agents.kernels.messages import Feedback
from agents.kernels.roles import HEAR
from cpenv import Task


class LastTrial(NamedTuple):
    won: np.ndarray  # (1,)
    low: float  # of the screen
    pixel_size: float


@dataclass(frozen=True)
class WinStay(Heuristic):
    """After a full reward it clicks there again, and otherwise on the stimulus."""

    sees_reward = True

    def start(self, task: Task, n_copies: int) -> Filter:
        last_trial = LastTrial(np.zeros(1, bool), float(task.screen.low), float(task.screen.pixel_size))
        return estimate_filter(task, update, last_trial)

    def listener(self, memory: Any, task: Task) -> Stage:
        return Stage(HEAR, hear, memory)


@kernel
def update(estimate: Estimate[LastTrial], evidence: Evidence, rng: Generator) -> None:
    if evidence.first or not estimate.rule.won[0]:
        estimate.position[0] = evidence.stimulus


@kernel
def hear(estimate: Estimate[LastTrial], feedback: Feedback) -> float:
    last_trial = estimate.rule
    last_trial.won[0] = feedback.reward == 1
    if last_trial.won[0]:
        estimate.position[0] = (feedback.click - last_trial.low) / last_trial.pixel_size
    return np.nan  # it has no belief that could give the feedback a probability
