"""The straight line along which the other parameters follow one, from the curvature at the best fit."""

import itertools

import numpy as np

from evaluation.fitting.surface import Surface

DROP = 1.9207  # half of the 95% point of chi-square
_N_HALVINGS = 5
_BOX_PRECISION = 12.0  # of a uniform distribution over the search range, which keeps a flat direction finite
_MOST_RISE = 1e6


class Ridges:
    def __init__(self, surface: Surface) -> None:
        self._surface = surface
        self.centre = surface.best
        self.least = surface.least
        real = surface.space.real_indices()
        # In terms of its principal axes, since a narrow valley makes the matrix too ill-conditioned to invert.
        precisions, directions = self._principal_precisions(real)
        self._covariance = np.zeros((len(self.centre), len(self.centre)))
        self._covariance[np.ix_(real, real)] = (directions / precisions) @ directions.T
        self.widths = np.ones(len(self.centre))  # along each axis, with the others held
        self.widths[real] = (directions**2 @ precisions) ** -0.5

    def rise(self, point: np.ndarray) -> float:
        return min(self._surface.cost(point.clip(0, 1)) - self.least, _MOST_RISE)

    def end(self, index: int, sign: int) -> np.ndarray:
        """The point of this axis's ridge, downwards or upwards, where the cost has risen by `DROP` or the axis ends."""
        variance = self._covariance[index, index]
        direction = sign * self._covariance[index] / variance
        room = 1 - self.centre[index] if sign > 0 else self.centre[index]
        distance = self._crossing(direction, 2 * variance**0.5, room)
        return (self.centre + distance * direction).clip(0, 1)

    def _principal_precisions(self, real: list[int]) -> tuple[np.ndarray, np.ndarray]:
        """By differences as wide as the likelihood itself, since rounding to pixels makes narrow ones rugged."""
        units = np.eye(len(self.centre))[real]
        inwards = units * np.where(self.centre < 0.5, 1.0, -1.0)
        widths = np.array([self._crossing(direction, 0.02, 0.25) for direction in inwards]) / 2
        steps = units * widths[:, None]
        middle = self.centre.copy()
        middle[real] = middle[real].clip(widths, 1 - widths)

        def bend(step: np.ndarray) -> float:
            return self.rise(middle + step) + self.rise(middle - step) - 2 * self.rise(middle)

        curvature = np.diag([bend(step) for step in steps])
        for i, j in itertools.combinations(range(len(real)), 2):
            curvature[i, j] = curvature[j, i] = (bend(steps[i] + steps[j]) - curvature[i, i] - curvature[j, j]) / 2
        values, vectors = np.linalg.eigh(curvature / np.outer(widths, widths))
        return values.clip(0) + _BOX_PRECISION, vectors

    def _crossing(self, direction: np.ndarray, guess: float, most: float) -> float:
        """How far along the direction the cost has risen by `DROP`."""
        inside, outside = 0.0, min(guess, most)
        while self.rise(self.centre + outside * direction) < DROP:
            if outside == most:
                return most
            inside, outside = outside, min(2 * outside, most)
        for n_halved in range(1, 21):
            middle = (inside + outside) / 2
            if self.rise(self.centre + middle * direction) < DROP:
                inside = middle
            else:
                outside = middle
            if n_halved >= _N_HALVINGS and inside > outside / 2:
                break
        return (inside + outside) / 2
