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
    from scipy.special import log_ndtr

    def inner(distance: np.ndarray) -> np.ndarray:
        tail, further = log_ndtr((0.5 - distance) / sd), log_ndtr((-0.5 - distance) / sd)
        return tail + np.log(-np.expm1(further - tail))

    n = extent.n_pixels
    distance = np.abs(np.arange(1 - n, n))
    if sd < 1e-6:
        logs = np.tile(np.where(distance == 0, 0.0, -np.inf), (2, 1))
    elif not extent.circular:
        logs = np.stack([inner(distance), log_ndtr((0.5 - distance) / sd)])
    elif sd > 2 * n:  # even, to rounding error
        logs = np.full((2, len(distance)), -math.log(n))
    else:
        turns = n * np.arange(-(n_turns := math.ceil(9 * sd / n) + 1), n_turns + 1)
        logs = np.tile(np.logaddexp.reduce(inner(np.abs(np.arange(n) + turns[:, None])))[distance], (2, 1))
    return Landing(np.exp(logs), logs, extent)


def hand(sd: float, extent: Extent) -> Stage:
    """The stage that draws a click. Without noise it leaves the Gaussian draw uncompiled."""
    return Stage(CLICK, _noisy_click if sd else _draw_aim, Hand(sd, extent, np.ones(extent.n_pixels)))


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
    last = landing.probability.shape[1] // 2
    row, offset = int(pixel == 0 or pixel == last), last + nearest_pixel(landing.extent, aim.start) - pixel
    logs = landing.log_probability[row, offset:]
    if len(aim.mass) == 1:
        return logs[0]
    probability = dot(aim.mass, landing.probability[row, offset:])
    if probability > 1e-280:
        return math.log(probability)
    result = -math.inf  # too far out for a float, but not impossible: sum in logarithms
    for c in range(len(aim.mass)):
        if aim.mass[c] > 0 and logs[c] > -math.inf:
            result = np.logaddexp(result, math.log(aim.mass[c]) + logs[c])
    return result
