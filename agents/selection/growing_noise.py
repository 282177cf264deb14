"""GrowingNoiseMax and AnchoredMax: the response model of Bruckner, Nassar, Li and Eppinger (2020)."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from agents.compiler.stages import Stage
from agents.kernels import Aim, kernel
from agents.kernels.geometry import Extent, draw_index, extent, near, onto, planned_step
from agents.kernels.roles import CLICK, LAND
from agents.parameters import Real, parameter
from agents.selection.maximum import Max
from cpenv import Screen

_SIGMA = Real(0, math.inf, search=lambda task: (0.1 * task.screen.pixel_size, task.screen.width / 2))


class Tremor(NamedTuple):
    sd: float  # in pixels, for a step of 0
    growth: float
    extent: Extent


class TremblingHand(NamedTuple):
    tremor: Tremor
    ones: np.ndarray  # one for each pixel


@dataclass(frozen=True)
class GrowingNoiseMax(Max):
    """Max, with Gaussian motor noise that grows with the planned step from the last click.

    Args:
        sigma: The noise's sd for a step of 0, as on a block's first trial, in task units.
        growth: What the sd gains for each unit of the step.
    """

    stochastic = True
    smooth = True
    sigma: float = parameter(1.0, _SIGMA)
    growth: float = parameter(0.2, Real(0, 100, search=(0, 1), scale="root"))

    def hand(self, screen: Screen) -> Stage:
        return Stage(CLICK, click, TremblingHand(self._tremor(screen), np.ones(screen.n_pixels)))

    def landing(self, screen: Screen) -> Stage:
        return Stage(LAND, log_probability, self._tremor(screen))

    def _tremor(self, screen: Screen) -> Tremor:
        return Tremor(self.sigma / screen.pixel_size, self.growth, extent(screen))


@dataclass(frozen=True)
class AnchoredMax(GrowingNoiseMax):
    """GrowingNoiseMax, for a learner that starts each update from its last click in place of its estimate.

    After a missed response it keeps its estimate. A model that holds a posterior refuses this selector.

    Args:
        sigma: The noise's sd for a step of 0, as on a block's first trial, in task units.
        growth: What the sd gains for each unit of the planned step from the last click.
    """

    anchors = True


@kernel
def click(hand: TremblingHand, aim: Aim, stimulus: float, last: float, rng: Generator) -> float:
    tremor = hand.tremor
    target = aim.start
    if len(aim.mass) > 1:
        target += draw_index(tremor.extent, aim.mass, hand.ones, 1.0, rng.random(), stimulus - aim.start)
    return onto(tremor.extent, np.rint(target + _sd(tremor, aim, last) * rng.standard_normal()))


@kernel
def log_probability(tremor: Tremor, aim: Aim, last: float, pixel: int) -> float:
    """ln of the probability that the click lands on `pixel`."""
    sd = _sd(tremor, aim, last)
    if len(aim.mass) == 1:
        return _log_landing(tremor.extent, aim.start, sd, pixel)
    probability = 0.0
    for i in range(len(aim.mass)):
        probability += aim.mass[i] * math.exp(_log_landing(tremor.extent, aim.start + i, sd, pixel))
    return np.log(probability)


@kernel
def _sd(tremor: Tremor, aim: Aim, last: float) -> float:
    return max(tremor.sd + tremor.growth * planned_step(tremor.extent, aim, last), 1e-100)


@kernel
def _log_landing(extent: Extent, target: float, sd: float, pixel: int) -> float:
    """An edge pixel also takes all that lands beyond it, and on a circle a pixel takes what lands whole turns away."""
    if extent.circular and sd > 2 * extent.n_pixels:
        return -math.log(extent.n_pixels)
    offset = near(extent, pixel, target) - target
    unit = 1 / (sd * math.sqrt(2))  # from pixels to the argument of erfc
    if not extent.circular and (pixel == 0 or pixel == extent.n_pixels - 1):
        distance = -offset if pixel == 0 else offset  # outwards
        probability = math.erfc((distance - 0.5) * unit) / 2
    else:
        distance = abs(offset)
        probability = 0.0
        n_turns = int(0.5 + 9 * sd / extent.n_pixels + distance / extent.n_pixels) if extent.circular else 0
        for turn in range(-n_turns, n_turns + 1):
            away = abs(offset + turn * extent.n_pixels)
            probability += (math.erfc((away - 0.5) * unit) - math.erfc((away + 0.5) * unit)) / 2
    if probability > 1e-280:
        return math.log(probability)
    z = (distance - 0.5) * unit  # too far out for a float: the tail's leading term
    return -z * z - math.log(2 * z * math.sqrt(math.pi)) + math.log1p(-math.exp(-2 * distance * unit * unit))
