"""Jumps: where the state goes at a change.

Every jump is a symmetric weight on its size, cut to the pixels where the state may lie, and
renormalised for each starting pixel. On a circle it wraps round instead.
"""

import math
from dataclasses import dataclass

import numpy as np

from cpenv.tasks.screen import Screen
from cpenv.utils.limits import MAX_TURNS, positive, real, whole


@dataclass(frozen=True)
class BimodalJump:
    """Two triangles of `half_width`, centred at `distance` on either side of the old state."""

    distance: float
    half_width: float
    piecewise_linear = True

    def __post_init__(self) -> None:
        real("distance", self.distance, 0)
        positive("half_width", self.half_width)

    def weight(self, size: np.ndarray) -> np.ndarray:
        left, right = (
            np.maximum(0, 1 - np.abs(size - centre) / self.half_width) for centre in (-self.distance, self.distance)
        )
        return left + right

    @property
    def reach(self) -> float:
        return self.distance + self.half_width

    def state_range(self, screen: Screen) -> tuple[float, float]:
        return screen.low, screen.high


@dataclass(frozen=True)
class UniformJump:
    """A new state drawn evenly from `low` to `high`, which default to the screen's edges."""

    low: float | None = None
    high: float | None = None
    piecewise_linear = True
    reach = 0.0  # its weight is the same on every turn of a circle

    def __post_init__(self) -> None:
        for name, bound in (("low", self.low), ("high", self.high)):
            if bound is not None:
                real(name, bound)

    def weight(self, size: np.ndarray) -> np.ndarray:
        return np.ones(size.shape)

    def state_range(self, screen: Screen) -> tuple[float, float]:
        return screen.low if self.low is None else self.low, screen.high if self.high is None else self.high


@dataclass(frozen=True)
class GaussianJump:
    """A step of standard deviation `sd`, which may end on the same pixel. With a hazard of 1, the state drifts."""

    sd: float
    piecewise_linear = False

    def __post_init__(self) -> None:
        positive("sd", self.sd)

    def weight(self, size: np.ndarray) -> np.ndarray:
        weights = np.exp(-0.5 * (size / self.sd) ** 2)
        return np.where(weights > 1e-300, weights, 0.0)

    @property
    def reach(self) -> float:
        return 9 * self.sd

    def state_range(self, screen: Screen) -> tuple[float, float]:
        return screen.low, screen.high


Jump = BimodalJump | UniformJump | GaussianJump


@dataclass(frozen=True, eq=False)
class JumpTable:
    """A jump on a screen of n pixels: a(to | from) = weights[n - 1 + to - from] / totals[from]."""

    weights: np.ndarray
    cumulative: np.ndarray  # the sum of the weights before each index
    guide: np.ndarray  # guide[k]: where to start looking for a sum of k / (len(guide) - 1) of all the weights
    totals: np.ndarray
    first: int  # the pixels where the state may lie, both included
    last: int


def tabulate(jump: Jump, screen: Screen) -> JumpTable:
    low, high = jump.state_range(screen)
    if not screen.low <= low <= high <= screen.high:
        raise ValueError(f"{jump} must lie on the screen, {screen.low:g} to {screen.high:g}, low end first")
    n = screen.n_pixels
    if screen.circular:
        if (low, high) != (screen.low, screen.high):
            raise ValueError(f"on a circle a uniform jump may land anywhere: leave out the bounds of {jump}")
        n_turns = whole("the turns of a circle that a jump spans", math.ceil(jump.reach / screen.width), 0, MAX_TURNS)
        steps = np.abs(np.arange(1 - n, n))
        short = np.minimum(steps, n - steps) * screen.pixel_size
        first, last = 0, n - 1
        weights = np.sum([jump.weight(short + turn * screen.width) for turn in range(-n_turns, n_turns + 1)], axis=0)
    else:
        first, last = int(screen.pixel(low)), int(screen.pixel(high))
        weights = jump.weight(np.arange(1 - n, n) * screen.pixel_size)
    cumulative = np.append(0, np.cumsum(weights))
    zero_offset = n - 1 - np.arange(n)
    totals = cumulative[zero_offset + last + 1] - cumulative[zero_offset + first]
    if not totals.all():
        stuck = screen.positions[totals.argmin()]
        raise ValueError(f"{jump} reaches no pixel of the screen from position {stuck:g}")
    just_below = np.linspace(0, cumulative[-1] * (1 - 1e-12), 2 * n)
    guide = np.searchsorted(cumulative, just_below, side="right") - 1
    return JumpTable(weights, cumulative, guide, totals, first, last)
