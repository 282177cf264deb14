"""Minimise an objective that has gradients, from several starts."""

import math

import numpy as np
from scipy.optimize import minimize
from scipy.stats import qmc

from agents.parameters import Real
from evaluation.fitting.search import Axis, Minimum, Objective

_SHARED = ("sigma", "growth", "base_rate", "decay", "probability", "lapse")  # of the response model
_N_SCATTERED = 32
_MOST_ROUNDS = 4
_APART = 0.25


def minimise_smooth(axes: list[Axis], objective: Objective) -> Minimum:
    """Descend from the middle. Then scatter the learner's parameters under the response model that was found, and
    descend from the best points that lie apart, since it is the learner that has several basins.
    """
    real = np.array([isinstance(axis.domain, Real) for axis in axes])
    own = real & [axis.name not in _SHARED for axis in axes]

    def cost(point: np.ndarray) -> float:
        value = objective(
            {axis.name: axis.value(position, 15) for axis, position in zip(axes, point.tolist(), strict=True)}
        )
        return value if math.isfinite(value) else 1e12

    def descend(start: np.ndarray) -> tuple[float, np.ndarray]:
        point = start.copy()

        def along_real(positions: np.ndarray) -> float:
            point[real] = positions
            return cost(point) / scale

        scale = math.sqrt(1 + abs(cost(start))) * 30  # so that the first step stays well inside the box
        options = {"ftol": 2e-7, "gtol": 1e-5, "eps": 1e-7, "maxfun": 3000}
        point[real] = minimize(
            along_real, start[real], method="L-BFGS-B", bounds=[(0, 1)] * real.sum(), options=options
        ).x
        return cost(point), point

    def by_cost(point: np.ndarray, index: int | np.integer) -> list[np.ndarray]:
        """The point with each value of a parameter that is not real."""
        others = np.tile(point, (len(positions := axes[index].scan(thorough=True)), 1))
        others[:, index] = positions
        return sorted(others, key=cost)

    middle = np.full(len(axes), 0.5)
    for index in np.flatnonzero(~real):
        middle = by_cost(middle, index)[0]
    least, best = descend(middle)
    if own.any():
        scattered = np.tile(best, (_N_SCATTERED * int(own.sum()), 1))
        scattered[:, own] = qmc.Halton(int(own.sum()), seed=0).random(len(scattered))
        tried = [best]
        for start in sorted(scattered, key=cost):
            if len(tried) <= own.sum() and all(np.abs(start - other)[own].max() > _APART for other in tried):
                tried.append(start)
                least, best = min((least, best), descend(start), key=lambda pair: pair[0])
    for index in np.flatnonzero(~real):
        for _ in range(_MOST_ROUNDS):
            rivals = [
                point
                for point in by_cost(best, index)
                if axes[index].value(point[index]) != axes[index].value(best[index])
            ]
            found = min(map(descend, rivals[:2]), key=lambda pair: pair[0], default=(least, best))
            if found[0] >= least:
                break
            least, best = found
    # Precise clicks with a few lapses, and sloppy ones with none, can be two basins.
    precise = np.where([axis.name == "sigma" for axis in axes], best / 2, best)
    return Minimum.at(axes, min((least, best), descend(precise), key=lambda pair: pair[0])[1])
