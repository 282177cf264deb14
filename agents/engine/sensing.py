"""From a stimulus to its likelihood g(x | s), on the window of pixels where that is not zero."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from agents.engine.exponential import exp_of_negative
from agents.kernels import LINE, Evidence, aligned_zeros, fill, kernel, reciprocal
from cpenv import GaussianNoise, Task, TriangularNoise

# Loops over a window whose length is a multiple of this leave no scalar remainder.
_SIMD_BLOCK = 32
_GAUSSIAN_REACH = 38.0  # sd: further out the likelihood is too small for a float
_FAR = 1e12  # pixels: keeps an absurd stimulus inside the range of an integer


class Sensor(NamedTuple):
    low: float
    pixel_size: float
    n_pixels: int
    first_state: int
    last_state: int
    spread: float  # half-width or sd, in pixels
    clipped: bool
    likelihood: np.ndarray


def window_size(task: Task) -> int:
    reach = _GAUSSIAN_REACH * task.noise.sd if isinstance(task.noise, GaussianNoise) else task.noise.half_width
    support = math.ceil(2 * reach / task.screen.pixel_size) + 1 + LINE
    return min(task.screen.n_pixels, math.ceil(support / _SIMD_BLOCK) * _SIMD_BLOCK)


def sensor(task: Task) -> Sensor:
    screen, noise = task.screen, task.noise
    spread, clipped = (noise.sd, noise.clipped) if isinstance(noise, GaussianNoise) else (noise.half_width, False)
    return Sensor(
        low=float(screen.low),
        pixel_size=float(screen.pixel_size),
        n_pixels=int(screen.n_pixels),
        first_state=task.jump_table.first,
        last_state=task.jump_table.last,
        spread=float(spread / screen.pixel_size),
        clipped=clipped,
        likelihood=aligned_zeros(window_size(task)),
    )


def observer(task: Task) -> Callable[[Sensor, float, bool], Evidence]:
    return observe_triangular if isinstance(task.noise, TriangularNoise) else observe_gaussian


@kernel
def observe_position(sensor: Sensor, stimulus: float, first: bool) -> Evidence:
    """The stimulus alone, for models that use no likelihood."""
    return Evidence(_in_pixels(sensor, stimulus), 0, sensor.likelihood, first)


@kernel
def observe_triangular(sensor: Sensor, stimulus: float, first: bool) -> Evidence:
    """g(x | s) = max(0, 1 - |x - s| / half_width)."""
    x, likelihood = _in_pixels(sensor, stimulus), sensor.likelihood
    start = _window_start(sensor, x, sensor.spread)
    offset, slope = start - x, reciprocal(sensor.spread)
    for i in range(len(likelihood)):
        height = 1 - abs(offset + np.int32(i)) * slope
        likelihood[i] = height if height > 1e-12 else 0.0  # rounding must not widen the support
    return _on_states(sensor, Evidence(x, start, likelihood, first))


@kernel
def observe_gaussian(sensor: Sensor, stimulus: float, first: bool) -> Evidence:
    """g(x | s) = exp(-(x - s)^2 / 2 sd^2), or for a clipped stimulus the tail beyond the edge."""
    x, likelihood = _in_pixels(sensor, stimulus), sensor.likelihood
    start, edge, rounding = _window_start(sensor, x, _GAUSSIAN_REACH * sensor.spread), sensor.n_pixels - 1, 1e-3
    unit = reciprocal(sensor.spread * math.sqrt(2))
    if sensor.clipped and not rounding < x < edge - rounding:
        for i in range(len(likelihood)):
            likelihood[i] = math.erfc((start + i if x <= rounding else edge - start - i) * unit) / 2
    else:
        for i in range(len(likelihood)):
            distance = (x - start - np.int32(i)) * unit
            likelihood[i] = exp_of_negative(-distance * distance)
    return _on_states(sensor, Evidence(x, start, likelihood, first))


@kernel
def _in_pixels(sensor: Sensor, stimulus: float) -> float:
    return min(max((stimulus - sensor.low) / sensor.pixel_size, -_FAR), _FAR)


@kernel
def _window_start(sensor: Sensor, x: float, reach: float) -> int:
    centre = min(max(x, sensor.first_state), sensor.last_state)
    return min(max(math.floor(centre - reach) // LINE * LINE, 0), sensor.n_pixels - len(sensor.likelihood))


@kernel
def _on_states(sensor: Sensor, evidence: Evidence) -> Evidence:
    """Keep the pixels where the state can lie. If none explains the stimulus, take the nearest."""
    likelihood, start = evidence.likelihood, evidence.start
    fill(likelihood[: max(0, sensor.first_state - start)], 0.0)
    fill(likelihood[max(0, sensor.last_state + 1 - start) :], 0.0)
    nearest = int(np.rint(min(max(evidence.stimulus, sensor.first_state), sensor.last_state))) - start
    if likelihood[nearest] < 1e-200:  # the likelihood peaks there
        likelihood[nearest] = 1.0
    return evidence
