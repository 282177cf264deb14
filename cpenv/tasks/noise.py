"""Noise: how stimuli scatter around the state.

Draws invert a distribution function, so that a seed's signal rests on uniform numbers alone and does not
depend on how a NumPy release samples other distributions.
"""

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from cpenv.tasks.screen import Screen
from cpenv.utils.limits import flag, positive, real

# Observation spaces need finite bounds. Two draws in a billion lie beyond this many sd.
_GAUSSIAN_REACH = 6


class _Additive:
    """Noise that is added to the state, and wraps round a circle."""

    binary = False
    sd: Any
    overshoot: Any  # how far beyond the ends of a line a stimulus can fall
    quantile: Any

    def check(self, screen: Screen) -> None:
        """Refuse a screen on which this noise makes no sense."""

    def sd_on(self, screen: Screen) -> float:
        return self.sd

    def stimulus_range(self, screen: Screen) -> tuple[float, float]:
        reach = 0 if screen.circular else self.overshoot
        return screen.low - reach, screen.high + reach

    def draw(self, uniform: np.ndarray, state: np.ndarray, screen: Screen) -> np.ndarray:
        stimulus = self.quantile(uniform)
        stimulus += state
        return (
            screen.onto(stimulus) if screen.circular else np.clip(stimulus, *self.stimulus_range(screen), out=stimulus)
        )


@dataclass(frozen=True)
class TriangularNoise(_Additive):
    """A triangular density that falls to zero at `half_width` from the state."""

    half_width: float

    def __post_init__(self) -> None:
        positive("half_width", self.half_width)

    @property
    def sd(self) -> float:
        return self.half_width / math.sqrt(6)

    @property
    def overshoot(self) -> float:
        return self.half_width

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
class GaussianNoise(_Additive):
    """Gaussian noise of standard deviation `sd`. If `clipped`, a stimulus off the screen is shown at its edge."""

    sd: float
    clipped: bool = False

    def __post_init__(self) -> None:
        positive("sd", self.sd)
        flag("clipped", self.clipped)

    def check(self, screen: Screen) -> None:
        if self.clipped and screen.circular:
            raise ValueError("a circle has no edge at which to clip the noise")

    @property
    def overshoot(self) -> float:
        return 0 if self.clipped else _GAUSSIAN_REACH * self.sd

    def quantile(self, uniform: np.ndarray) -> np.ndarray:
        from scipy.special import ndtri  # slow to import, and the snowball task does not need it

        return self.sd * ndtri(np.maximum(uniform, 1e-300))


@dataclass(frozen=True)
class VonMisesNoise:
    """For circles: a density proportional to exp(`concentration` * cos(angle from the state))."""

    concentration: float
    binary = False

    def __post_init__(self) -> None:
        real("concentration", positive("concentration", self.concentration), 0, 1e9)

    def check(self, screen: Screen) -> None:
        if not screen.circular:
            raise ValueError("von Mises noise needs a screen with circular=True")

    def sd_on(self, screen: Screen) -> float:
        """That of the Gaussian which it resembles, 1 / sqrt(concentration) radians; at most the uniform's."""
        return min(self.concentration**-0.5 / (2 * math.pi), 12**-0.5) * screen.width

    def stimulus_range(self, screen: Screen) -> tuple[float, float]:
        return screen.low, screen.high

    def draw(self, uniform: np.ndarray, state: np.ndarray, screen: Screen) -> np.ndarray:
        return screen.onto(state + np.interp(uniform, *_von_mises_table(self.concentration)) * screen.width)


@functools.lru_cache(maxsize=16)
def _von_mises_table(concentration: float) -> tuple[np.ndarray, np.ndarray]:
    """The distribution function at the edges of fine steps, and those edges in turns."""
    edges = np.linspace(-1, 1, 2**14 + 1) * min(math.pi, 12 / math.sqrt(concentration))
    cumulative = np.append(0, np.cumsum(np.exp(concentration * (np.cos((edges[1:] + edges[:-1]) / 2) - 1))))
    return cumulative / cumulative[-1], edges / (2 * math.pi)


@dataclass(frozen=True)
class BernoulliNoise:
    """The state is a probability, and the stimulus is 1 with that probability, or else 0."""

    binary = True

    def check(self, screen: Screen) -> None:
        if screen.circular or screen.low < 0 or screen.high > 1:
            raise ValueError(f"Bernoulli noise needs a line of probabilities, within 0 to 1, not {screen}")

    def sd_on(self, screen: Screen) -> float:
        """Over states spread evenly from 0 to 1."""
        return 6**-0.5

    def stimulus_range(self, screen: Screen) -> tuple[float, float]:
        return 0.0, 1.0

    def draw(self, uniform: np.ndarray, state: np.ndarray, screen: Screen) -> np.ndarray:
        return (uniform < state).astype(float)


Noise = TriangularNoise | GaussianNoise | VonMisesNoise | BernoulliNoise
