"""The map from each parameter's own range to the whole line, on which people are normally distributed."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from agents.parameters import Real, format_value
from agents.specs.templates import Template
from cpenv import Task
from evaluation.fitting.space import Axis, spaces

_CENTRAL_POSITIONS = (0.1, 0.9)  # of the search range; its very ends may lie at infinity
_AS_GOOD_AS_ZERO = 1e-3  # of the least value searched


@dataclass(frozen=True)
class Scale:
    """A logit between two ends, a logarithm from one, or the parameter itself.

    The computations run in *standard units* of that scale, in which -1 to 1 covers most of the search range. So one
    weak prior suits every parameter.
    """

    name: str
    low: float  # or minus infinity
    high: float  # or infinity
    searched: tuple[float, float]  # beyond these the value is held, as in any other fit
    centre: float = 0.0
    unit: float = 1.0

    @property
    def formula(self) -> str:
        """For a reader, such as "logit(rate)"."""
        low = format_value(self.low)
        high = format_value(self.high)
        from_low = self.name if self.low == 0 else f"{self.name} - {low}".replace("- -", "+ ")
        if self._has_low and self._has_high:
            if self.high - self.low == 1:
                return f"logit({from_low})"
            numerator = from_low if self.low == 0 else f"({from_low})"
            return f"logit({numerator} / {self.high - self.low:g})"
        if self._has_low:
            return f"log({from_low})"
        if self._has_high:
            return f"log(1 / ({high} - {self.name}))"
        return self.name

    def unbounded(self, value: float) -> float:
        """A value in the parameter's own units, on the whole line."""
        if self._has_low and self._has_high:
            return math.log((value - self.low) / (self.high - value))
        if self._has_low:
            return math.log(value - self.low)
        if self._has_high:
            return -math.log(self.high - value)
        return value

    def from_standard(self, standard: np.ndarray) -> np.ndarray:
        """From standard units to those of the `formula`."""
        return self.centre + self.unit * standard

    def value(self, standard: np.ndarray) -> np.ndarray:
        """From standard units to the parameter's own."""
        with np.errstate(over="ignore"):
            return self._bounded(self.from_standard(standard)).clip(*self.searched)

    def _bounded(self, unbounded: np.ndarray) -> np.ndarray:
        if self._has_low and self._has_high:
            return self.low + (self.high - self.low) * expit(unbounded)
        if self._has_low:
            return self.low + np.exp(unbounded)
        if self._has_high:
            return self.high - np.exp(-unbounded)
        return unbounded

    @property
    def _has_low(self) -> bool:
        return math.isfinite(self.low)

    @property
    def _has_high(self) -> bool:
        return math.isfinite(self.high)


def scales_of(template: Template, task: Task, fits_lapse: bool) -> list[Scale]:
    """One for each parameter that is to be fitted. All must be real."""
    (space,) = spaces(template, task, fits_lapse)
    return [scale_of(axis) for axis in space.axes]


def scale_of(axis: Axis) -> Scale:
    assert isinstance(axis.domain, Real)
    least, most = axis.domain.bounds(axis.task)
    searched = (max(least, axis.domain.low), min(most, axis.domain.high))
    if searched[0] >= searched[1]:
        raise ValueError(f"{axis.name} can only be {format_value(searched[0])}: give that value in the spec")
    low, high = _ends(axis.domain, searched)
    plain = Scale(axis.name, low, high, searched)
    margin = (searched[1] - searched[0]) * 1e-6  # a search may reach past the valid values
    central = [axis.real_value(position) for position in _CENTRAL_POSITIONS]
    first, last = [plain.unbounded(min(max(value, low + margin), high - margin)) for value in central]
    return Scale(axis.name, low, high, searched, centre=(first + last) / 2, unit=(last - first) / 2)


def _ends(domain: Real, searched: tuple[float, float]) -> tuple[float, float]:
    """A limit far outside the search, such as 100 for `growth`, only guards against nonsense, and is no end."""
    if domain.scale == "logit":
        return 0.0, 1.0
    least, most = searched
    reach = most - least
    low = float(domain.low) if least - domain.low <= reach else -math.inf
    high = float(domain.high) if domain.high - most <= reach else math.inf
    if 0 < low < _AS_GOOD_AS_ZERO * least:
        low = 0.0
    return low, high
