"""95% intervals of real parameters, from an exact likelihood."""

import itertools
from collections.abc import Callable

import numpy as np

from agents.parameters import Real
from evaluation.fitting.search import Axis, Minimum, Objective

_DROP = 1.9207  # half of the 95% point of chi-square
_N_HALVINGS = 5
_BOX_PRECISION = 12.0  # of a uniform distribution over the search range, which keeps a flat direction finite


def parameter_intervals(axes: list[Axis], best: Minimum, cost: Objective) -> dict[str, list[float]]:
    """Where the log-likelihood has fallen by 1.92, as the other real parameters follow along its ridge.

    The ridge is taken as straight, from the curvature at the best fit. An interval ends at the bound of the search.
    """
    chosen = [
        (axis, position) for axis, position in zip(axes, best.positions, strict=True) if isinstance(axis.domain, Real)
    ]
    if not chosen:
        return {}
    real, centre = [axis for axis, _ in chosen], np.array([position for _, position in chosen])
    least = cost(best.values)

    def rise(point: np.ndarray) -> float:
        values = {
            axis.name: axis.value(position, 15) for axis, position in zip(real, point.clip(0, 1).tolist(), strict=True)
        }
        return min(cost(best.values | values) - least, 1e6)

    covariance, intervals = _covariance(rise, centre), {}
    for index, axis in enumerate(real):
        ridge, sd = covariance[index] / covariance[index, index], covariance[index, index] ** 0.5
        below = _crossing(rise, centre, -ridge, 2 * sd, centre[index])
        above = _crossing(rise, centre, ridge, 2 * sd, 1 - centre[index])
        intervals[axis.name] = [axis.value(centre[index] - below), axis.value(centre[index] + above)]
    return intervals


def _covariance(rise: Callable, centre: np.ndarray) -> np.ndarray:
    """By differences as wide as the likelihood itself, since rounding to pixels makes narrow ones rugged."""
    inwards = np.diag(np.where(centre < 0.5, 1.0, -1.0))
    widths = np.array([_crossing(rise, centre, own, 0.02, 0.25) for own in inwards]) / 2
    steps, middle = np.diag(widths), centre.clip(widths, 1 - widths)
    here, ahead, behind = rise(middle), [rise(middle + own) for own in steps], [rise(middle - own) for own in steps]
    curvature = np.diag(np.add(ahead, behind) - 2 * here)
    for i, j in itertools.combinations(range(len(centre)), 2):
        both = rise(middle + steps[i] + steps[j]) + rise(middle - steps[i] - steps[j]) - 2 * here
        curvature[i, j] = curvature[j, i] = (both - curvature[i, i] - curvature[j, j]) / 2
    values, vectors = np.linalg.eigh(curvature / np.outer(widths, widths))
    return vectors / (values.clip(0) + _BOX_PRECISION) @ vectors.T


def _crossing(rise: Callable, centre: np.ndarray, direction: np.ndarray, guess: float, most: float) -> float:
    """How far along the direction the cost has risen by `_DROP`."""
    inside, outside = 0.0, min(guess, most)
    while rise(centre + outside * direction) < _DROP:
        if outside == most:
            return most
        inside, outside = outside, min(2 * outside, most)
    for halving in range(20):
        middle = (inside + outside) / 2
        inside, outside = (middle, outside) if rise(centre + middle * direction) < _DROP else (inside, middle)
        if halving >= _N_HALVINGS - 1 and inside > outside / 2:
            break
    return (inside + outside) / 2
