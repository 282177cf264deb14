"""out[j] = sum over i of source[i] * w(j + shift - i): a jump's weight w between two windows `shift` pixels apart.

The direct sum takes the square of the window's length. But most jumps have a piecewise linear w, a sum of a few ramps,
so the result is a sum of as many shifted copies of R(y) = sum over i of source[i] * max(0, y - i),
which two running sums give. Where those cancel, rounding would put mass where no jump lands, so such
pixels are summed directly.
"""

from typing import NamedTuple

import numpy as np

from agents.compiler.stages import Role, Stage
from agents.kernels import aligned_zeros, dot, fill, kernel, strict_kernel, total
from agents.kernels.sensing import window_size
from cpenv import Task

CONVOLVE = Role("Convolve", np.zeros(1), 0, np.zeros(1))  # source, shift, out
# Running sums err by about 1e-13 of the mass that they have passed. A result below this share of it is not trusted.
_TRUSTED_SHARE = 1e-5
_KNOTS_PER_PASS = 4
_SKIPPED_BLOCK = 16  # pixels: what one turn of a SIMD loop takes
_SUMMED_BLOCK = 32  # pixels: a direct sum of such blocks leaves no scalar remainder
_NARROW_WINDOW = 192
_FEW_DOUBTFUL = 8  # pixels, whose direct sums take less time than to find where the mass lies


class Band(NamedTuple):
    """The symmetric weight w(k), at index reach + k. It is zero further out."""

    weights: np.ndarray
    reach: int


class Ramps(NamedTuple):
    """w(k) = floor + sum of bend * max(0, k - knot)."""

    band: Band
    floor: float
    knots: np.ndarray
    bends: np.ndarray
    sums: np.ndarray  # scratch: R(y) on three windows. It is zero on the first, and the source lies on the second.


class TwoSided(NamedTuple):
    ramps: Ramps
    pixels: np.ndarray  # 0, 1, 2, ...
    mirrored: np.ndarray  # scratch: source and out, from right to left


def band(task: Task) -> Band:
    weights = task.jump_table.weights
    zero = task.screen.n_pixels - 1
    reach = zero
    if window_size(task) > _NARROW_WINDOW:  # on a narrow one, leaving out zeros saves less than a ragged loop costs
        reach -= int(np.flatnonzero(weights)[0])
    return Band(weights[zero - reach : zero + reach + 1].copy(), reach)


def convolution(task: Task) -> Stage:
    """The quickest way for this task's jump and window."""
    if not task.jump.piecewise_linear:
        return Stage(CONVOLVE, _directly, band(task))
    weights, size = task.jump_table.weights, window_size(task)
    bends = np.diff(np.diff(weights), prepend=0)
    bent = np.flatnonzero(np.abs(bends) > 1e-13 * weights.max())
    if len(bent) == 0:
        return Stage(CONVOLVE, _flat, float(weights[0]))
    padding = (0, -len(bent) % _KNOTS_PER_PASS)
    knots = np.pad(bent - (task.screen.n_pixels - 1), padding, "edge")
    ramps = Ramps(band(task), float(weights[0]), knots, np.pad(bends[bent], padding), aligned_zeros(3 * size))
    if size <= _NARROW_WINDOW:
        return Stage(CONVOLVE, _from_the_left, ramps)
    return Stage(CONVOLVE, _from_both_sides, TwoSided(ramps, np.arange(float(size)), np.zeros((2, size))))


@kernel
def convolve_at(band: Band, source: np.ndarray, position: int) -> float:
    """The sum over i of source[i] * w(position - i), taken directly."""
    covers_the_source = len(source) - 1 - band.reach <= position <= band.reach
    if covers_the_source:  # as it does on a narrow window, where cutting it would take as long as the sum
        return dot(source, band.weights[band.reach - position :])
    begin, end = max(position - band.reach, 0), max(position + band.reach + 1, 0)
    return dot(source[begin:end], band.weights[band.reach + begin - position :])


@kernel
def _directly(band: Band, source: np.ndarray, shift: int, out: np.ndarray) -> None:
    for j in range(len(out)):
        out[j] = convolve_at(band, source, j + shift)


@kernel
def _flat(weight: float, source: np.ndarray, shift: int, out: np.ndarray) -> None:
    fill(out, weight * total(source))


@kernel
def _from_the_left(ramps: Ramps, source: np.ndarray, shift: int, out: np.ndarray) -> None:
    trusted = _TRUSTED_SHARE * _add_ramps(ramps, source, shift, out)
    n_doubtful = 0  # counting uses SIMD, and there are seldom any
    for j in range(len(out)):
        n_doubtful += out[j] < trusted
    if n_doubtful:
        begin, end = _support(source) if n_doubtful > _FEW_DOUBTFUL else (0, len(source))
        for j in range(len(out)):
            if out[j] < trusted:
                out[j] = convolve_at(ramps.band, source[begin:end], j + shift - begin)


