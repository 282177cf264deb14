"""ReducedBayes: the delta rule of Nassar, Wilson, Heasly and Gold (2010)."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from agents.inference.base import Filter
from agents.inference.heuristics import HAZARD, Estimate, Heuristic, estimate_filter, seen
from agents.kernels import Evidence, kernel
from agents.parameters import parameter
from cpenv import Task


class Assumptions(NamedTuple):
    hazard: float
    sd: float
    n_states: int
    run_length: np.ndarray  # (1,): the expected one
    change: np.ndarray  # (1,): the last Omega


@dataclass(frozen=True)
class ReducedBayes(Heuristic):
    """A delta rule whose rate rises with the probability of a change (Nassar et al., 2010).

    It takes the noise as Gaussian with the task's sd, jumps as uniform, and the `hazard` as constant.
    """

    assumes_gaussian_noise = True
    hazard: float = parameter(0.1, HAZARD)

    def describe(self, memory: Any, task: Task) -> dict[str, float]:
        own = {"run_length": memory.rule.run_length[0], "change_probability": memory.rule.change[0]}
        return super().describe(memory, task) | own

    def start(self, task: Task, n_copies: int) -> Filter:
        n_states = int(np.count_nonzero(task.prior))
        return estimate_filter(
            task,
            update,
            Assumptions(self.hazard, task.noise_sd / task.screen.pixel_size, n_states, np.zeros(1), np.zeros(1)),
        )


@kernel
def update(estimate: Estimate[Assumptions], evidence: Evidence, rng: Generator) -> None:
    """Omega = H U / (H U + (1 - H) N(x; estimate, sd^2 (1 + 1 / r))), for an expected run-length r.

    rate = (1 + Omega r) / (r + 1), and r' = (1 - Omega) (r + 1) + Omega.
    """
    hazard, sd, n_states, run_length, change = estimate.rule
    if evidence.first:
        estimate.position[0], run_length[0], change[0] = evidence.stimulus, 1.0, np.nan
        return
    run, surprise = run_length[0], seen(estimate, evidence) - estimate.position[0]
    variance = sd**2 * (1 + 1 / run)
    changed = hazard / n_states
    stayed = (1 - hazard) * math.exp(-(surprise**2) / (2 * variance)) / math.sqrt(2 * math.pi * variance)
    omega = change[0] = changed / (changed + stayed) if changed > 0 else 0.0
    estimate.position[0] += (1 + omega * run) / (run + 1) * surprise
    run_length[0] = (1 - omega) * (run + 1) + omega
