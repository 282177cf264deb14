"""Minimise over real, whole and node-set parameters together.

The objectives are rugged, since Max picks a pixel, and often noisy. So the search uses no gradient:
it scans each axis, then steps along the axes in shrinking strides.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit, logit

from agents.parameters import Domain, Nodes, Real
from cpenv import Task

Objective = Callable[[dict[str, Any]], float]
_Point = tuple[float, ...]
_SCALES: dict[Any, tuple[Callable, Callable]] = {
    "linear": (float, float),
    "log": (math.log, math.exp),
    "logit": (logit, expit),
    "root": (math.sqrt, lambda root: root * root),
}
_COARSE_STRIDES, _FINE_STRIDE, _LAST_STRIDE = (0.08, 0.04), 0.02, 0.01
_N_SCANNED = 7
_MOST_POLISHES = 4


@dataclass(frozen=True)
class Axis:
    """A parameter's search range, mapped to [0, 1]."""

    name: str
    domain: Domain
    task: Task

    def value(self, position: float, digits: int = 5) -> Any:
        if not isinstance(self.domain, Real):
            return self.domain.candidates[round(position * (len(self.domain.candidates) - 1))]
        low, high = self._ends
        value = float(f"{_SCALES[self.domain.scale][1](low + position * (high - low)):.{digits}g}")
        return min(max(value, self.domain.low), self.domain.high)

    @cached_property
    def _ends(self) -> list[float]:
        assert isinstance(self.domain, Real)
        return [float(_SCALES[self.domain.scale][0](bound)) for bound in self.domain.bounds(self.task)]

    def position(self, value: float) -> float:
        assert isinstance(self.domain, Real)
        forward, _ = _SCALES[self.domain.scale]
        return float(np.interp(forward(value), self._ends, [0, 1]))

    def scan(self, thorough: bool) -> np.ndarray:
        if isinstance(self.domain, Real):
            return np.linspace(0, 1, 2 * _N_SCANNED - 1 if thorough else _N_SCANNED)
        positions = np.linspace(0, 1, len(self.domain.candidates))
        every = 1 if thorough or isinstance(self.domain, Nodes) else math.ceil(len(positions) / _N_SCANNED)
        return positions[::every]

    def neighbours(self, position: float, stride: float) -> list[float]:
        if isinstance(self.domain, Nodes):  # sets have no order, so only the scans choose them
            return []
        if not isinstance(self.domain, Real):
            n_gaps = len(self.domain.candidates) - 1
            stride = math.ceil(stride * n_gaps) / n_gaps
        return [min(max(position + sign * stride, 0.0), 1.0) for sign in (-1, 1)]

    def on_bound(self, position: float) -> bool:
        return not isinstance(self.domain, Nodes) and not 0.005 < position < 0.995


@dataclass(frozen=True)
class Minimum:
    values: dict[str, Any]
    on_bound: list[str]
    positions: tuple[float, ...]

    @property
    def n_parameters(self) -> int:
        """Each node of a set counts."""
        return sum(np.size(value) for value in self.values.values())

    @classmethod
    def at(cls, axes: list[Axis], positions: Any) -> "Minimum":
        pairs = list(zip(axes, map(float, positions), strict=True))
        bounded = [axis.name for axis, position in pairs if axis.on_bound(position)]
        return cls({axis.name: axis.value(position) for axis, position in pairs}, bounded, tuple(positions))


def minimise(
    axes: list[Axis], objective: Objective, rough: Objective | None = None, start: dict[str, float] | None = None
) -> Minimum:
    """`rough` is a cheaper stand-in for a noisy objective. Without it the objective is taken as exact.

    Real parameters begin at their value in `start`, and all others in the middle of their range.
    """
    begin = tuple(axis.position(start[axis.name]) if start and axis.name in start else 0.5 for axis in axes)
    search = _Search(axes, rough or objective, begin)
    if axes:
        for _ in range(1 if rough else 2):
            search.scan(axes, thorough=rough is None)
        search.walk(axes, *_COARSE_STRIDES)
        if rough:
            search = _Search(axes, objective, search.best)
        search.walk(axes, _FINE_STRIDE)
        search.walk([axis for axis in axes if isinstance(axis.domain, Real)], _LAST_STRIDE)
        if not rough:
            search.polish()
    return Minimum.at(axes, search.best)


class _Search:
    def __init__(self, axes: list[Axis], objective: Objective, start: _Point) -> None:
        self._axes, self._objective, self.best = axes, objective, start
        self._seen: dict[tuple, float] = {}

    def values(self, point: _Point) -> dict[str, Any]:
        return {axis.name: axis.value(position) for axis, position in zip(self._axes, point, strict=True)}

    def cost(self, point: _Point) -> float:
        values = self.values(point)
        if (key := tuple(values.values())) not in self._seen:
            cost = self._objective(values)
            self._seen[key] = math.inf if math.isnan(cost) else cost
        return self._seen[key]

    def _changed(self, changes: dict[int, float]) -> _Point:
        return tuple(changes.get(index, position) for index, position in enumerate(self.best))

    def improves(self, changes: dict[int, float]) -> bool:
        """Move to the best point with these positions changed, if that is better."""
        point = self._changed(changes)
        if better := self.cost(point) < self.cost(self.best):
            self.best = point
        return better

    def scan(self, axes: list[Axis], thorough: bool) -> None:
        # Motor noise goes first: while it is far off, it decides the best value of everything else.
        for axis in sorted(axes, key=lambda axis: axis.name != "sigma"):
            for position in axis.scan(thorough):
                self.improves({self._axes.index(axis): float(position)})

    def walk(self, axes: list[Axis], *strides: float) -> None:
        for stride in strides:
            moved = True
            while moved:
                moved = False
                for axis in axes:
                    index = self._axes.index(axis)
                    moved |= any(self.improves({index: to}) for to in axis.neighbours(self.best[index], stride))

    def polish(self) -> None:
        """Nelder-Mead on the real axes, which follows ridges, in turn with a scan of the others."""
        real = [index for index, axis in enumerate(self._axes) if isinstance(axis.domain, Real)]

        def cost(positions: np.ndarray) -> float:
            changes = dict(zip(real, map(float, positions), strict=True))
            self.improves(changes)
            return min(self.cost(self._changed(changes)), 1e300)

        for _ in range(_MOST_POLISHES):
            if real and math.isfinite(self.cost(self.best)):
                start = np.array(self.best)[real]
                simplex = np.vstack([start, start + np.diag(np.where(start < 0.5, 0.03, -0.03))])
                options = {"initial_simplex": simplex, "xatol": 5e-4, "fatol": math.inf, "maxfev": 100 * len(real)}
                minimize(cost, start, method="Nelder-Mead", bounds=[(0, 1)] * len(real), options=options)
            before = self.best
            self.scan([axis for axis in self._axes if not isinstance(axis.domain, Real)], thorough=True)
            if self.best == before:
                return
