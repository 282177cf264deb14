"""Keep the copies of a stochastic model that explain the responses, and drop the others."""

import math

import numpy as np
from numpy.random import Generator

from agents.compiler.stages import Stage, call
from agents.kernels import kernel


@kernel
def normalise(weights: np.ndarray) -> float:
    """Turn log weights into weights of mean 1, and return the log of their old mean."""
    peak = -math.inf
    for copy in range(len(weights)):
        peak = max(peak, weights[copy])
    if peak == -math.inf:
        return peak
    mean = 0.0
    for copy in range(len(weights)):
        weights[copy] = math.exp(weights[copy] - peak)
        mean += weights[copy] / len(weights)
    for copy in range(len(weights)):
        weights[copy] /= mean
    return peak + math.log(mean)


@kernel
def resample(weights: np.ndarray, offspring: np.ndarray, rng: Generator, clone: Stage) -> None:
    """Systematic resampling, in place: copies with spare offspring overwrite those with none."""
    _count_offspring(weights, rng.random(), offspring)
    source = 0
    for target in range(len(weights)):
        if offspring[target] == 0:
            while offspring[source] < 2:
                source += 1
            call(clone, source, target)
            offspring[source] -= 1


@kernel
def _count_offspring(weights: np.ndarray, offset: float, offspring: np.ndarray) -> None:
    """Lay the weights end to end from `offset`. A copy has a child for each whole number that it covers."""
    n_copies = len(weights)
    position = offset
    n_placed = 0
    for copy in range(n_copies - 1):
        position += weights[copy]
        n_reached = min(int(position), n_copies)
        offspring[copy] = n_reached - n_placed
        n_placed = n_reached
    offspring[n_copies - 1] = n_copies - n_placed  # whatever rounding has done to the sum
