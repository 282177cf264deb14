"""The screen as kernels see it: positions in pixels, on a line or a circle."""

import math
from typing import NamedTuple

import numpy as np

from agents.compiler.decorators import kernel
from agents.kernels.arrays import dot, invert
from agents.kernels.messages import Aim
from cpenv import Screen

_TIE = 1e-4  # pixels: more than rounding moves a position, so that turning a circle does not decide a tie


class Extent(NamedTuple):
    n_pixels: int
    circular: bool


def extent(screen: Screen) -> Extent:
    return Extent(int(screen.n_pixels), screen.circular)


@kernel
def near(extent: Extent, position: float, origin: float) -> float:
    """The position, moved by whole turns of a circle to lie nearest to `origin`. Half a turn away, it lies below."""
    if not extent.circular:
        return position
    n_turns = np.floor((position - origin + _TIE) / extent.n_pixels + 0.5)
    return position - extent.n_pixels * n_turns


@kernel
def nearest_pixel(extent: Extent, position: float) -> int:
    """Of a position on the screen. Half-way between two, a line takes the even one and a circle the higher."""
    if not extent.circular:
        return round(position)
    pixel = round(position + _TIE)
    return 0 if pixel == extent.n_pixels else pixel


@kernel
def onto(extent: Extent, position: float) -> float:
    """Clipped to a line, or wrapped round a circle to where it rounds to a pixel."""
    if extent.circular:
        wrapped = position - extent.n_pixels * np.floor((position + 0.5) / extent.n_pixels)
        return clip(wrapped, -math.inf, extent.n_pixels - 0.500001)
    return clip(position, 0.0, extent.n_pixels - 1.0)


@kernel
def clip(value: float, low: float, high: float) -> float:
    """min(max(value, low), high), which takes numba much longer to compile."""
    if value < low:
        return low
    return high if value > high else value


@kernel
def planned_step(extent: Extent, aim: Aim, last: float) -> float:
    """The mean distance of the aim from the last click, or 0 if there is none."""
    if np.isnan(last):
        return 0.0
    step = 0.0
    for i in range(len(aim.mass)):
        step += aim.mass[i] * abs(near(extent, aim.start + i, last) - last)
    return step


@kernel
def draw_index(extent: Extent, left: np.ndarray, right: np.ndarray, whole: float, chance: float, origin: float) -> int:
    """The index at which the running sum of left * right passes the share `chance` of its `whole`.

    On a circle the sum begins at `origin`, so that turning a signal turns the draws of a seed with it.
    """
    target = chance * whole
    if extent.circular:
        n_before = round(origin) if origin > 0 else 0
        target += dot(left[:n_before], right)
        if target >= whole:
            target -= whole
    return invert(left, right, target)
