"""From a stimulus to its likelihood g(x | s), on the window of pixels where that is not zero."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from agents.compiler.decorators import kernel
from agents.kernels.arrays import LINE, aligned_zeros, fill, reciprocal
from agents.kernels.exponential import exp_of_negative
from agents.kernels.geometry import Extent, extent, near, onto
from agents.kernels.messages import Evidence
from cpenv import GaussianNoise, Screen, Task, TriangularNoise, VonMisesNoise

# Loops over a window whose length is a multiple of this leave no scalar remainder.
_SIMD_BLOCK = 32
_GAUSSIAN_REACH = 38.0  # sd: further out the likelihood is too small for a float
_ROUNDING = 1e-3  # pixels
_FAR = 1e12  # pixels: keeps an absurd stimulus inside the range of an integer


class Sensor(NamedTuple):
    low: float
    pixel_size: float
    extent: Extent
    first_state: int
    last_state: int
    spread: float  # half-width or sd, in pixels; or the concentration
    clipped: bool
    n_turns: int  # of a circle, on either side, from which noise can still reach
    oddball: float  # the likelihood that an oddball adds
    waves: np.ndarray  # (2, pixel): the cosine and sine of each angle of a circle
    impossible: np.ndarray  # (1,): no state could have made the last stimulus
    likelihood: np.ndarray


class Ruler(NamedTuple):
    """The part of a sensor that a model without a likelihood needs."""

    low: float
    pixel_size: float
    extent: Extent
    likelihood: np.ndarray = np.zeros(0)


class Form(NamedTuple):
    """A kind of noise, as an observer needs it. Lengths are in pixels."""

    observe: Callable[[Sensor, float, bool], Evidence]
    spread: float
    reach: float  # beyond this the likelihood is zero
    peak: float  # the density, for a pixel, at which the likelihood is 1


def form(task: Task) -> Form:
    noise, screen = task.noise, task.screen
    if isinstance(noise, TriangularNoise):
        width = noise.half_width / screen.pixel_size
        return Form(observe_wrapped_triangular if screen.circular else observe_triangular, width, width, 1 / width)
    if isinstance(noise, GaussianNoise):
        sd = noise.sd / screen.pixel_size
        observe = observe_wrapped_gaussian if screen.circular else observe_gaussian
        return Form(observe, sd, _GAUSSIAN_REACH * sd, 1 / (sd * math.sqrt(2 * math.pi)))
    if isinstance(noise, VonMisesNoise):
        from scipy.special import i0e

        return Form(
            observe_von_mises, noise.concentration, screen.n_pixels, 1 / (screen.n_pixels * i0e(noise.concentration))
        )
    return Form(observe_bernoulli, 0.0, screen.n_pixels, 1.0)


def window_size(task: Task) -> int:
    if task.screen.circular or task.oddball:
        return task.screen.n_pixels
    support = math.ceil(2 * form(task).reach) + 1 + LINE
    return min(task.screen.n_pixels, math.ceil(support / _SIMD_BLOCK) * _SIMD_BLOCK)


def sensor(task: Task) -> Sensor:
    screen, own = task.screen, form(task)
    angles = np.arange(screen.n_pixels * screen.circular) * 2 * np.pi / screen.n_pixels
    return Sensor(
        low=float(screen.low),
        pixel_size=float(screen.pixel_size),
        extent=extent(screen),
        first_state=task.jump_table.first,
        last_state=task.jump_table.last,
        spread=float(own.spread),
        clipped=getattr(task.noise, "clipped", False),
        n_turns=math.ceil(9 * task.noise_sd / screen.width),
        oddball=float(task.oddball / (1 - task.oddball) * screen.pixel_size / screen.width / own.peak),
        waves=np.stack([np.cos(angles), np.sin(angles)]),
        impossible=np.zeros(1, bool),
        likelihood=aligned_zeros(window_size(task)),
    )


def ruler(screen: Screen) -> Ruler:
    return Ruler(float(screen.low), float(screen.pixel_size), extent(screen))


def observer(task: Task) -> Callable[[Sensor, float, bool], Evidence]:
    return form(task).observe


@kernel
def observe_position(sensor: Ruler, stimulus: float, first: bool) -> Evidence:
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
    start, edge = _window_start(sensor, x, _GAUSSIAN_REACH * sensor.spread), sensor.extent.n_pixels - 1
    unit = reciprocal(sensor.spread * math.sqrt(2))
    if sensor.clipped and at_edge(sensor.extent, x):
        for i in range(len(likelihood)):
            likelihood[i] = math.erfc((start + i if x <= _ROUNDING else edge - start - i) * unit) / 2
    else:
        for i in range(len(likelihood)):
            distance = (x - start - np.int32(i)) * unit
            likelihood[i] = exp_of_negative(-distance * distance)
    return _on_states(sensor, Evidence(x, start, likelihood, first))


@kernel
def observe_wrapped_triangular(sensor: Sensor, stimulus: float, first: bool) -> Evidence:
    x, likelihood = _in_pixels(sensor, stimulus), sensor.likelihood
    fill(likelihood, 0.0)
    for turn in range(-sensor.n_turns, sensor.n_turns + 1):
        for i in range(len(likelihood)):
            height = 1 - abs(near(sensor.extent, x, i) - i + turn * len(likelihood)) / sensor.spread
            likelihood[i] += height if height > 1e-12 else 0.0
    return _on_states(sensor, Evidence(x, 0, likelihood, first))


@kernel
def observe_wrapped_gaussian(sensor: Sensor, stimulus: float, first: bool) -> Evidence:
    x, likelihood, unit = _in_pixels(sensor, stimulus), sensor.likelihood, reciprocal(sensor.spread * math.sqrt(2))
    fill(likelihood, 0.0)
    for turn in range(-sensor.n_turns, sensor.n_turns + 1):
        for i in range(len(likelihood)):
            distance = (near(sensor.extent, x, i) - i + turn * len(likelihood)) * unit
            likelihood[i] += exp_of_negative(-distance * distance)
    return _on_states(sensor, Evidence(x, 0, likelihood, first))


@kernel
def observe_von_mises(sensor: Sensor, stimulus: float, first: bool) -> Evidence:
    """g(x | s) = exp(concentration (cos(x - s) - 1))."""
    x, likelihood, cosines, sines = _in_pixels(sensor, stimulus), sensor.likelihood, sensor.waves[0], sensor.waves[1]
    angle = 2 * math.pi * x / len(likelihood)
    cosine, sine = math.cos(angle), math.sin(angle)
    for i in range(len(likelihood)):
        likelihood[i] = exp_of_negative(sensor.spread * (cosine * cosines[i] + sine * sines[i] - 1))
    return _on_states(sensor, Evidence(x, 0, likelihood, first))


@kernel
def observe_bernoulli(sensor: Sensor, stimulus: float, first: bool) -> Evidence:
    """g(1 | s) = s and g(0 | s) = 1 - s."""
    likelihood = sensor.likelihood
    for i in range(len(likelihood)):
        probability = sensor.low + i * sensor.pixel_size
        chance = probability if stimulus > 0.5 else 1 - probability
        likelihood[i] = chance if chance > 1e-12 else 0.0
    return _on_states(sensor, Evidence(_in_pixels(sensor, stimulus), 0, likelihood, first))


@kernel
def _in_pixels(sensor: Sensor | Ruler, stimulus: float) -> float:
    x = min(max((stimulus - sensor.low) / sensor.pixel_size, -_FAR), _FAR)
    return onto(sensor.extent, x) if sensor.extent.circular else x


@kernel
def at_edge(extent: Extent, x: float) -> bool:
    return not _ROUNDING < x < extent.n_pixels - 1 - _ROUNDING


@kernel
def _window_start(sensor: Sensor, x: float, reach: float) -> int:
    centre = min(max(x, sensor.first_state), sensor.last_state)
    return min(max(math.floor(centre - reach) // LINE * LINE, 0), sensor.extent.n_pixels - len(sensor.likelihood))


@kernel
def _on_states(sensor: Sensor, evidence: Evidence) -> Evidence:
    """Add oddballs, and keep the pixels where the state can lie. If none explains the stimulus, take the nearest."""
    likelihood, start = evidence.likelihood, evidence.start
    # An oddball falls on the screen, and never just on the edge at which other stimuli are clipped.
    margin = _ROUNDING if sensor.clipped else -_ROUNDING
    if sensor.oddball and (sensor.extent.circular or margin < evidence.stimulus < sensor.extent.n_pixels - 1 - margin):
        for i in range(len(likelihood)):
            likelihood[i] += sensor.oddball
    fill(likelihood[: max(0, sensor.first_state - start)], 0.0)
    fill(likelihood[max(0, sensor.last_state + 1 - start) :], 0.0)
    nearest = int(np.rint(min(max(evidence.stimulus, sensor.first_state), sensor.last_state))) - start
    sensor.impossible[0] = likelihood[nearest] < 1e-200  # the likelihood peaks there
    if sensor.impossible[0]:
        likelihood[nearest] = 1.0
    return evidence
