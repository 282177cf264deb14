"""The line or circle of pixels on which the hidden state lives. It knows its own distances."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cpenv.utils.limits import MAX_PIXELS, flag, real, whole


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
        """The index of the pixel nearest to each position."""
        index = np.rint((np.asarray(position, dtype=float) - self.low) / self.pixel_size)
        return (index % self.n_pixels if self.circular else np.clip(index, 0, self.n_pixels - 1)).astype(np.int64)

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

        A circle is cut open opposite the set's mean direction.
        """
        if not self.circular:
            return positions
        turn = 2 * math.pi / self.width
        x, y = (np.bincount(sets, np.nan_to_num(weights * wave(turn * positions))) for wave in (np.cos, np.sin))
        centre = (np.arctan2(y, x) / turn)[sets]
        return centre + self.difference(positions, centre)
