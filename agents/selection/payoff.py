"""The reward that a belief expects of each click."""

import math
from typing import NamedTuple

import numpy as np

from agents.kernels import Belief, aligned_zeros, copy_to, fill, kernel, largest, strict_kernel
from cpenv import Task


class Payoff(NamedTuple):
    inner: int  # the two radii, in whole pixels
    outer: int
    partial: float  # the reward between them
    ring: np.ndarray  # scratch: a circle's belief, continued past both ends; empty for a line
    sums: np.ndarray  # scratch
    values: np.ndarray  # scratch, one for each pixel


def payoff(task: Task) -> Payoff:
    n_pixels = task.screen.n_pixels
    partial = float(task.reward.partial)
    inner, outer = (min(int(radius / task.screen.pixel_size), n_pixels) for radius in task.reward_bounds)
    return Payoff(
        inner=outer if partial == 1 else inner,
        outer=outer,
        partial=partial,
        ring=np.zeros(n_pixels + 2 * outer if task.screen.circular else 0),
        sums=np.zeros(n_pixels + 6 * outer + 1),
        values=aligned_zeros(n_pixels),
    )


@kernel
def expected_reward(payoff: Payoff, belief: Belief, margin: int) -> tuple[int, np.ndarray]:
    """r(c) = sum over s of p(s) R(|c - s|), for the pixels c within `margin` of the belief's window.

    Returns the first such pixel and the values. R is two nested boxes, so r is two differences of
    the belief's running sum.
    """
    if len(payoff.ring):
        belief = _continued(payoff, belief)
        margin = 0
    size = len(belief.mass)
    inner, outer = payoff.inner, payoff.outer
    pad = 2 * outer
    inside = payoff.sums[pad + 1 :]  # sums[pad + i] is the mass before the belief's i-th pixel
    whole_mass = _running_sum(belief.mass, inside)
    fill(inside[size : size + margin + outer], whole_mass)

    first = max(belief.start - margin, 0)
    end = min(belief.start + size + margin, len(payoff.values))
    values = payoff.values[: end - first]
    at = pad + first - belief.start
    inner_low, inner_high = payoff.sums[at - inner :], payoff.sums[at + inner + 1 :]
    outer_low, outer_high = payoff.sums[at - outer :], payoff.sums[at + outer + 1 :]
    for c in range(len(values)):
        within_inner = inner_high[c] - inner_low[c]
        within_outer = outer_high[c] - outer_low[c]
        if len(payoff.ring):  # a box that spans the circle holds no more than all
            within_inner = min(within_inner, 1.0)
            within_outer = min(within_outer, 1.0)
        values[c] = abs(within_inner + payoff.partial * (within_outer - within_inner))
    return first, values


@kernel
def _continued(payoff: Payoff, belief: Belief) -> Belief:
    """A circle's belief as one on a line, which runs on for the outer radius past both ends."""
    ring = payoff.ring
    outer = payoff.outer
    n_pixels = len(payoff.values)
    fill(ring, 0.0)
    copy_to(ring[outer + belief.start : outer + belief.start + len(belief.mass)], belief.mass)
    for i in range(outer):
        ring[i] = ring[n_pixels + i]
        ring[n_pixels + outer + i] = ring[outer + i]
    return Belief(-outer, ring, belief.anchor)


@strict_kernel
def _running_sum(values: np.ndarray, sums: np.ndarray) -> float:
    """Fill `sums`, and return the last."""
    running = 0.0
    for pair in range(len(values) // 2):  # two at a time, since each addition must wait for the last
        one, next_one = values[2 * pair], values[2 * pair + 1]
        sums[2 * pair] = running + one
        running += one + next_one
        sums[2 * pair + 1] = running
    if len(values) % 2:
        running += values[len(values) - 1]
        sums[len(values) - 1] = running
    return running


@kernel
def soften(values: np.ndarray, n_pixels: int, cost: float) -> tuple[float, float]:
    """Turn rewards into exp((r - best) / cost), in place. Pixels not listed have r = 0.

    Returns the best reward and the sum over all pixels.
    """
    best = largest(values)
    whole = (n_pixels - len(values)) * math.exp(-best / cost)
    reward = -1.0
    weight = 0.0
    for c in range(len(values)):
        if values[c] != reward:  # particles make long flat steps
            reward = values[c]
            weight = math.exp((reward - best) / cost)
        values[c] = weight
        whole += weight
    return best, whole
