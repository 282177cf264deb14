"""Noise: how stimuli scatter around the state.

Draws invert a distribution function, so that a seed's signal rests on uniform numbers alone and does not
depend on how a NumPy release samples other distributions.
"""

import functools
import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from cpenv.tasks.screen import Screen
from cpenv.utils.limits import flag, positive, real

# Observation spaces need finite bounds. Two draws in a billion lie beyond this many sd.
_GAUSSIAN_REACH = 6


class _Noise(ABC):
    binary: ClassVar[bool] = False  # its stimuli are 0 or 1

    def check(self, screen: Screen) -> None:  # noqa: B027
        """Refuse a screen on which this noise makes no sense.

        Args:
            screen: The task's screen.

        Raises:
            ValueError: For clipped noise on a circle, von Mises noise on a line, or Bernoulli noise on anything but
                a line within 0 to 1.
        """

    @abstractmethod
    def sd_on(self, screen: Screen) -> float:
        """Give the scale of the noise, which wrappers, heuristics and measures use.

        Args:
            screen: The task's screen.

        Returns:
            The standard deviation of a stimulus around the state, in task units, before any clipping or wrapping.
        """

    @abstractmethod
    def stimulus_range(self, screen: Screen) -> tuple[float, float]:
        """Say where stimuli may fall.

        Args:
            screen: The task's screen.

        Returns:
            The lowest and the highest stimulus, in task units.
        """

    @abstractmethod
    def draw(self, uniform: np.ndarray, state: np.ndarray, screen: Screen) -> np.ndarray:
        """Turn uniform random numbers into stimuli.

        Args:
            uniform: A number from 0 to 1 for each stimulus.
            state: The hidden position behind each, in task units.
            screen: The task's screen.

        Returns:
            The stimuli, in task units and within `stimulus_range`.
        """


class _Additive(_Noise):
    """Noise that is added to the state, and wraps round a circle."""

    @property
    @abstractmethod
    def overshoot(self) -> float:
        """How far beyond the ends of a line a stimulus can fall, in task units."""

    @abstractmethod
    def quantile(self, uniform: np.ndarray) -> np.ndarray:
        """Invert the distribution function of the noise.

        Args:
            uniform: An array of probabilities.

        Returns:
            For each, the offset from the state, in task units, below which that share of the stimuli fall.
        """

    def stimulus_range(self, screen: Screen) -> tuple[float, float]:
        reach = 0 if screen.circular else self.overshoot
        return screen.low - reach, screen.high + reach

    def draw(self, uniform: np.ndarray, state: np.ndarray, screen: Screen) -> np.ndarray:
        stimulus = self.quantile(uniform)
        stimulus += state
        if screen.circular:
            return screen.onto(stimulus)
        low, high = self.stimulus_range(screen)
        return np.clip(stimulus, low, high, out=stimulus)


@dataclass(frozen=True)
class TriangularNoise(_Additive):
    """Noise whose density is a triangle around the state, as in the snowball task.

    Args:
        half_width: The distance from the state at which the density falls to zero, in task units.
    """

    half_width: float

    def __post_init__(self) -> None:
        positive("half_width", self.half_width)

    @property
    def sd(self) -> float:
        """The standard deviation, in task units: `half_width` / sqrt(6)."""
        return self.half_width / math.sqrt(6)

    def sd_on(self, screen: Screen) -> float:
        return self.sd

    @property
    def overshoot(self) -> float:
        return self.half_width

    def quantile(self, uniform: np.ndarray) -> np.ndarray:
        return self._around(np.zeros(np.shape(uniform)), uniform, -math.inf, math.inf)

    def draw(self, uniform: np.ndarray, state: np.ndarray, screen: Screen) -> np.ndarray:
        if screen.circular:
            return super().draw(uniform, state, screen)
        return self._around(state, uniform, *self.stimulus_range(screen))

    def _around(self, state: np.ndarray, uniform: np.ndarray, low: float, high: float) -> np.ndarray:
        """In one compiled pass, as this is much of a reset."""
        from cpenv.tasks import sampler  # imports numba, which `import cpenv` must not

        return sampler.triangular(uniform, state, self.half_width, low, high)


