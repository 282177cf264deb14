"""Minimise an objective that has gradients, from several starts."""

import numpy as np

from evaluation.fitting.space import Role, Space
from evaluation.fitting.starts import descend_from_scatter
from evaluation.fitting.surface import Objective, Surface

_MOST_ROUNDS = 4
_N_RIVALS = 2
_N_SCANNED, _N_ZOOMS, _ZOOM = 21, 3, 7
_WORTH_A_DESCENT = 0.01


def search_smooth(space: Space, objective: Objective) -> Surface:
    """Descend from the middle, and then look for other basins: of the learner, and of the way of responding."""
    surface = Surface(space, objective, smooth=True)
    start = space.middle
    for index in space.discrete_indices:
        start = _each_value(surface, start, index)[0]
    surface.descend(start, space.real_indices())
    learning = space.real_indices(Role.LEARNING)
    descend_from_scatter(surface, learning, moving=space.real_indices(), n_starts=len(learning))
    for index in space.discrete_indices:
        _try_other_values(surface, index)
    _descend_from_precise_clicks(surface)
    return surface


def refine(surface: Surface) -> None:
    """Look for the basins near the best point, which seldom gain more than a few nats."""
    _try_other_ways_of_responding(surface)
    _cross_steps(surface)


def _each_value(surface: Surface, point: np.ndarray, index: int) -> list[np.ndarray]:
    """The point with each value of a parameter that is not real, lowest first."""
    positions = surface.space.axes[index].scan(thorough=True)
    points = np.tile(point, (len(positions), 1))
    points[:, index] = positions
    return sorted(points, key=surface.cost)


def _try_other_values(surface: Surface, index: int) -> None:
    """Another value may win only once the real parameters have followed it."""
    axis = surface.space.axes[index]
    for _ in range(_MOST_ROUNDS):
        before, value = surface.least, axis.value(surface.best[index])
        rivals = [point for point in _each_value(surface, surface.best, index) if axis.value(point[index]) != value]
        for rival in rivals[:_N_RIVALS]:
            surface.descend(rival, surface.space.real_indices())
        if surface.least == before:
            return


def _descend_from_precise_clicks(surface: Surface) -> None:
    """Precise clicks with a few lapses, and sloppy ones with none, can be two basins."""
    precise = surface.best.copy()
    precise[surface.space.real_indices(Role.MOTOR_NOISE)] /= 2
    surface.descend(precise, surface.space.real_indices())


def _try_other_ways_of_responding(surface: Surface) -> None:
    """The learner is held meanwhile, which makes these descents quick."""
    space, before = surface.space, surface.least
    responding = space.real_indices(Role.MOTOR_NOISE, Role.RESPONSE)
    for role in (Role.MOTOR_NOISE, Role.RESPONSE):
        descend_from_scatter(surface, space.real_indices(role), moving=responding, n_starts=1)
    if surface.least < before - _WORTH_A_DESCENT:
        surface.descend(surface.best, space.real_indices())


def _cross_steps(surface: Surface) -> None:
    """A threshold in a learner makes steps, of which a gradient sees nothing. A scan along each axis does."""
    for _ in range(_MOST_ROUNDS):
        before = surface.least
        for index in surface.space.real_indices(Role.LEARNING):
            _scan_and_zoom(surface, index)
        if surface.least > before - _WORTH_A_DESCENT:
            return
        surface.descend(surface.best, surface.space.real_indices())


def _scan_and_zoom(surface: Surface, index: int) -> None:
    centre, reach = 0.5, 0.5
    for _ in range(_N_ZOOMS):
        for position in np.linspace(centre - reach, centre + reach, _N_SCANNED).clip(0, 1):
            surface.improves(index, position)
        centre, reach = surface.best[index], reach / _ZOOM
