"""Find the parameters of the highest likelihood."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from agents.engine.likelihood import MAX_COPIES
from agents.parameters import ParameterRole
from evaluation.fitting.objective import Likelihood
from evaluation.fitting.search import search_noisy, search_rugged
from evaluation.fitting.settling import Score
from evaluation.fitting.smooth_search import refine, search_smooth
from evaluation.fitting.space import Space, Values, spaces
from evaluation.fitting.surface import Surface

SEARCH_BUDGET = 2_500_000  # copies times trials, for a search that nobody asked for
_MORE_COPIES = 6  # times as many, for each further search
_LEAST_INCREASE = 3  # fewer would not be worth another search
_MOST_HALVINGS = 2  # of the motor noise
_WITHIN_REACH = 4.0  # nats behind the best space, for another to be refined too
_ROUGH_SHARE = 5  # the first stage of a search runs a fifth of the copies
_LEAST_ROUGH_COPIES = 50


class Maximum(NamedTuple):
    surface: Surface
    point: np.ndarray
    values: Values
    score: Score
    n_copies: int  # of the last search that was tried


def search(likelihood: Likelihood, n_copies: int) -> Surface:
    """Where there are several spaces, such as for each number of nodes, the one of the lowest BIC."""
    candidates = spaces(likelihood.template, likelihood.task, fits_lapse=likelihood.settings.fits_lapse)
    surfaces = [_search_space(likelihood, space, n_copies) for space in candidates]
    penalty = math.log(max(likelihood.n_responses, 1)) / 2

    def half_bic(surface: Surface) -> float:
        return surface.least + penalty * surface.space.n_parameters(surface.best)

    for surface in sorted(surfaces, key=half_bic):
        lowest = min(map(half_bic, surfaces))  # anew each time, since refining lowers it
        if surface.smooth and half_bic(surface) < lowest + _WITHIN_REACH:
            refine(surface)
    return min(surfaces, key=half_bic)


def scored(likelihood: Likelihood, surface: Surface, n_copies: int) -> Maximum:
    """The surface's best point, scored afresh."""
    values = surface.best_values()
    return Maximum(surface, surface.best, values, likelihood.score(values, n_copies), n_copies)


def search_until_settled(likelihood: Likelihood) -> Maximum:
    """With too few copies a search is misled, towards the motor noise that covers what no copy foresaw."""
    first_copies = likelihood.settings.n_copies
    best = scored(likelihood, search(likelihood, first_copies), first_copies)
    while best.score.falls_short and best.surface.space.axes:
        n_copies = _more_copies(likelihood, best.n_copies)
        if n_copies is None:
            break
        again = scored(likelihood, search(likelihood, n_copies), n_copies)
        is_worse = again.score.total < best.score.total
        best = best._replace(n_copies=n_copies) if is_worse else again
    searched_again = best.n_copies > first_copies
    return _with_less_motor_noise(likelihood, best) if searched_again else best


def _with_less_motor_noise(likelihood: Likelihood, best: Maximum) -> Maximum:
    """The final score has far more copies than a search can afford. Let it judge half the noise, and half again."""
    space = best.surface.space
    for _ in range(_MOST_HALVINGS):
        point = _with_half_the_motor_noise(space, best.point)
        if not best.score.falls_short or np.array_equal(point, best.point):
            break
        values = space.values(point)
        score = likelihood.score(values, best.n_copies)
        is_better = score.total > best.score.total + best.score.error
        if not is_better:
            break
        best = best._replace(point=point, values=values, score=score)
    return best


def _with_half_the_motor_noise(space: Space, point: np.ndarray) -> np.ndarray:
    halved = point.copy()
    for index in space.real_indices(ParameterRole.MOTOR_NOISE):
        axis = space.axes[index]
        halved[index] = axis.position(axis.real_value(point[index]) / 2)
    return halved


def _more_copies(likelihood: Likelihood, n_copies: int) -> int | None:
    """For the next search, or None if the budget or the memory allows no more."""
    most = likelihood.settings.max_copies
    if most is None:
        most = min(_MORE_COPIES * likelihood.settings.n_copies, SEARCH_BUDGET // likelihood.n_trials, MAX_COPIES)
        if most < _LEAST_INCREASE * n_copies:
            return None
    more = min(_MORE_COPIES * n_copies, most)
    if more > n_copies and likelihood.has_room_for(more):
        return more
    return None


def _search_space(likelihood: Likelihood, space: Space, n_copies: int) -> Surface:
    """By the search that suits the model."""
    if likelihood.stochastic:
        few_copies = min(n_copies, max(n_copies // _ROUGH_SHARE, _LEAST_ROUGH_COPIES))
        objective = partial(likelihood.cost, n_copies=n_copies)
        rough = partial(likelihood.cost, n_copies=few_copies)
        return search_noisy(space, objective, rough)
    if likelihood.smooth and space.real_indices():
        return search_smooth(space, likelihood.cost)
    return search_rugged(space, likelihood.cost)
