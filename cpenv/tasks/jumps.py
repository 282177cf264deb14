"""Jumps: where the state goes at a change.

Every jump is a symmetric weight on its size, cut to the pixels where the state may lie, and
renormalised for each starting pixel.
"""

from dataclasses import dataclass

import numpy as np

from cpenv.tasks.screen import Screen
from cpenv.utils.limits import positive, real


@dataclass(frozen=True)
class BimodalJump:
    """Two triangles of `half_width`, centred at `distance` on either side of the old state."""

    distance: float
    half_width: float

    def __post_init__(self) -> None:
        real("distance", self.distance, 0)
        positive("half_width", self.half_width)

    def weight(self, size: np.ndarray) -> np.ndarray:
        left, right = (
            np.maximum(0, 1 - np.abs(size - centre) / self.half_width) for centre in (-self.distance, self.distance)
        )
        return left + right

    def state_range(self, screen: Screen) -> tuple[float, float]:
        return screen.low, screen.high


@dataclass(frozen=True)
class UniformJump:
    """A new state drawn evenly from `low` to `high`, which default to the screen's edges."""

    low: float | None = None
    high: float | None = None

    def __post_init__(self) -> None:
        for name, bound in (("low", self.low), ("high", self.high)):
            if bound is not None:
                real(name, bound)

    def weight(self, size: np.ndarray) -> np.ndarray:
        return np.ones(size.shape)

    def state_range(self, screen: Screen) -> tuple[float, float]:
        return screen.low if self.low is None else self.low, screen.high if self.high is None else self.high


Jump = BimodalJump | UniformJump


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
