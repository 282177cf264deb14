"""Noise: how stimuli scatter around the state.

Draws come from `quantile`, so that a seed's signal rests on uniform numbers alone and does not
depend on how a NumPy release samples other distributions.
"""

import math
from dataclasses import dataclass

import numpy as np

from cpenv.tasks.screen import Screen
from cpenv.utils.limits import positive

# Observation spaces need finite bounds. Two draws in a billion lie beyond this many sd.
_GAUSSIAN_REACH = 6


@dataclass(frozen=True)
class TriangularNoise:
    """A triangular density that falls to zero at `half_width` from the state."""

    half_width: float

    def __post_init__(self) -> None:
        positive("half_width", self.half_width)

    @property
    def sd(self) -> float:
        return self.half_width / math.sqrt(6)

    def stimulus_range(self, screen: Screen) -> tuple[float, float]:
        return screen.low - self.half_width, screen.high + self.half_width

    def quantile(self, uniform: np.ndarray) -> np.ndarray:
        """sign(c) half_width (1 - sqrt(1 - |c|)) for c = 2 uniform - 1, in place, as this is much of a reset."""
        centred = 2 * uniform
        centred -= 1
        size = np.abs(centred)
        np.sqrt(np.subtract(1, size, out=size), out=size)
        np.subtract(1, size, out=size)
        size *= self.half_width
        return np.copysign(size, centred, out=size)


@dataclass(frozen=True)
class GaussianNoise:
    """Gaussian noise of standard deviation `sd`. If `clipped`, a stimulus off the screen is shown at its edge."""

    sd: float
    clipped: bool = False

    def __post_init__(self) -> None:
        positive("sd", self.sd)
        if not isinstance(self.clipped, bool):
            raise ValueError(f"clipped must be true or false, not {self.clipped!r}")

    def stimulus_range(self, screen: Screen) -> tuple[float, float]:
        reach = 0 if self.clipped else _GAUSSIAN_REACH * self.sd
        return screen.low - reach, screen.high + reach

    def quantile(self, uniform: np.ndarray) -> np.ndarray:
        from scipy.special import ndtri  # slow to import, and the snowball task does not need it

        return self.sd * ndtri(uniform)


Noise = TriangularNoise | GaussianNoise
