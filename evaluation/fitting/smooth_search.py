"""Minimise an objective that has gradients, from several starts."""

import numpy as np

from agents.parameters import ParameterRole
from evaluation.fitting.space import Space
from evaluation.fitting.starts import descend_from_scatter
from evaluation.fitting.surface import Objective, Surface

_MOST_ROUNDS = 4
_N_RIVALS = 2  # other values of a discrete parameter, from which to descend
_N_SCANNED = 21
_N_ZOOMS = 3
_ZOOM = 7  # each scan is so many times narrower than the last
_WORTH_A_DESCENT = 0.01  # a gain in cost


def search_smooth(space: Space, objective: Objective) -> Surface:
    """Descend from the middle, and then look for other basins: of the learner, and of the way of responding."""
    surface = Surface(space, objective, smooth=True)
    start = space.middle
    for index in space.discrete_indices:
        start = _at_each_value(surface, start, index)[0]
    surface.descend(start, space.real_indices())
    learning = space.real_indices(ParameterRole.LEARNING)
    descend_from_scatter(surface, learning, moving=space.real_indices(), n_starts=len(learning))
    for index in space.discrete_indices:
        _try_other_values(surface, index)
    _descend_from_precise_clicks(surface)
    return surface


def refine(surface: Surface) -> None:
    """Look for the basins near the best point, which seldom gain more than a few nats."""
    _try_other_ways_of_responding(surface)
    _cross_steps(surface)


def _at_each_value(surface: Surface, point: np.ndarray, index: int) -> list[np.ndarray]:
    """The point with each value of a parameter that is not real, lowest cost first."""
    positions = surface.space.axes[index].scan(thorough=True)
    points = np.tile(point, (len(positions), 1))
    points[:, index] = positions
    return sorted(points, key=surface.cost)


def _try_other_values(surface: Surface, index: int) -> None:
    """Another value may win only once the real parameters have followed it."""
    axis = surface.space.axes[index]
    for _ in range(_MOST_ROUNDS):
        before = surface.least
        best_value = axis.value(surface.best[index])
        points = _at_each_value(surface, surface.best, index)
        rivals = [point for point in points if axis.value(point[index]) != best_value]
        for rival in rivals[:_N_RIVALS]:
            surface.descend(rival, surface.space.real_indices())
        if surface.least == before:
            return


def _descend_from_precise_clicks(surface: Surface) -> None:
    """Precise clicks with a few lapses, and sloppy ones with none, can be two basins."""
    precise = surface.best.copy()
    precise[surface.space.real_indices(ParameterRole.MOTOR_NOISE)] /= 2
    surface.descend(precise, surface.space.real_indices())


def _try_other_ways_of_responding(surface: Surface) -> None:
    """The learner is held meanwhile, which makes these descents quick."""
    space = surface.space
    before = surface.least
    responding = space.real_indices(ParameterRole.MOTOR_NOISE, ParameterRole.RESPONSE)
    for role in (ParameterRole.MOTOR_NOISE, ParameterRole.RESPONSE):
        descend_from_scatter(surface, space.real_indices(role), moving=responding, n_starts=1)
    if surface.least < before - _WORTH_A_DESCENT:
        surface.descend(surface.best, space.real_indices())


def _cross_steps(surface: Surface) -> None:
    """A threshold in a learner makes steps, of which a gradient sees nothing. A scan along each axis does."""
    for _ in range(_MOST_ROUNDS):
        before = surface.least
        for index in surface.space.real_indices(ParameterRole.LEARNING):
            _scan_and_zoom(surface, index)
        if surface.least > before - _WORTH_A_DESCENT:
            return
        surface.descend(surface.best, surface.space.real_indices())


def _scan_and_zoom(surface: Surface, index: int) -> None:
    """Scan the whole axis, and then ever narrower stretches about the best position."""
    centre = 0.5
    reach = 0.5
    for _ in range(_N_ZOOMS):
        for position in np.linspace(centre - reach, centre + reach, _N_SCANNED).clip(0, 1):
            surface.try_position(index, position)
        centre = surface.best[index]
        reach /= _ZOOM
