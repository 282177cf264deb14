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
    """`n_pixels` evenly spaced positions from `low` to `high`, in task units.

    A line includes both ends. If it is `circular`, `high` is `low` again, and distances go the short way round.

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
        return f"Screen(low={self.low}, high={self.high}, n_pixels={self.n_pixels}{', circular=True' * self.circular})"

    @property
    def width(self) -> float:
        return self.high - self.low

    @property
    def pixel_size(self) -> float:
        return self.width / (self.n_pixels if self.circular else self.n_pixels - 1)

    @property
    def positions(self) -> np.ndarray:
        return np.linspace(self.low, self.high, self.n_pixels, endpoint=not self.circular)

    def pixel(self, position: ArrayLike) -> np.ndarray:
        """The index of the pixel nearest to each position.

        Half-way between two, a line takes the even one. A circle takes the higher, which a turn does not change.
        """
        offset = np.asarray(position, dtype=float) - self.low
        if not self.circular:
            return np.clip(np.rint(offset / self.pixel_size), 0, self.n_pixels - 1).astype(np.int64)
        index = np.floor((offset + turn_tolerance(self)) / self.pixel_size + 0.5)
        return (index % self.n_pixels).astype(np.int64)

    def onto(self, position: ArrayLike) -> np.ndarray:
        """Each position clipped to a line, or wrapped round a circle."""
        position = np.asarray(position, dtype=float)
        return (
            self.low + (position - self.low) % self.width if self.circular else np.clip(position, self.low, self.high)
        )

    def difference(self, position: Any, origin: Any) -> Any:
        """`position` less `origin`."""
        step = position - origin
        return (step + self.width / 2) % self.width - self.width / 2 if self.circular else step

    def unwrap(self, positions: np.ndarray, sets: np.ndarray, weights: np.ndarray | float = 1.0) -> np.ndarray:
        """Positions whose plain mean and moments are right within each numbered set.

        A circle is cut open opposite the set's mean direction, or opposite its first member if it has none.
        """
        if not self.circular:
            return positions
        centre = _centres(self, positions, sets, weights)[sets]
        return centre + short_way(self, positions, centre)


def _centres(screen: Screen, positions: np.ndarray, sets: np.ndarray, weights: np.ndarray | float) -> np.ndarray:
    radians_per_unit = 2 * math.pi / screen.width
    angles = radians_per_unit * np.nan_to_num(positions)
    weights = np.where(np.isnan(positions), 0.0, weights)
    x = np.bincount(sets, weights * np.cos(angles))
    y = np.bincount(sets, weights * np.sin(angles))
    centres = np.arctan2(y, x) / radians_per_unit
    balanced = np.hypot(x, y) < _NO_DIRECTION * np.bincount(sets, weights)
    if balanced.any():
        members = np.flatnonzero(balanced[sets] & (weights > 0))
        numbers, first = np.unique(sets[members], return_index=True)
        centres[numbers] = positions[members[first]]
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
