"""Jumps: where the state goes at a change.

Every jump is a symmetric weight on its size, cut to the pixels where the state may lie, and
renormalised for each starting pixel. On a circle it wraps round instead.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from cpenv.tasks.screen import Screen
from cpenv.utils.limits import MAX_TURNS, positive, real, whole


class _Jump(ABC):
    piecewise_linear: ClassVar[bool]  # true of its weight, which a filter can then convolve with faster

    @abstractmethod
    def weight(self, size: np.ndarray) -> np.ndarray:
        """Weigh jumps by their size.

        Args:
            size: The new state less the old, in task units.

        Returns:
            For each size, a number in proportion to its probability.
        """

    @property
    @abstractmethod
    def reach(self) -> float:
        """The size, in task units, beyond which jumps have no weight that counts."""

    def state_range(self, screen: Screen) -> tuple[float, float]:
        """Say where jumps may land.

        Args:
            screen: The task's screen.

        Returns:
            The lowest and the highest state, in task units.
        """
        return screen.low, screen.high


@dataclass(frozen=True)
class BimodalJump(_Jump):
    """A jump to either side, whose density is two triangles, as in the snowball task.

    Args:
        distance: From the old state to the peak of each triangle, in task units.
        half_width: From a triangle's peak to where it falls to zero, in task units.
    """

    distance: float
    half_width: float
    piecewise_linear = True

    def __post_init__(self) -> None:
        real("distance", self.distance, 0)
        positive("half_width", self.half_width)

    def weight(self, size: np.ndarray) -> np.ndarray:
        return self._triangle(size, peak=-self.distance) + self._triangle(size, peak=self.distance)

    def _triangle(self, size: np.ndarray, peak: float) -> np.ndarray:
        return np.maximum(0, 1 - np.abs(size - peak) / self.half_width)

    @property
    def reach(self) -> float:
        return self.distance + self.half_width


@dataclass(frozen=True)
class UniformJump(_Jump):
    """A new state drawn evenly from a range, wherever the old one was. On a circle it takes no bounds.

    Args:
        low: The lowest state, in task units. None is the screen's low end.
        high: The highest state, in task units. None is the screen's high end.
    """

    low: float | None = None
    high: float | None = None
    piecewise_linear = True

    def __post_init__(self) -> None:
        if self.low is not None:
            real("low", self.low)
        if self.high is not None:
            real("high", self.high)

    def weight(self, size: np.ndarray) -> np.ndarray:
        return np.ones(size.shape)

    @property
    def reach(self) -> float:
        """0, since the weight is the same on every turn of a circle, and no further turn need be added."""
        return 0.0

    def state_range(self, screen: Screen) -> tuple[float, float]:
        low = screen.low if self.low is None else self.low
        high = screen.high if self.high is None else self.high
        return low, high


@dataclass(frozen=True)
class GaussianJump(_Jump):
    """A Gaussian step, which may end on the same pixel. With a hazard of 1, the state drifts.

    Args:
        sd: The standard deviation of a step, in task units.
    """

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
    """Put a jump onto a screen's pixels, or refuse one that does not fit there."""
    first, last = _pixels_for_the_state(jump, screen)
    weights = _weights_on_circle(jump, screen) if screen.circular else _weights_on_line(jump, screen)
    cumulative = np.append(0, np.cumsum(weights))

    n = screen.n_pixels
    index_of_pixel_zero = n - 1 - np.arange(n)  # in the weights, for a jump from each pixel
    totals = cumulative[index_of_pixel_zero + last + 1] - cumulative[index_of_pixel_zero + first]
    if not totals.all():
        stuck = screen.positions[totals.argmin()]
        raise ValueError(f"{jump} reaches no pixel of the screen from position {stuck:g}")

    just_below = np.linspace(0, cumulative[-1] * (1 - 1e-12), 2 * n)
    guide = np.searchsorted(cumulative, just_below, side="right") - 1
    return JumpTable(weights, cumulative, guide, totals, first, last)


def _pixels_for_the_state(jump: Jump, screen: Screen) -> tuple[int, int]:
    """The first and the last."""
    low, high = jump.state_range(screen)
    if not screen.low <= low <= high <= screen.high:
        raise ValueError(f"{jump} must lie on the screen, {screen.low:g} to {screen.high:g}, low end first")
    if not screen.circular:
        return int(screen.pixel(low)), int(screen.pixel(high))
    if (low, high) != (screen.low, screen.high):
        raise ValueError(f"on a circle a uniform jump may land anywhere: leave out the bounds of {jump}")
    return 0, screen.n_pixels - 1


def _weights_on_line(jump: Jump, screen: Screen) -> np.ndarray:
    steps = np.arange(1 - screen.n_pixels, screen.n_pixels)
    return jump.weight(steps * screen.pixel_size)


def _weights_on_circle(jump: Jump, screen: Screen) -> np.ndarray:
    """Jumps that differ by whole turns end on one pixel, so their weights are added."""
    n_turns = whole("the turns of a circle that a jump spans", math.ceil(jump.reach / screen.width), 0, MAX_TURNS)
    steps = np.abs(np.arange(1 - screen.n_pixels, screen.n_pixels))
    short_way = np.minimum(steps, screen.n_pixels - steps) * screen.pixel_size
    by_turn = [jump.weight(short_way + turn * screen.width) for turn in range(-n_turns, n_turns + 1)]
    return np.sum(by_turn, axis=0)
