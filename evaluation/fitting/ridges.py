"""The straight line along which the other parameters follow one, from the curvature at the best fit."""

import itertools

import numpy as np

from evaluation.fitting.surface import Surface, inwards

DROP = 1.9207  # half of the 95% point of chi-square
_LEAST_HALVINGS, _MOST_HALVINGS = 5, 20
_BOX_PRECISION = 12.0  # of a uniform distribution over the search range, which keeps a flat direction finite
_MOST_RISE = 1e6


class Ridges:
    """The Gaussian that a surface resembles about its best point, as that was when this was made."""

    def __init__(self, surface: Surface) -> None:
        self._surface = surface
        self.centre = surface.best
        self.least = surface.least
        n_axes = len(self.centre)
        real = surface.space.real_indices()
        # In terms of its principal axes, since a narrow valley makes the matrix too ill-conditioned to invert.
        curvatures, directions = np.linalg.eigh(self._curvature(real))
        precisions = curvatures.clip(0) + _BOX_PRECISION
        self._covariance = np.zeros((n_axes, n_axes))
        self._covariance[np.ix_(real, real)] = (directions / precisions) @ directions.T
        self.widths = np.ones(n_axes)  # along each axis, with the others held
        self.widths[real] = (directions**2 @ precisions) ** -0.5

    def rise(self, point: np.ndarray) -> float:
        """How much more the point costs than the centre."""
        return min(self._surface.cost(point.clip(0, 1)) - self.least, _MOST_RISE)

    def end(self, index: int, sign: int) -> np.ndarray:
        """The point of this axis's ridge, downwards or upwards, where the cost has risen by `DROP` or the axis ends."""
        variance = self._covariance[index, index]
        direction = sign * self._covariance[index] / variance
        room = 1 - self.centre[index] if sign > 0 else self.centre[index]
        distance = self._crossing(direction, guess=2 * variance**0.5, most=room)
        return (self.centre + distance * direction).clip(0, 1)

    def _curvature(self, real: list[int]) -> np.ndarray:
        """The cost's second derivatives along the real axes.

        They come from differences as wide as the likelihood itself, since rounding to pixels makes narrow ones rugged.
        """
        units = np.eye(len(self.centre))[real]
        crossings = [self._crossing(direction, guess=0.02, most=0.25) for direction in units * inwards(self.centre)]
        widths = np.array(crossings) / 2
        steps = units * widths[:, None]
        middle = self.centre.copy()  # moved in from the bounds, so that there is room for a step to each side
        middle[real] = middle[real].clip(widths, 1 - widths)

        def bend(step: np.ndarray) -> float:
            return self.rise(middle + step) + self.rise(middle - step) - 2 * self.rise(middle)

        bends = np.diag([bend(step) for step in steps])
        for i, j in itertools.combinations(range(len(real)), 2):
            along_both = bend(steps[i] + steps[j])
            bends[i, j] = bends[j, i] = (along_both - bends[i, i] - bends[j, j]) / 2
        return bends / np.outer(widths, widths)

    def _crossing(self, direction: np.ndarray, guess: float, most: float) -> float:
        """How far along the direction the cost has risen by `DROP`: double the guess until it has, then bisect."""

        def is_inside(distance: float) -> bool:
            return self.rise(self.centre + distance * direction) < DROP

        inside = 0.0
        outside = min(guess, most)
        while is_inside(outside):
            if outside == most:
                return most
            inside = outside
            outside = min(2 * outside, most)
        for n_halved in range(1, _MOST_HALVINGS + 1):
            middle = (inside + outside) / 2
            if is_inside(middle):
                inside = middle
            else:
                outside = middle
            if n_halved >= _LEAST_HALVINGS and inside > outside / 2:
                break
        return (inside + outside) / 2
