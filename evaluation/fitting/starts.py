"""Further starts for a search, since a likelihood may have several basins."""

import functools
from collections.abc import Sequence

import numpy as np
from scipy.stats import qmc

from evaluation.fitting.surface import Surface

_N_SCATTERED = 32  # for each axis
_APART = 0.25  # the least distance between starts, on at least one axis


def descend_from_scatter(surface: Surface, indices: Sequence[int], moving: Sequence[int], n_starts: int) -> None:
    """Scatter these axes about the best point, and descend along the `moving` ones from the lowest that lie apart."""
    if not indices:
        return
    scattered = np.tile(surface.best, (_N_SCATTERED * len(indices), 1))
    scattered[:, indices] = _evenly_spread(len(indices))
    explored = [surface.best]
    for _ in range(n_starts):
        fresh = [point for point in scattered if _lies_apart(point, explored, indices)]
        if not fresh:
            return
        start = min(fresh, key=surface.cost)
        explored.append(start)
        surface.descend(start, moving)


@functools.cache
def _evenly_spread(n_axes: int) -> np.ndarray:
    """(point, axis): positions that are the same in every run."""
    return qmc.Halton(n_axes, seed=0).random(_N_SCATTERED * n_axes)


def _lies_apart(point: np.ndarray, others: list[np.ndarray], indices: Sequence[int]) -> bool:
    distances = np.abs(np.array(others) - point)[:, indices].max(axis=1)
    return bool(distances.min() > _APART)
