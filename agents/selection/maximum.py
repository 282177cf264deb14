"""Max and NoisyMax: the click of highest expected reward."""

import math
from dataclasses import dataclass

from agents.kernels import Aim, Belief, kernel, largest
from agents.kernels.geometry import Extent, near
from agents.parameters import parameter
from agents.selection.base import MOTOR_NOISE, Rule, Selector
from agents.selection.payoff import Payoff, expected_reward, payoff
from cpenv import Task

_TIE = 1e-12


@dataclass(frozen=True)
class Max(Selector):
    """Maximises expected reward, which is not the same as taking the posterior's mode."""

    stochastic = False

    def start(self, task: Task) -> Rule:
        return Rule(payoff(task), aim_on_circle if task.screen.circular else aim)


@dataclass(frozen=True)
class NoisyMax(Max):
    """Max, with Gaussian motor noise of sd `sigma`, in task units."""

    stochastic = True
    sigma: float = parameter(0.212, MOTOR_NOISE)


@kernel
def aim(payoff: Payoff, belief: Belief) -> Aim:
    """The middle of the flat top of the expected reward; of several, the one nearest the stimulus."""
    first, values = expected_reward(payoff, belief, payoff.inner)
    top = largest(values) - _TIE
    low, high, n_tied = len(values), 0, 0
    for c in range(len(values)):  # without branches, so that it uses SIMD
        tied = values[c] >= top
        low, high, n_tied = min(low, c if tied else len(values)), max(high, c if tied else 0), n_tied + tied
    best = (low + high) // 2
    if n_tied <= high - low:  # more than one flat top
        best, begin = -1, low
        for c in range(low, high + 1):
            if values[c] < top:
                begin = c + 1
            elif c == high or values[c + 1] < top:
                middle = (begin + c) // 2
                if best < 0 or abs(first + middle - belief.anchor) < abs(first + best - belief.anchor):
                    best = middle
    values[0] = 1.0
    return Aim(float(first + best), values[:1])


@kernel
def aim_on_circle(payoff: Payoff, belief: Belief) -> Aim:
    """`aim`, where a flat top may span the seam. So the search begins at a pixel outside them all."""
    _, values = expected_reward(payoff, belief, 0)
    n, top, outside = len(values), largest(values) - _TIE, 0
    while outside < n and values[outside] >= top:
        outside += 1
    best, least, begin = round(belief.anchor), math.inf, outside + 1
    for c in range(outside + 1, outside + n + 1 if outside < n else 0):
        if values[c - n if c >= n else c] < top:
            if begin < c:
                middle = (begin + c - 1) // 2
                distance = abs(near(Extent(n, True), middle, belief.anchor) - belief.anchor)
                best, least = (middle % n, distance) if distance < least else (best, least)
            begin = c + 1
    values[0] = 1.0
    return Aim(float(best), values[:1])


@kernel
def aim_at_estimate(unused: int, belief: Belief) -> Aim:
    """What Max means for a heuristic, which has no posterior to maximise over."""
    return Aim(belief.anchor, belief.mass)