@kernel
def _support(source: np.ndarray) -> tuple[int, int]:
    """The ends of a stretch of whole SIMD blocks that holds all the mass. After a reward it is short."""
    first = len(source)
    last = 0
    for i in range(len(source)):  # without branches, so that it uses SIMD
        first = min(first, i if source[i] > 0 else len(source))
        last = max(last, i if source[i] > 0 else 0)
    n_blocks = max(last - first, 0) // _SUMMED_BLOCK + 1
    end = min(first + n_blocks * _SUMMED_BLOCK, len(source))
    return max(end - n_blocks * _SUMMED_BLOCK, 0), end


@kernel
def _from_both_sides(tables: TwoSided, source: np.ndarray, shift: int, out: np.ndarray) -> None:
    """A wide window is mostly tails. Sums that run from each end towards the mean keep those exact."""
    size, mass = len(source), total(source)
    mean = dot(source, tables.pixels) / mass if mass > 0 else 0.0
    split = min(max(int(mean) - shift, 0), size)
    mirrored_source, mirrored_out = tables.mirrored[0], tables.mirrored[1, : size - split]
    for i in range(size):
        mirrored_source[i] = source[np.uint64(size - 1 - i)]
    for side in range(2):  # a loop, so that `_tail` is compiled once
        if side == 0:
            side_source, side_shift, side_out = source, shift, out[:split]
        else:
            side_source, side_shift, side_out = mirrored_source, -shift, mirrored_out
        n_within_reach = max(len(side_out) + side_shift + tables.ramps.band.reach, 0)
        _tail(tables.ramps, side_source[:n_within_reach], side_shift, side_out)
    for j in range(size - split):
        out[np.uint64(size - 1 - j)] = mirrored_out[j]


@kernel
def _tail(ramps: Ramps, source: np.ndarray, shift: int, out: np.ndarray) -> None:
    """Each pixel is judged against the mass that the sums had passed on reaching it, which is R's slope."""
    from_floor = ramps.floor * _add_ramps(ramps, source, shift, out)
    window = len(ramps.sums) // 3
    first_ramp = _place(window, shift - ramps.knots[0])  # it has passed the most mass
    height = ramps.sums[first_ramp:]
    height_before = ramps.sums[max(first_ramp - 1, 0) :]
    n_doubtful = 0
    for j in range(len(out)):
        n_doubtful += out[j] < _TRUSTED_SHARE * (abs(height[j] - height_before[j]) + from_floor)
    if n_doubtful:
        for j in range(len(out)):
            if out[j] < _TRUSTED_SHARE * (abs(height[j] - height_before[j]) + from_floor):
                out[j] = convolve_at(ramps.band, source, j + shift)


@kernel
def _add_ramps(ramps: Ramps, source: np.ndarray, shift: int, out: np.ndarray) -> float:
    """Fill `out`, and return the source's mass."""
    sums, knots, bends = ramps.sums, ramps.knots, ramps.bends
    window = len(sums) // 3
    needed = _place(window, shift - knots[0]) + len(out)
    mass = _ramp_sums(source, sums[window:], sums[window + len(source) : needed])
    level = ramps.floor * mass
    if shift - knots[0] > window:  # past its table, R keeps its slope
        for k in range(len(knots)):
            level += bends[k] * mass * max(shift - knots[k] - window, 0)
    fill(out, level)
    for k in range(0, len(knots), _KNOTS_PER_PASS):
        # R is zero before the first of these knots, so whole blocks of pixels there have nothing to add.
        n_skipped = max(knots[k] - shift, 0) // _SKIPPED_BLOCK * _SKIPPED_BLOCK
        rest = out[n_skipped:]
        a = sums[_place(window, shift - knots[k]) + n_skipped :]
        b = sums[_place(window, shift - knots[k + 1]) + n_skipped :]
        c = sums[_place(window, shift - knots[k + 2]) + n_skipped :]
        d = sums[_place(window, shift - knots[k + 3]) + n_skipped :]
        bend_a, bend_b, bend_c, bend_d = bends[k], bends[k + 1], bends[k + 2], bends[k + 3]
        for j in range(len(rest)):
            rest[j] += bend_a * a[j] + bend_b * b[j] + bend_c * c[j] + bend_d * d[j]
    return mass


@kernel
def _place(window: int, y: int) -> int:
    """Where R(y) lies in its table, which begins one `window` before y = 0."""
    return window + min(max(y, -window), window)


@strict_kernel
def _ramp_sums(source: np.ndarray, inside: np.ndarray, after: np.ndarray) -> float:
    """R(y) on the source's window, and on the pixels after it. Returns the source's mass."""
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
    return slope
