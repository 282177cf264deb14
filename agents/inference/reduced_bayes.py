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
    hazard: np.ndarray  # (1,)
    sd: float  # in pixels
    n_states: int
    run_length: np.ndarray  # (1,): the expected one
    change: np.ndarray  # (1,): the last Omega


@dataclass(frozen=True)
class ReducedBayes(Heuristic):
    """A delta rule whose rate rises with the probability of a change (Nassar et al., 2010).

    It takes the noise as Gaussian with the task's sd, jumps as uniform, and the hazard as constant.

    Args:
        hazard: The probability of a change on a trial, as the model believes it, from 0 to 1. By default 0.1.
    """

    assumes_gaussian_noise = True
    hazard: float = parameter(0.1, HAZARD)

    def describe(self, memory: Any, task: Task) -> dict[str, float]:
        variables = {"run_length": memory.rule.run_length[0], "change_probability": memory.rule.change[0]}
        return super().describe(memory, task) | variables

    def start(self, task: Task, n_copies: int) -> Filter:
        assumptions = Assumptions(
            hazard=np.full(1, self.hazard),
            sd=task.noise_sd / task.screen.pixel_size,
            n_states=int(np.count_nonzero(task.prior)),
            run_length=np.zeros(1),
            change=np.zeros(1),
        )
        return estimate_filter(task, update, assumptions)

    def take_over(self, memory: Any, task: Task) -> bool:
        if not self.is_built_in():  # a subclass may hold more
            return False
        memory.rule.hazard[0] = self.hazard
        return True


@kernel
def update(estimate: Estimate[Assumptions], evidence: Evidence, rng: Generator) -> None:
    """Omega = H U / (H U + (1 - H) N(x; estimate, sd^2 (1 + 1 / r))), for an expected run-length r.

    rate = (1 + Omega r) / (r + 1), and r' = (1 - Omega) (r + 1) + Omega.
    """
    rule = estimate.rule
    if evidence.first:
        estimate.position[0] = evidence.stimulus
        rule.run_length[0] = 1.0
        rule.change[0] = np.nan
        return
    hazard = rule.hazard[0]
    run = rule.run_length[0]
    surprise = seen(estimate, evidence) - estimate.position[0]
    variance = rule.sd**2 * (1 + 1 / run)
    changed = hazard / rule.n_states
    stayed = (1 - hazard) * math.exp(-(surprise**2) / (2 * variance)) / math.sqrt(2 * math.pi * variance)
    omega = changed / (changed + stayed) if changed > 0 else 0.0
    rule.change[0] = omega
    estimate.position[0] += (1 + omega * run) / (run + 1) * surprise
    rule.run_length[0] = (1 - omega) * (run + 1) + omega
