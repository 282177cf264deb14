"""The hidden state's path, from uniform numbers."""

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
    state, run_length = np.empty(uniform.shape[:2]), np.empty(uniform.shape[:2], dtype=np.int32)
    _walk(uniform, hazard, jump.cumulative, jump.guide, jump.first, jump.last, positions, state, run_length)
    return state, run_length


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
    for signal in range(uniform.shape[0]):
        pixel = first + int(uniform[signal, 0, 0] * (last - first + 1))
        tau = 0
        state[signal, 0], run_length[signal, 0] = positions[pixel], tau
        for trial in range(1, uniform.shape[1]):
            chance, q = uniform[signal, trial, 0], hazard[min(tau, len(hazard) - 1)]
            tau += 1
            if chance < q:
                # Given a change, chance / q is uniform again: invert the jump's distribution with it.
                low = len(positions) - 1 - pixel + first
                high = low + last - first
                target = cumulative[low] + chance / q * (cumulative[high + 1] - cumulative[low])
                index = min(max(guide[int(target * steps_per_weight)], low), high)
                while index < high and cumulative[index + 1] <= target:
                    index += 1
                pixel, tau = first + index - low, 0
            state[signal, trial], run_length[signal, trial] = positions[pixel], tau
