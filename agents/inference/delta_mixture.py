"""DeltaMixture: the mixture of delta rules of Wilson, Nassar and Gold (2013), with their correction of 2018."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from agents.inference.heuristics import HAZARD
from agents.inference.learner import Learner
from agents.parameters import RealNodes, parameter


@dataclass(frozen=True)
class DeltaMixture(Learner):
    """Weighs up to three delta rules, whose rates are 1 over the run-lengths in `nodes`, under a `hazard`.

    Args:
        hazard: The probability of a change on a trial, as the model believes it, from 0 to 1. By default 0.1.
            With one node it has no effect.
        nodes: One to three increasing run-lengths, in trials: any real numbers from 1. By default (1, 4).
    """

    assumes_gaussian_noise = True
    updated_variables = ("run_length",)
    hazard: float = parameter(0.1, HAZARD)
    nodes: Sequence[float] = parameter((1.0, 4.0), RealNodes(3, (1.0, 2.0, 4.0, 8.0, 16.0), most=3, least=1))

    def idle_parameters(self) -> tuple[str, ...]:
        return ("hazard",) if len(self.nodes) == 1 else ()  # a single node has all the weight, change or not

    def begin(self: Any) -> None:
        # Each mean is held as its offset from the estimate, so that anchoring moves them all.
        self.offsets = np.zeros(len(self.nodes))
        self.weights = np.zeros(len(self.nodes))
        self.weights[0] = 1.0
        self.run_length = self.nodes[0]

    def update(self: Any, error: float) -> float:
        nodes = self.nodes
        offsets = self.offsets
        weights = self.weights
        # Each node learns, and its weight becomes a logarithm. A change leads to the first node, and without one
        # each passes a share of its weight to the next.
        arriving = self.hazard
        peak = -math.inf
        for j in range(len(nodes)):
            passed = min(1.0, 1 / (nodes[j + 1] - nodes[j])) if j + 1 < len(nodes) else 0.0
            prior = arriving + (1 - self.hazard) * (1 - passed) * weights[j]
            arriving = (1 - self.hazard) * passed * weights[j]
            variance = self.noise_variance * (1 + 1 / nodes[j])
            weights[j] = np.log(prior / math.sqrt(variance)) - (error - offsets[j]) ** 2 / (2 * variance)
            offsets[j] += (error - offsets[j]) / nodes[j]
            peak = max(peak, weights[j])

        total_weight = 0.0
        for j in range(len(nodes)):
            weights[j] = math.exp(weights[j] - peak)
            total_weight += weights[j]

        # The estimate moves to the nodes' weighted mean.
        step = 0.0
        self.run_length = 0.0
        for j in range(len(nodes)):
            weights[j] /= total_weight
            step += weights[j] * offsets[j]
            self.run_length += weights[j] * nodes[j]
        for j in range(len(nodes)):
            offsets[j] -= step
        return step
