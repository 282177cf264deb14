"""What a model knows of how the state moves: the hazard q(tau) and the jump a(to | from)."""

from typing import NamedTuple

import numpy as np

from agents.engine.sensing import window_size
from agents.kernels import aligned_zeros, dot, fill, kernel, strict_kernel, total
from cpenv import Task

# Running sums err by about 1e-13 of the source's mass. A result below this share is summed directly.
_TRUSTED_SHARE = 1e-5
_KNOTS_PER_PASS = 4


class Dynamics(NamedTuple):
    """The jump's weight is piecewise linear: w(k) = floor + sum of bend * max(0, k - knot)."""

    hazard: np.ndarray
    weights: np.ndarray  # w(k) at index n_pixels - 1 + k
    inverse_totals: np.ndarray  # a(to | from) = w(to - from) * inverse_totals[from]
    floor: float
    knots: np.ndarray
    bends: np.ndarray
    ramps: np.ndarray  # scratch


def dynamics(task: Task) -> Dynamics:
    weights = task.jump_table.weights
    bends = np.diff(np.diff(weights), prepend=0)
    bent = np.flatnonzero(np.abs(bends) > 1e-13 * weights.max())
    padding = (0, -len(bent) % _KNOTS_PER_PASS)
    return Dynamics(
        hazard=task.hazard_table.astype(float),
        weights=weights.copy(),
        inverse_totals=1 / task.jump_table.totals,
        floor=float(weights[0]),
        knots=np.pad(bent - (task.screen.n_pixels - 1), padding),
        bends=np.pad(bends[bent], padding),
        ramps=aligned_zeros(3 * window_size(task)),
    )


@kernel
def hazard_at(table: np.ndarray, run_length: float) -> float:
    """q(tau). Between whole run-lengths its logit is linear, which is exact for a sigmoid."""
    if run_length >= len(table) - 1:
        return table[len(table) - 1]
    whole = int(run_length)
    below, above, share = table[whole], table[whole + 1], run_length - whole
    if share == 0:
        return below
    if min(below, above) == 0 or max(below, above) == 1:
        return below + share * (above - below)
    odds = (below / (1 - below)) ** (1 - share) * (above / (1 - above)) ** share
    return odds / (1 + odds)


@kernel
def convolve(dynamics: Dynamics, source: np.ndarray, shift: int, out: np.ndarray) -> None:
    """out[j] = sum over i of source[i] * w(j + shift - i), for two windows `shift` pixels apart.

    As w is a sum of a few ramps, this is a sum of as many shifted copies of
    R(y) = sum over i of source[i] * max(0, y - i), which two running sums give.
    """
    size, ramps, knots, bends = len(source), dynamics.ramps, dynamics.knots, dynamics.bends
    mass = total(source)
    level = dynamics.floor * mass
    for k in range(len(knots)):
        level += bends[k] * mass * max(shift - knots[k] - size, 0)  # past its table, R keeps its slope
    fill(out, level)
    if len(knots) == 0:
        return
    _ramp_sums(source, ramps[size : 2 * size], ramps[2 * size :])
    for k in range(0, len(knots), _KNOTS_PER_PASS):
        a, b = ramps[_place(shift - knots[k], size) :], ramps[_place(shift - knots[k + 1], size) :]
        c, d = ramps[_place(shift - knots[k + 2], size) :], ramps[_place(shift - knots[k + 3], size) :]
        bend_a, bend_b, bend_c, bend_d = bends[k], bends[k + 1], bends[k + 2], bends[k + 3]
        for j in range(len(out)):
            out[j] += bend_a * a[j] + bend_b * b[j] + bend_c * c[j] + bend_d * d[j]
    n_doubtful, trusted = 0, _TRUSTED_SHARE * mass
    for j in range(len(out)):
        n_doubtful += out[j] < trusted
    if n_doubtful:
        # The ramps cancel here, and their rounding would put mass where no jump lands.
        for j in range(len(out)):
            if out[j] < trusted:
                out[j] = convolve_at(dynamics, source, j + shift)


@kernel
def convolve_at(dynamics: Dynamics, source: np.ndarray, position: int) -> float:
    """The sum over i of source[i] * w(position - i), taken directly. The weight w is symmetric."""
    return dot(source, dynamics.weights[len(dynamics.inverse_totals) - 1 - position :])


@kernel
def _place(y: int, size: int) -> int:
    """Where R(y) lies in its table, which runs from y = -size."""
    return size + min(max(y, -size), size)


@strict_kernel
def _ramp_sums(source: np.ndarray, inside: np.ndarray, after: np.ndarray) -> None:
    """R(y) on the source's window, and on as many pixels after it."""
    slope, height = 0.0, 0.0
    for pair in range(len(source) // 2):  # two pixels at a time, since each addition must wait for the last
        one, next_one = source[2 * pair], source[2 * pair + 1]
        inside[2 * pair], inside[2 * pair + 1] = height, height + (slope + one)
        height += 2 * (slope + one) + next_one
        slope += one + next_one
    if len(source) % 2:
        inside[len(source) - 1] = height
        slope += source[len(source) - 1]
        height += slope
    for y in range(len(after)):
        after[y] = height + np.int32(y) * slope
