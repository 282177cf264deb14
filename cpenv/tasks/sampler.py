"""The compiled loops that turn uniform numbers into a signal."""

import math
from collections.abc import Sequence

import numpy as np

from cpenv.tasks.jumps import JumpTable
from cpenv.utils.compiling import compiled


def uniforms(generators: Sequence[np.random.Generator], n_trials: int) -> np.ndarray:
    """Two numbers for each trial, the state's and the noise's. So a longer signal begins with the shorter one."""
    uniform = np.empty((len(generators), n_trials, 2))
    for generator, row in zip(generators, uniform, strict=True):
        generator.random(out=row)
    return uniform


def walk(uniform: np.ndarray, hazard: np.ndarray, jump: JumpTable, positions: np.ndarray) -> tuple[np.ndarray, ...]:
    """The state and the run-length on each trial."""
    state = np.empty(uniform.shape[:2])
    run_length = np.empty(uniform.shape[:2], dtype=np.int32)
    _walk(uniform, hazard, jump.cumulative, jump.guide, jump.first, jump.last, positions, state, run_length)
    return state, run_length


def triangular(uniform: np.ndarray, state: np.ndarray, half_width: float, low: float, high: float) -> np.ndarray:
    """The quantiles of a triangular density around each state, clipped from `low` to `high`."""
    stimulus = np.array(uniform, float, order="C")
    states = np.broadcast_to(np.asarray(state, float), stimulus.shape)
    _to_triangular(stimulus.reshape(-1), states.ravel(), float(half_width), float(low), float(high))
    return stimulus


@compiled
def _to_triangular(values: np.ndarray, states: np.ndarray, half_width: float, low: float, high: float) -> None:
    """Uniform numbers become stimuli, in place."""
    for i in range(len(values)):
        centred = 2 * values[i] - 1
        distance = half_width * (1 - math.sqrt(1 - abs(centred)))
        stimulus = states[i] + math.copysign(distance, centred)
        values[i] = min(max(stimulus, low), high)


@compiled
def _walk(
    uniform: np.ndarray,
    hazard: np.ndarray,
    cumulative: np.ndarray,
    guide: np.ndarray,
    first: int,
    last: int,
    positions: np.ndarray,
    state: np.ndarray,
    run_length: np.ndarray,
) -> None:
    steps_per_weight = (len(guide) - 1) / cumulative[-1]
    for signal in range(len(uniform)):
        chances, states, run_lengths = uniform[signal], state[signal], run_length[signal]
        pixel = first + int(chances[0, 0] * (last - first + 1))
        position = positions[pixel]
        tau = 0
        for trial in range(len(states)):
            if trial > 0:
                chance = chances[trial, 0]
                q = hazard[np.uint64(min(tau, len(hazard) - 1))]  # unsigned, or numba tests for a negative index
                tau += 1
                if chance < q:
                    # Given a change, chance / q is uniform again: invert the jump's distribution with it.
                    # These two are the places in its table of the jumps to the first pixel and the last.
                    leftmost = len(positions) - 1 - pixel + first
                    rightmost = leftmost + last - first
                    whole = cumulative[rightmost + 1] - cumulative[leftmost]
                    target = cumulative[leftmost] + chance / q * whole
                    index = min(max(guide[int(target * steps_per_weight)], leftmost), rightmost)
                    while index < rightmost and cumulative[index + 1] <= target:
                        index += 1
                    pixel = first + index - leftmost
                    position = positions[pixel]
                    tau = 0
            states[trial] = position
            run_lengths[trial] = tau
