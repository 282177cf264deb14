"""The line of pixels on which the hidden state lives."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from cpenv.utils.limits import MAX_PIXELS, real, whole


@dataclass(frozen=True)
class Screen:
    """`n_pixels` evenly spaced positions from `low` to `high`, both included, in task units.

    >>> Screen(0, 300, n_pixels=301).pixel([12.4, 999]).tolist()
    [12, 300]
    """

    low: float
    high: float
    n_pixels: int

    def __post_init__(self) -> None:
        whole("n_pixels", self.n_pixels, 2, MAX_PIXELS)
        if real("low", self.low) >= real("high", self.high):
            raise ValueError(f"a screen's low ({self.low}) must lie below its high ({self.high})")

    @property
    def width(self) -> float:
        return self.high - self.low

    @property
    def pixel_size(self) -> float:
        return self.width / (self.n_pixels - 1)

    @property
    def positions(self) -> np.ndarray:
        return np.linspace(self.low, self.high, self.n_pixels)

    def pixel(self, position: ArrayLike) -> np.ndarray:
        """The index of the pixel nearest to each position."""
        index = np.rint((np.asarray(position, dtype=float) - self.low) / self.pixel_size)
        return np.clip(index, 0, self.n_pixels - 1).astype(np.int64)
