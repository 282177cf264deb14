"""From an aim to a click: Gaussian noise, rounded to a pixel and clipped to the screen."""

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from agents.engine.stages import CLICK, Stage
from agents.kernels import Aim, dot, invert, kernel


class Hand(NamedTuple):
    sd: float  # in pixels
    ones: np.ndarray  # one for each pixel


class Landing(NamedTuple):
    """The probability of landing k pixels from the aim, at index n_pixels - 1 + k.

    Row 0 is for an inner pixel. Row 1 is for an edge, which also takes all that lands beyond it.
    """

    probability: np.ndarray
    log_probability: np.ndarray


@functools.lru_cache(maxsize=16)
def landing(sd: float, n_pixels: int) -> Landing:
    from scipy.special import log_ndtr

    distance = np.abs(np.arange(1 - n_pixels, n_pixels))
    if sd < 1e-6:
        logs = np.tile(np.where(distance == 0, 0.0, -np.inf), (2, 1))
    else:
        tail, further = log_ndtr((0.5 - distance) / sd), log_ndtr((-0.5 - distance) / sd)
        logs = np.stack([tail + np.log(-np.expm1(further - tail)), tail])
    return Landing(np.exp(logs), logs)


def hand(sd: float, n_pixels: int) -> Stage:
    """The stage that draws a click. Without noise it leaves the Gaussian draw uncompiled."""
    return Stage(CLICK, _noisy_click if sd else _draw_aim, Hand(sd, np.ones(n_pixels)))


@kernel
def _draw_aim(hand: Hand, aim: Aim, rng: Generator) -> float:
    return aim.start + (invert(aim.mass, hand.ones, rng.random()) if len(aim.mass) > 1 else 0)


@kernel
def _noisy_click(hand: Hand, aim: Aim, rng: Generator) -> float:
    target = np.rint(_draw_aim(hand, aim, rng))
    return min(max(np.rint(target + hand.sd * rng.standard_normal()), 0.0), len(hand.ones) - 1.0)


@kernel
def log_probability(landing: Landing, aim: Aim, pixel: int) -> float:
    """ln of the probability that the click lands on `pixel`."""
    last = landing.probability.shape[1] // 2
    row, offset = int(pixel == 0 or pixel == last), last + round(aim.start) - pixel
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
