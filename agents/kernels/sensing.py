"""From a stimulus to its likelihood g(x | s), on the window of pixels where that is not zero."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from agents.compiler.decorators import kernel
from agents.kernels.arrays import LINE, fill, reciprocal
from agents.kernels.exponential import exp_of_negative
from agents.kernels.geometry import Extent, clip, extent, near, onto
from agents.kernels.messages import Evidence
from cpenv import GaussianNoise, Screen, Task, TriangularNoise, VonMisesNoise
from cpenv.utils.alignment import aligned_zeros

# Loops over a window whose length is a multiple of this leave no scalar remainder.
_SIMD_BLOCK = 32
_GAUSSIAN_REACH = 38.0  # sd: further out the likelihood is too small for a float
_WRAPPED_REACH = 9  # sd: a turn of a circle from further out adds less than rounding does
_ROUNDING = 1e-3  # pixels
_NEARLY_ZERO = 1e-12  # a likelihood below it is rounding, which must not widen the support
_IMPOSSIBLE = 1e-200
_FAR = 1e12  # pixels: keeps an absurd stimulus inside the range of an integer


class Sensor(NamedTuple):
    """The tables of the kernels `observe_*`."""

    low: float
    pixel_size: float
    extent: Extent
    first_state: int
    last_state: int
    spread: float  # half-width or sd, in pixels; or the concentration
    clipped: bool
    n_turns: int  # of a circle, on either side, from which noise can still reach
    oddball: float  # the likelihood that an oddball adds
    cosines: np.ndarray  # of each pixel's angle on a circle
    sines: np.ndarray
    steps: np.ndarray  # 0, 1, 2, ... along the window: quicker to load than to convert from whole numbers
    impossible: np.ndarray  # (1,): no state could have made the last stimulus
    likelihood: np.ndarray  # on the window; each stimulus overwrites it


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
        observe = observe_wrapped_triangular if screen.circular else observe_triangular
        return Form(observe, spread=width, reach=width, peak=1 / width)
    if isinstance(noise, GaussianNoise):
        sd = noise.sd / screen.pixel_size
        observe = observe_wrapped_gaussian if screen.circular else observe_gaussian
        return Form(observe, spread=sd, reach=_GAUSSIAN_REACH * sd, peak=1 / (sd * math.sqrt(2 * math.pi)))
    if isinstance(noise, VonMisesNoise):
        from scipy.special import i0e  # slow to import

        peak = 1 / (screen.n_pixels * i0e(noise.concentration))
        return Form(observe_von_mises, spread=noise.concentration, reach=screen.n_pixels, peak=peak)
    return Form(observe_bernoulli, spread=0.0, reach=screen.n_pixels, peak=1.0)


def window_size(task: Task) -> int:
    """The pixels on which a likelihood is kept: all that one stimulus can reach, and some padding."""
    if task.screen.circular or task.oddball:
        return task.screen.n_pixels
    support = math.ceil(2 * form(task).reach) + 1 + LINE
    return min(task.screen.n_pixels, math.ceil(support / _SIMD_BLOCK) * _SIMD_BLOCK)


def sensor(task: Task) -> Sensor:
    screen = task.screen
    noise_form = form(task)
    n_angles = screen.n_pixels if screen.circular else 0
    angles = np.arange(n_angles) * 2 * np.pi / screen.n_pixels
    oddball_odds = task.oddball / (1 - task.oddball)
    return Sensor(
        low=float(screen.low),
        pixel_size=float(screen.pixel_size),
        extent=extent(screen),
        first_state=task.jump_table.first,
        last_state=task.jump_table.last,
        spread=float(noise_form.spread),
        clipped=getattr(task.noise, "clipped", False),
        n_turns=math.ceil(_WRAPPED_REACH * task.noise_sd / screen.width),
        oddball=float(oddball_odds * screen.pixel_size / screen.width / noise_form.peak),
        cosines=np.cos(angles),
        sines=np.sin(angles),
        steps=np.arange(float(window_size(task))),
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
    x = _in_pixels(sensor, stimulus)
    likelihood = sensor.likelihood
    start = _window_start(sensor, x, sensor.spread)
    offset = start - x
    slope = reciprocal(sensor.spread)
    for i in range(len(likelihood)):
        height = 1 - abs(offset + sensor.steps[i]) * slope
        likelihood[i] = height if height > _NEARLY_ZERO else 0.0
    return _on_states(sensor, Evidence(x, start, likelihood, first))


@kernel
def observe_gaussian(sensor: Sensor, stimulus: float, first: bool) -> Evidence:
    """g(x | s) = exp(-(x - s)^2 / 2 sd^2), or for a clipped stimulus the tail beyond the edge."""
    x = _in_pixels(sensor, stimulus)
    likelihood = sensor.likelihood
    start = _window_start(sensor, x, _GAUSSIAN_REACH * sensor.spread)
    unit = reciprocal(sensor.spread * math.sqrt(2))
    if sensor.clipped and at_edge(sensor.extent, x):
        last_pixel = sensor.extent.n_pixels - 1
        for i in range(len(likelihood)):
            from_edge = start + i if x <= _ROUNDING else last_pixel - start - i
            likelihood[i] = math.erfc(from_edge * unit) / 2
    else:
        for i in range(len(likelihood)):
            distance = (x - start - np.int32(i)) * unit
            likelihood[i] = exp_of_negative(-distance * distance)
    return _on_states(sensor, Evidence(x, start, likelihood, first))


@kernel
def observe_wrapped_triangular(sensor: Sensor, stimulus: float, first: bool) -> Evidence:
    """The triangular g, summed over the turns of a circle."""
    x = _in_pixels(sensor, stimulus)
    likelihood = sensor.likelihood
    fill(likelihood, 0.0)
    for turn in range(-sensor.n_turns, sensor.n_turns + 1):
        for i in range(len(likelihood)):
            height = 1 - abs(near(sensor.extent, x, i) - i + turn * len(likelihood)) / sensor.spread
            likelihood[i] += height if height > _NEARLY_ZERO else 0.0
    return _on_states(sensor, Evidence(x, 0, likelihood, first))


@kernel
def observe_wrapped_gaussian(sensor: Sensor, stimulus: float, first: bool) -> Evidence:
    """The Gaussian g, summed over the turns of a circle."""
    x = _in_pixels(sensor, stimulus)
    likelihood = sensor.likelihood
    unit = reciprocal(sensor.spread * math.sqrt(2))
    fill(likelihood, 0.0)
    for turn in range(-sensor.n_turns, sensor.n_turns + 1):
        for i in range(len(likelihood)):
            distance = (near(sensor.extent, x, i) - i + turn * len(likelihood)) * unit
            likelihood[i] += exp_of_negative(-distance * distance)
    return _on_states(sensor, Evidence(x, 0, likelihood, first))


@kernel
def observe_von_mises(sensor: Sensor, stimulus: float, first: bool) -> Evidence:
    """g(x | s) = exp(concentration (cos(x - s) - 1))."""
    x = _in_pixels(sensor, stimulus)
    likelihood = sensor.likelihood
    angle = 2 * math.pi * x / len(likelihood)
    cosine, sine = math.cos(angle), math.sin(angle)
    for i in range(len(likelihood)):
        cosine_of_difference = cosine * sensor.cosines[i] + sine * sensor.sines[i]
        likelihood[i] = exp_of_negative(sensor.spread * (cosine_of_difference - 1))
    return _on_states(sensor, Evidence(x, 0, likelihood, first))


@kernel
def observe_bernoulli(sensor: Sensor, stimulus: float, first: bool) -> Evidence:
    """g(1 | s) = s and g(0 | s) = 1 - s."""
    likelihood = sensor.likelihood
    for i in range(len(likelihood)):
        probability = sensor.low + i * sensor.pixel_size
        chance = probability if stimulus > 0.5 else 1 - probability
        likelihood[i] = chance if chance > _NEARLY_ZERO else 0.0
    return _on_states(sensor, Evidence(_in_pixels(sensor, stimulus), 0, likelihood, first))


@kernel
def _in_pixels(sensor: Sensor | Ruler, stimulus: float) -> float:
    x = clip((stimulus - sensor.low) / sensor.pixel_size, -_FAR, _FAR)
    return onto(sensor.extent, x) if sensor.extent.circular else x


@kernel
def at_edge(extent: Extent, x: float) -> bool:
    return not _ROUNDING < x < extent.n_pixels - 1 - _ROUNDING


@kernel
def _window_start(sensor: Sensor, x: float, reach: float) -> int:
    """The window begins on a cache line, unless it would then run off the screen."""
    first_reached = math.floor(_nearest_state(sensor, x) - reach)
    aligned = first_reached // LINE * LINE
    return min(max(aligned, 0), sensor.extent.n_pixels - len(sensor.likelihood))


@kernel
def _nearest_state(sensor: Sensor, x: float) -> float:
    return min(max(x, sensor.first_state), sensor.last_state)


@kernel
def _could_be_oddball(sensor: Sensor, x: float) -> bool:
    """An oddball falls on the screen, and never just on the edge at which other stimuli are clipped."""
    margin = _ROUNDING if sensor.clipped else -_ROUNDING
    return sensor.extent.circular or margin < x < sensor.extent.n_pixels - 1 - margin


@kernel
def _on_states(sensor: Sensor, evidence: Evidence) -> Evidence:
    """Add oddballs, and keep the pixels where the state can lie. If none explains the stimulus, take the nearest."""
    likelihood, start = evidence.likelihood, evidence.start
    if sensor.oddball > 0 and _could_be_oddball(sensor, evidence.stimulus):
        for i in range(len(likelihood)):
            likelihood[i] += sensor.oddball
    fill(likelihood[: max(0, sensor.first_state - start)], 0.0)
    fill(likelihood[max(0, sensor.last_state + 1 - start) :], 0.0)
    nearest = int(np.rint(_nearest_state(sensor, evidence.stimulus))) - start
    sensor.impossible[0] = likelihood[nearest] < _IMPOSSIBLE  # the likelihood peaks there
    if sensor.impossible[0]:
        likelihood[nearest] = 1.0
    return evidence
