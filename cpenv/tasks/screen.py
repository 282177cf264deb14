"""The line or circle of pixels on which the hidden state lives. It knows its own distances."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cpenv.utils.limits import MAX_PIXELS, flag, real, whole

_FLOAT32_ERROR = 2 * float(np.finfo(np.float32).eps)  # of a difference between two stored positions
_NO_DIRECTION = 1e-6  # a mean of unit vectors that is shorter than this is rounding error


@dataclass(frozen=True)
class Screen:
    """A line or a circle of evenly spaced pixels. Its ends set the task units, in which all positions are given.

    Args:
        low: The position of the first pixel.
        high: On a line, the position of the last pixel. On a circle it is `low` again, one turn on.
        n_pixels: How many positions the state can take, from 2 to 20,000.
        circular: If true, the screen is a circle, and distances go the short way round.

    >>> Screen(0, 300, n_pixels=301).pixel([12.4, 999]).tolist()
    [12, 300]
    >>> float(Screen(0, 360, 360, circular=True).difference(10, 350))
    20.0
    """

    low: float
    high: float
    n_pixels: int
    circular: bool = False

    def __post_init__(self) -> None:
        whole("n_pixels", self.n_pixels, 2, MAX_PIXELS)
        flag("circular", self.circular)
        if real("low", self.low) >= real("high", self.high):
            raise ValueError(f"a screen's low ({self.low}) must lie below its high ({self.high})")

    def __repr__(self) -> str:
        circular = ", circular=True" if self.circular else ""
        return f"Screen(low={self.low}, high={self.high}, n_pixels={self.n_pixels}{circular})"

    @property
    def width(self) -> float:
        """The length of the line, or of one turn of the circle, in task units."""
        return self.high - self.low

    @property
    def pixel_size(self) -> float:
        """The distance from one pixel to the next, in task units."""
        n_gaps = self.n_pixels if self.circular else self.n_pixels - 1
        return self.width / n_gaps

    @property
    def positions(self) -> np.ndarray:
        """The position of each pixel, in task units."""
        return np.linspace(self.low, self.high, self.n_pixels, endpoint=not self.circular)

    def pixel(self, position: ArrayLike) -> np.ndarray:
        """Find the pixel nearest to each position.

        Half-way between two, a line takes the even one. A circle takes the higher, which a turn does not change.

        Args:
            position: A number or an array, in task units. It may lie off the screen.

        Returns:
            Indices into `positions`, in the shape of `position`.
        """
        offset = np.asarray(position, dtype=float) - self.low
        if not self.circular:
            return np.clip(np.rint(offset / self.pixel_size), 0, self.n_pixels - 1).astype(np.int64)
        index = np.floor((offset + turn_tolerance(self)) / self.pixel_size + 0.5)
        return (index % self.n_pixels).astype(np.int64)

    def onto(self, position: ArrayLike) -> np.ndarray:
        """Bring positions onto the screen, without rounding them to pixels.

        Args:
            position: A number or an array, in task units.

        Returns:
            Each position clipped to a line, or wrapped round a circle.
        """
        position = np.asarray(position, dtype=float)
        if self.circular:
            return self.low + (position - self.low) % self.width
        return np.clip(position, self.low, self.high)

    def difference(self, position: Any, origin: Any) -> Any:
        """Subtract positions.

        Args:
            position: A number or an array, in task units.
            origin: What to measure it from.

        Returns:
            `position` less `origin`. On a circle it goes the short way round, and half a turn is negative.
        """
        step = position - origin
        if not self.circular:
            return step
        return (step + self.width / 2) % self.width - self.width / 2

    def unwrap(self, positions: np.ndarray, sets: np.ndarray, weights: np.ndarray | float = 1.0) -> np.ndarray:
        """Lay a circle's positions out on a line, so that their plain mean and moments are right within each set.

        The circle is cut open opposite the set's mean direction, or opposite its first member if it has none.

        Args:
            positions: A flat array, in task units. NaN stays NaN, and does not count.
            sets: For each position, the number of its set, from 0.
            weights: How much each position counts towards its set's mean direction.

        Returns:
            The positions, each moved by whole turns. On a line they are returned as they are.
        """
        if not self.circular:
            return positions
        centre = _centres(self, positions, sets, weights)[sets]
        return centre + short_way(self, positions, centre)


def _centres(screen: Screen, positions: np.ndarray, sets: np.ndarray, weights: np.ndarray | float) -> np.ndarray:
    """Each set's mean direction, in task units, or its first member if it has none."""
    radians_per_unit = 2 * math.pi / screen.width
    angles = radians_per_unit * np.nan_to_num(positions)
    weights = np.where(np.isnan(positions), 0.0, weights)
    x = np.bincount(sets, weights * np.cos(angles))
    y = np.bincount(sets, weights * np.sin(angles))
    centres = np.arctan2(y, x) / radians_per_unit
    balanced = np.hypot(x, y) < _NO_DIRECTION * np.bincount(sets, weights)
    if balanced.any():
        members = np.flatnonzero(balanced[sets] & (weights > 0))
        balanced_sets, first = np.unique(sets[members], return_index=True)
        centres[balanced_sets] = positions[members[first]]
    return centres


def turn_tolerance(screen: Screen) -> float:
    """How far rounding may move a distance when a circle is turned. A line is never turned, so there it is 0."""
    if not screen.circular:
        return 0.0
    largest = max(abs(screen.low), abs(screen.high), screen.width)
    return min(_FLOAT32_ERROR * largest, 1e-3 * screen.pixel_size)


def short_way(screen: Screen, position: Any, origin: Any) -> Any:
    """`Screen.difference`, in which half a turn is negative whichever way it was rounded."""
    distance = screen.difference(position, origin)
    if not screen.circular:
        return distance
    half_turn = distance > screen.width / 2 - turn_tolerance(screen)
    return np.where(half_turn, distance - screen.width, distance)
