"""95% intervals of real parameters, from an exact likelihood.

A parameter's interval holds the values at which the other real parameters can bring the log-likelihood within 1.92 of
its maximum. A straight ridge is a quick guess at where they would go, and a profile fits them again.
"""

import itertools
from typing import NamedTuple

import numpy as np

from evaluation.fitting.ridges import DROP, Ridges
from evaluation.fitting.settings import IntervalMethod
from evaluation.fitting.surface import Surface

_LEAST_DROP = 1.62  # an interval that ends here holds 93%
_TOLERANCE = 0.01  # of a refit's cost
_BETTER = 0.05  # a best point that gains this much has other intervals
_MOST_ATTEMPTS = 4
_CHEAP_TO_PROFILE = 2  # real parameters: each refit is then a search along one line
_PROFILE_PRECISION = 0.005  # of the distance from the best fit
_LEAST_STRIDE = 1e-6


class Intervals(NamedTuple):
    ends: dict[str, list[float]]  # the lower and the upper, by label
    too_narrow: list[str]  # those whose straight ridge failed

    def all_flagged(self) -> "Intervals":
        """The same, with none of them to be trusted."""
        return self._replace(too_narrow=list(self.ends))


def parameter_intervals(surface: Surface, method: str) -> Intervals:
    """They explore the surface, and may find it a better best point. They then start again from there."""
    for _ in range(_MOST_ATTEMPTS):
        before = surface.least
        intervals = _intervals(surface, method)
        if surface.least > before - _BETTER:
            return intervals
        surface.descend(surface.best, surface.space.real_indices())
    return intervals.all_flagged()


def _intervals(surface: Surface, method: str) -> Intervals:
    axes = surface.space.axes
    wanted = [index for index in surface.space.real_indices() if axes[index].node is None]
    if not wanted:
        return Intervals(ends={}, too_narrow=[])
    ridges = Ridges(surface)
    sides = [_Side(surface, ridges, index, sign) for index, sign in itertools.product(wanted, (-1, 1))]
    for side in sides:
        side.refit_at_end()
    is_cheap = len(surface.space.real_indices()) <= _CHEAP_TO_PROFILE
    if method == IntervalMethod.PROFILE or (is_cheap and any(side.ends_too_soon() for side in sides)):
        # One profile may come upon a basin that widens another, so each is followed twice.
        for _ in range(2):
            for side in sides:
                side.follow_profile()
    ends: dict[str, list[float]] = {}
    for side in sides:
        ends.setdefault(side.axis.name, []).append(side.axis.real_value(side.end))
    too_narrow = [side.axis.name for side in sides if side.ends_too_soon()]
    return Intervals(ends, list(dict.fromkeys(too_narrow)))


class _Side:
    """The lower or upper half of one parameter's interval."""

    def __init__(self, surface: Surface, ridges: Ridges, index: int, sign: int) -> None:
        self.axis = surface.space.axes[index]
        self._surface = surface
        self._ridges = ridges
        self._index = index
        self._sign = sign
        self._bound = 1.0 if sign > 0 else 0.0
        self._ridge_end = ridges.end(index, sign)
        self.end = float(self._ridge_end[index])

    def refit_at_end(self) -> None:
        """The surface remembers the points that this visits, for `ends_too_soon`."""
        if self.end != self._bound:
            self._refitted(self._ridge_end, self.end, _LEAST_DROP)

    def ends_too_soon(self) -> bool:
        """Whether any point seen so far fits too well to lie at the end or beyond it."""
        if self.axis.value(self.end) == self.axis.value(self._bound):
            return False
        farthest = self._farthest(_LEAST_DROP)[self._index]
        past_the_end = self._sign * (farthest - self.end)
        return past_the_end >= -1e-12

    def follow_profile(self) -> None:
        """Stride outwards from the farthest good point, and shorten the stride where the refit falls short."""
        inside = self._farthest(DROP)
        centre = self._ridges.centre[self._index]
        stride = max(abs(self.end - centre) / 8, _LEAST_STRIDE)
        while inside[self._index] != self._bound:
            position = float(np.clip(inside[self._index] + self._sign * stride, 0, 1))
            refit = self._refitted(inside, position, DROP)
            if self._ridges.rise(refit) < DROP:
                inside = refit
                stride *= 1.5
            elif stride > _PROFILE_PRECISION * abs(position - centre) and stride > _LEAST_STRIDE:
                stride /= 3
            else:
                self.end = (inside[self._index] + position) / 2
                return
        self.end = self._bound

    def _refitted(self, near: np.ndarray, position: float, enough_rise: float) -> np.ndarray:
        """The best point with this parameter held at `position`, or the first that has risen less than is enough."""
        start = near.copy()
        start[self._index] = position
        others = [index for index in self._surface.space.real_indices() if index != self._index]
        enough = self._ridges.least + enough_rise
        return self._surface.descend(start, others, tolerance=_TOLERANCE, enough=enough, widths=self._ridges.widths)

    def _farthest(self, most_rise: float) -> np.ndarray:
        """Of the points seen so far that have risen less than this, the one farthest out on this side."""
        good = self._surface.points_below(self._ridges.least + most_rise)
        return max(good, key=lambda point: self._sign * point[self._index])