@dataclass(frozen=True)
class GaussianNoise(_Additive):
    """Gaussian noise around the state.

    Args:
        sd: Its standard deviation, in task units.
        clipped: If true, a stimulus off a line is shown at its end. If false, it may fall up to 6 sd beyond.
    """

    sd: float
    clipped: bool = False

    def __post_init__(self) -> None:
        positive("sd", self.sd)
        flag("clipped", self.clipped)

    def check(self, screen: Screen) -> None:
        if self.clipped and screen.circular:
            raise ValueError("a circle has no edge at which to clip the noise")

    def sd_on(self, screen: Screen) -> float:
        return self.sd

    @property
    def overshoot(self) -> float:
        return 0 if self.clipped else _GAUSSIAN_REACH * self.sd

    def quantile(self, uniform: np.ndarray) -> np.ndarray:
        from scipy.special import ndtri  # slow to import, and the snowball task does not need it

        return self.sd * ndtri(np.maximum(uniform, 1e-300))


@dataclass(frozen=True)
class VonMisesNoise(_Noise):
    """For circles: a density proportional to exp(`concentration` * cos(angle from the state)).

    Args:
        concentration: Above 0. When it is large, the noise is nearly Gaussian, with a variance of its inverse in
            squared radians.
    """

    concentration: float

    def __post_init__(self) -> None:
        concentration = positive("concentration", self.concentration)
        real("concentration", concentration, 0, 1e9)

    def check(self, screen: Screen) -> None:
        if not screen.circular:
            raise ValueError("von Mises noise needs a screen with circular=True")

    def sd_on(self, screen: Screen) -> float:
        """Give the scale of the noise, which wrappers, heuristics and measures use.

        Args:
            screen: The task's circle.

        Returns:
            1 / sqrt(concentration) radians, in task units, but at most the sd of stimuli that are uniform on it.
        """
        sd_in_turns = self.concentration**-0.5 / (2 * math.pi)
        sd_of_uniform = 12**-0.5
        return min(sd_in_turns, sd_of_uniform) * screen.width

    def stimulus_range(self, screen: Screen) -> tuple[float, float]:
        return screen.low, screen.high

    def draw(self, uniform: np.ndarray, state: np.ndarray, screen: Screen) -> np.ndarray:
        probabilities, turns = _von_mises_table(self.concentration)
        offset = np.interp(uniform, probabilities, turns) * screen.width
        return screen.onto(state + offset)


@functools.lru_cache(maxsize=16)
def _von_mises_table(concentration: float) -> tuple[np.ndarray, np.ndarray]:
    """The distribution function at the edges of fine steps, and those edges in turns."""
    widest_angle = min(math.pi, 12 / math.sqrt(concentration))
    edges = np.linspace(-1, 1, 2**14 + 1) * widest_angle
    middles = (edges[1:] + edges[:-1]) / 2
    density = np.exp(concentration * (np.cos(middles) - 1))
    cumulative = np.append(0, np.cumsum(density))
    return cumulative / cumulative[-1], edges / (2 * math.pi)


@dataclass(frozen=True)
class BernoulliNoise(_Noise):
    """The state is a probability, and the stimulus is 1 with that probability, or else 0."""

    binary = True

    def check(self, screen: Screen) -> None:
        if screen.circular or screen.low < 0 or screen.high > 1:
            raise ValueError(f"Bernoulli noise needs a line of probabilities, within 0 to 1, not {screen}")

    def sd_on(self, screen: Screen) -> float:
        """Give the scale of the noise, which wrappers, heuristics and measures use.

        Args:
            screen: The task's screen, which makes no difference here.

        Returns:
            1 / sqrt(6): the sd of a stimulus around the state, over states spread evenly from 0 to 1.
        """
        return 6**-0.5

    def stimulus_range(self, screen: Screen) -> tuple[float, float]:
        return 0.0, 1.0

    def draw(self, uniform: np.ndarray, state: np.ndarray, screen: Screen) -> np.ndarray:
        return (uniform < state).astype(float)


Noise = TriangularNoise | GaussianNoise | VonMisesNoise | BernoulliNoise
