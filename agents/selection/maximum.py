"""Max and NoisyMax: the click of highest expected reward."""

import math
from dataclasses import dataclass

import numpy as np

from agents.kernels import Aim, Belief, kernel, largest
from agents.kernels.geometry import Extent, near
from agents.parameters import parameter
from agents.selection.base import MOTOR_NOISE, Rule, Selector
from agents.selection.payoff import Payoff, expected_reward, payoff
from cpenv import Task

_TIE = 1e-12


@dataclass(frozen=True)
class Max(Selector):
    """Clicks where the expected reward is highest, which is not the same as taking the posterior's mode.

    Of a run of equally good pixels it takes the middle, and of several runs the one nearest the stimulus. A heuristic
    has no posterior, and clicks on its estimate.
    """

    stochastic = False

    def start(self, task: Task) -> Rule:
        return Rule(payoff(task), aim_on_circle if task.screen.circular else aim)


@dataclass(frozen=True)
class NoisyMax(Max):
    """Max, with Gaussian motor noise.

    Args:
        sigma: The noise's sd, in task units.
    """

    stochastic = True
    sigma: float = parameter(0.212, MOTOR_NOISE)


@kernel
def aim(payoff: Payoff, belief: Belief) -> Aim:
    """The middle of the flat top of the expected reward; of several, the one nearest the stimulus."""
    far_from_the_edges = payoff.inner <= belief.start < len(payoff.values) - payoff.inner
    if len(belief.mass) == 1 and far_from_the_edges:  # a few particles often all lie on one pixel
        return _certain_aim(belief.start, payoff.values)
    first, rewards = expected_reward(payoff, belief, payoff.inner)
    top = largest(rewards) - _TIE
    low = len(rewards)  # the first pixel at the top
    high = 0  # and the last
    n_tied = 0
    for c in range(len(rewards)):  # without branches, so that it uses SIMD
        tied = rewards[c] >= top
        low = min(low, c if tied else len(rewards))
        high = max(high, c if tied else 0)
        n_tied += 1 if tied else 0
    best = (low + high) // 2
    if n_tied <= high - low:  # more than one flat top
        best = -1
        begin = low
        for c in range(low, high + 1):
            if rewards[c] < top:
                begin = c + 1
            elif c == high or rewards[c + 1] < top:
                middle = (begin + c) // 2
                if best < 0 or abs(first + middle - belief.anchor) < abs(first + best - belief.anchor):
                    best = middle
    return _certain_aim(first + best, rewards)


@kernel
def aim_on_circle(payoff: Payoff, belief: Belief) -> Aim:
    """`aim`, where a flat top may span the seam. So the search begins at a pixel outside them all."""
    _, rewards = expected_reward(payoff, belief, 0)
    n_pixels = len(rewards)
    top = largest(rewards) - _TIE
    outside = 0
    while outside < n_pixels and rewards[outside] >= top:
        outside += 1
    best = round(belief.anchor)
    if outside == n_pixels:  # every click is as good
        return _certain_aim(best, rewards)
    least_distance = math.inf
    begin = outside + 1
    for c in range(outside + 1, outside + n_pixels + 1):
        pixel = c - n_pixels if c >= n_pixels else c
        if rewards[pixel] < top:
            if begin < c:  # a flat top has just ended
                middle = (begin + c - 1) // 2
                distance = abs(near(Extent(n_pixels, True), middle, belief.anchor) - belief.anchor)
                if distance < least_distance:
                    best = middle % n_pixels
                    least_distance = distance
            begin = c + 1
    return _certain_aim(best, rewards)


@kernel
def _certain_aim(pixel: int, scratch: np.ndarray) -> Aim:
    """All the mass on one pixel. A kernel cannot allocate, so the mass is kept in an array that is done with."""
    scratch[0] = 1.0
    return Aim(float(pixel), scratch[:1])


@kernel
def aim_at_estimate(unused: int, belief: Belief) -> Aim:
    """What Max means for a heuristic, which has no posterior to maximise over."""
    return Aim(belief.anchor, belief.mass)
