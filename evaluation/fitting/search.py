"""Minimise a rugged objective over real, whole and node-set parameters together.

Max picks a pixel, and a simulation is noisy. So this search uses no gradient: it scans each axis, then steps along the
axes in shrinking strides.
"""

from collections.abc import Sequence

import numpy as np

from agents.parameters import ParameterRole
from evaluation.fitting.space import Space
from evaluation.fitting.starts import descend_from_scatter
from evaluation.fitting.surface import Objective, Surface

_COARSE_STRIDES = (0.08, 0.04)
_FINE_STRIDE = 0.02
_LAST_STRIDE = 0.01  # for real axes alone
_MOST_POLISHES = 4


def search_noisy(space: Space, objective: Objective, rough: Objective, start: np.ndarray | None = None) -> Surface:
    """`rough` is a cheaper stand-in for the objective, which finds the neighbourhood."""
    outline = Surface(space, rough)
    outline.cost(space.middle if start is None else start)
    _scan(outline, space.every_index, thorough=False)
    _walk(outline, space.every_index, _COARSE_STRIDES)
    surface = Surface(space, objective)
    surface.cost(outline.best)
    _walk_finely(surface)
    return surface


def search_rugged(space: Space, objective: Objective) -> Surface:
    """For an exact objective, which is cheap enough to scan finely and to descend from several starts."""
    surface = Surface(space, objective)
    surface.cost(space.middle)
    for _ in range(2):
        _scan(surface, space.every_index, thorough=True)
    _walk(surface, space.every_index, _COARSE_STRIDES)
    _walk_finely(surface)
    _polish(surface)
    before = surface.least
    learning = space.real_indices(ParameterRole.LEARNING)
    descend_from_scatter(surface, learning, moving=space.real_indices(), n_starts=len(learning))
    if surface.least < before:
        _polish(surface)
    return surface


def _scan(surface: Surface, indices: Sequence[int], thorough: bool) -> None:
    """Try positions all along each of these axes in turn, and keep the best."""
    axes = surface.space.axes
    # Motor noise goes first: while it is far off, it decides the best value of everything else.
    noise = [index for index in indices if axes[index].role is ParameterRole.MOTOR_NOISE]
    others = [index for index in indices if index not in noise]
    for index in noise + others:
        for position in axes[index].scan(thorough):
            surface.try_position(index, position)


def _walk(surface: Surface, indices: Sequence[int], strides: Sequence[float]) -> None:
    """With each stride in turn, step along these axes until no step is downhill."""
    for stride in strides:
        moved = True
        while moved:
            moved = False
            for index in indices:
                if _step(surface, index, stride):
                    moved = True


def _step(surface: Surface, index: int, stride: float) -> bool:
    """Move to the first neighbour on one axis that is better, and say whether there was one."""
    neighbours = surface.space.axes[index].neighbours(surface.best[index], stride)
    return any(surface.try_position(index, position) for position in neighbours)


def _walk_finely(surface: Surface) -> None:
    _walk(surface, surface.space.every_index, [_FINE_STRIDE])
    _walk(surface, surface.space.real_indices(), [_LAST_STRIDE])


def _polish(surface: Surface) -> None:
    """Descend along the real axes, which follows ridges, in turn with a scan of the others."""
    for _ in range(_MOST_POLISHES):
        surface.descend(surface.best, surface.space.real_indices())
        before = surface.least
        _scan(surface, surface.space.discrete_indices, thorough=True)
        if surface.least == before:
            return
