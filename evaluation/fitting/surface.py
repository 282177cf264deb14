"""An objective over the points of a space, and ways down it."""

import contextlib
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.spatial import KDTree

from evaluation.fitting.space import DIGITS, FULL_DIGITS, Space, Values

Objective = Callable[[Values], float]
IMPOSSIBLE = 1e12  # stands for an infinite cost, which the optimisers cannot take
_NUDGE = 1e-7  # for a difference that stands for a derivative
_SIMPLEX_WIDTH = 0.03
_ROUNDING_LOSS = 0.01  # the most cost that fewer digits may add
_BESIDE = 0.02  # of each parameter's range


class Visit(NamedTuple):
    point: np.ndarray
    cost: float


class Surface:
    """Remembers every point that it was asked for, so that no search loses its best, and none is computed twice.

    A `smooth` one has gradients. Any other is rugged, and takes its parameters to five digits.
    """

    def __init__(self, space: Space, objective: Objective, smooth: bool = False) -> None:
        self.space = space
        self.smooth = smooth
        self.best = space.middle
        self.least = math.inf
        self.visited: list[Visit] = []
        self._objective = objective
        self._costs: dict[tuple, float] = {}

    def cost(self, point: np.ndarray) -> float:
        values = self.space.values(point, FULL_DIGITS if self.smooth else DIGITS)
        key = tuple(values.values())
        if key in self._costs:
            return self._costs[key]
        cost = self._objective(values)
        if math.isnan(cost) or cost >= IMPOSSIBLE:
            cost = IMPOSSIBLE
        self._costs[key] = cost
        self.visited.append(Visit(point.copy(), cost))
        if cost < self.least:
            self.best = point.copy()
            self.least = cost
        return cost

    def points_below(self, cost: float) -> list[np.ndarray]:
        """Of those seen so far."""
        return [visit.point for visit in self.visited if visit.cost < cost]

    def best_values(self) -> Values:
        """The parameters at the best point, with no more digits than it takes to be there."""
        if not self.smooth:
            return self.space.values(self.best)
        for digits in range(DIGITS, FULL_DIGITS, 3):
            values = self.space.values(self.best, digits)
            if self._objective(values) < self.least + _ROUNDING_LOSS:
                return values
        return self.space.values(self.best, FULL_DIGITS)

    def borders_impossible(self, rise: float) -> bool:
        """Whether a point within `rise` of the least cost was seen right beside one that has no finite cost."""
        good = self.points_below(self.least + rise)
        impossible = [visit.point for visit in self.visited if visit.cost == IMPOSSIBLE]
        if not good or not impossible:
            return False
        distances, _ = KDTree(good).query(impossible, p=math.inf)
        return bool(distances.min() < _BESIDE)

    def try_position(self, index: int, position: float) -> bool:
        """Move the best point to this position on one axis if it is better there, and say whether it was."""
        before = self.least
        point = self.best.copy()
        point[index] = position
        return self.cost(point) < before

    def descend(
        self,
        start: np.ndarray,
        moving: Sequence[int],
        *,
        tolerance: float = 1e-3,
        enough: float = -math.inf,
        widths: np.ndarray | None = None,
    ) -> np.ndarray:
        """The lowest point found from `start` along these real axes.

        It stops once steps gain less than `tolerance`, or the cost is below `enough`. It is quicker if it knows the
        valley's `widths`: for each axis of the space, the distance over which the cost rises by a half.
        """
        start_cost = self.cost(start)
        if not moving or not enough <= start_cost < IMPOSSIBLE:
            return start
        if widths is None:
            widths = np.full(len(start), self._guess_width(start_cost))
        descent = _Descent(self, start, list(moving), widths, enough)
        with contextlib.suppress(_FinishedError):
            if self.smooth:
                descent.by_gradient(tolerance)
            else:
                descent.by_simplex(tolerance)
        return descent.best

    def _guess_width(self, cost: float) -> float:
        if not self.smooth:
            return _SIMPLEX_WIDTH
        # A higher cost comes with steeper slopes, and the first step should stay well inside the box.
        return (25 * (1 + abs(cost))) ** -0.25


class _FinishedError(Exception):
    """Ends an optimiser early."""


class _Descent:
    """The optimisers see only the moving axes, each in units of its width."""

    def __init__(
        self, surface: Surface, start: np.ndarray, moving: list[int], widths: np.ndarray, enough: float
    ) -> None:
        self.best = start
        self._least = surface.cost(start)
        self._surface = surface
        self._moving = moving
        self._widths = widths[moving]
        self._enough = enough
        self._start = start[moving] / self._widths
        self._bounds = [(0, 1 / width) for width in self._widths]

    def by_gradient(self, tolerance: float) -> None:
        options = {"ftol": tolerance, "maxiter": 200}
        minimize(self._cost, self._start, jac=self._slopes, method="SLSQP", bounds=self._bounds, options=options)

    def by_simplex(self, tolerance: float) -> None:
        corners = self._start + np.diag(self._inwards(self._start))
        options = {
            "initial_simplex": np.vstack([self._start, corners]),
            "xatol": math.sqrt(tolerance) / 2,
            "fatol": math.inf,
            "maxfev": 100 * len(self._start),
        }
        minimize(self._cost, self._start, method="Nelder-Mead", bounds=self._bounds, options=options)

    def _cost(self, scaled: np.ndarray) -> float:
        if not np.isfinite(scaled).all():  # a cliff has thrown the optimiser off
            raise _FinishedError
        point = self.best.copy()
        point[self._moving] = (scaled * self._widths).clip(0, 1)
        cost = self._surface.cost(point)
        if cost < self._least:
            self.best = point
            self._least = cost
        if cost < self._enough:
            raise _FinishedError
        return cost

    def _slopes(self, scaled: np.ndarray) -> np.ndarray:
        """By forward differences. Towards an impossible point, the slope is taken as 0."""
        here = self._cost(scaled)
        nudges = self._inwards(scaled) * _NUDGE / self._widths
        beside = np.array([self._cost(scaled + nudge) for nudge in np.diag(nudges)])
        return np.where(beside < IMPOSSIBLE, (beside - here) / nudges, 0.0)

    def _inwards(self, scaled: np.ndarray) -> np.ndarray:
        return inwards(scaled * self._widths)


def inwards(point: np.ndarray) -> np.ndarray:
    """For each axis, the direction that has more room: 1 or -1."""
    return np.where(point < 0.5, 1.0, -1.0)
