"""From an aim to a click: Gaussian noise, rounded to a pixel and put onto the screen."""

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from agents.compiler.stages import Stage
from agents.kernels import Aim, dot, kernel
from agents.kernels.geometry import Extent, draw_index, nearest_pixel, onto
from agents.kernels.roles import CLICK

_INNER, _EDGE = 0, 1  # the rows of a `Landing`


class Hand(NamedTuple):
    sd: float  # in pixels
    extent: Extent
    ones: np.ndarray  # one for each pixel


class Landing(NamedTuple):
    """The probability of landing k pixels from the aim, at index n_pixels - 1 + k.

    Row 0 is for an inner pixel. Row 1 is for an edge, which also takes all that lands beyond it.
    A circle has no edge, and takes what lands whole turns away.
    """

    probability: np.ndarray
    log_probability: np.ndarray
    extent: Extent


@functools.lru_cache(maxsize=16)
def landing(sd: float, extent: Extent) -> Landing:
    """For noise whose `sd` is in pixels."""
    n_pixels = extent.n_pixels
    distance = np.abs(np.arange(1 - n_pixels, n_pixels))
    if sd < 1e-6:
        inner = edge = np.where(distance == 0, 0.0, -np.inf)
    elif not extent.circular:
        inner = _log_within_pixel(distance, sd)
        edge = _log_beyond(distance - 0.5, sd)
    elif sd > 2 * n_pixels:  # even, to rounding error
        inner = edge = np.full(len(distance), -math.log(n_pixels))
    else:
        inner = edge = _log_within_pixel_on_circle(n_pixels, sd)[distance]
    logs = np.stack([inner, edge])
    return Landing(np.exp(logs), logs, extent)


def _log_beyond(distance: np.ndarray, sd: float) -> np.ndarray:
    """ln of the probability of landing further than `distance` to one side."""
    from scipy.special import log_ndtr  # here, since it is slow to load and only a likelihood needs it

    return log_ndtr(-distance / sd)


def _log_within_pixel(distance: np.ndarray, sd: float) -> np.ndarray:
    beyond_near_side = _log_beyond(distance - 0.5, sd)
    beyond_far_side = _log_beyond(distance + 0.5, sd)
    return beyond_near_side + np.log(-np.expm1(beyond_far_side - beyond_near_side))


def _log_within_pixel_on_circle(n_pixels: int, sd: float) -> np.ndarray:
    """For each distance round the circle, summed over the turns that lie within 9 sd."""
    n_turns = math.ceil(9 * sd / n_pixels) + 1
    turns = n_pixels * np.arange(-n_turns, n_turns + 1)
    distance = np.abs(np.arange(n_pixels) + turns[:, None])
    return np.logaddexp.reduce(_log_within_pixel(distance, sd))


def hand(sd: float, extent: Extent) -> Stage:
    """The stage that draws a click. Without noise it leaves the Gaussian draw uncompiled."""
    return Stage(CLICK, _noisy_click if sd else _draw_aim, Hand(sd, extent, np.ones(extent.n_pixels)))


def steady_hand() -> Stage:
    """`hand` for an aim at one point and no noise, which compiles much sooner."""
    return Stage(CLICK, _click_on_aim, None)


@kernel
def _click_on_aim(unused: None, aim: Aim, stimulus: float, last: float, rng: Generator) -> float:
    return aim.start


@kernel
def _draw_aim(hand: Hand, aim: Aim, stimulus: float, last: float, rng: Generator) -> float:
    if len(aim.mass) == 1:
        return aim.start
    return aim.start + draw_index(hand.extent, aim.mass, hand.ones, 1.0, rng.random(), stimulus - aim.start)


@kernel
def _noisy_click(hand: Hand, aim: Aim, stimulus: float, last: float, rng: Generator) -> float:
    target = nearest_pixel(hand.extent, _draw_aim(hand, aim, stimulus, last, rng))
    return onto(hand.extent, np.rint(target + hand.sd * rng.standard_normal()))


@kernel
def log_probability(landing: Landing, aim: Aim, last_click: float, pixel: int) -> float:
    """ln of the probability that the click lands on `pixel`."""
    last_pixel = landing.extent.n_pixels - 1
    row = _EDGE if pixel == 0 or pixel == last_pixel else _INNER
    offset = last_pixel + nearest_pixel(landing.extent, aim.start) - pixel
    logs = landing.log_probability[row, offset:]
    if len(aim.mass) == 1:
        return logs[0]
    probability = dot(aim.mass, landing.probability[row, offset:])
    if probability > 1e-280:
        return math.log(probability)
    log_sum = -math.inf  # too far out for a float, but not impossible: sum in logarithms
    for c in range(len(aim.mass)):
        if aim.mass[c] > 0 and logs[c] > -math.inf:
            log_sum = np.logaddexp(log_sum, math.log(aim.mass[c]) + logs[c])
    return log_sum
