"""Find the parameters of the highest likelihood."""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from agents.engine.likelihood import MAX_COPIES
from evaluation.fitting.objective import Likelihood
from evaluation.fitting.search import search_noisy, search_rugged
from evaluation.fitting.settling import Settled
from evaluation.fitting.smooth_search import refine, search_smooth
from evaluation.fitting.space import Role, Space, spaces
from evaluation.fitting.surface import Surface

SEARCH_BUDGET = 2_500_000  # copies times trials, for a search that nobody asked for
_MORE_COPIES = 6
_MOST_HALVINGS = 2
_LEAST_INCREASE = 3  # fewer would not be worth another search
_WITHIN_REACH = 4.0  # nats behind the best space, for another to be refined too
_ROUGH_SHARE = 5  # the first stage of a search runs a fifth of the copies


class Maximum(NamedTuple):
    surface: Surface
    point: np.ndarray
    values: dict[str, Any]
    score: Settled
    n_copies: int  # of the last search that was tried


def search(likelihood: Likelihood, n_copies: int) -> Surface:
    """Where there are several spaces, such as for each number of nodes, the one of the lowest BIC."""
    candidates = spaces(likelihood.template, likelihood.task, fits_lapse=likelihood.settings.lapse == "fit")
    surfaces = [_search_space(likelihood, space, n_copies) for space in candidates]
    penalty = math.log(max(likelihood.answered.sum(), 1)) / 2

    def penalised(surface: Surface) -> float:
        return surface.least + penalty * surface.space.n_parameters(surface.best)

    for surface in sorted(surfaces, key=penalised):
        if surface.smooth and penalised(surface) < min(map(penalised, surfaces)) + _WITHIN_REACH:
            refine(surface)
    return min(surfaces, key=penalised)


def scored(likelihood: Likelihood, surface: Surface, n_copies: int) -> Maximum:
    values = surface.best_values()
    return Maximum(surface, surface.best, values, likelihood.score(values, n_copies), n_copies)


def search_until_settled(likelihood: Likelihood) -> Maximum:
    """With too few copies a search is misled, towards the motor noise that covers what no copy foresaw."""
    n_copies = likelihood.settings.n_copies
    best = scored(likelihood, search(likelihood, n_copies), n_copies)
    while best.score.falls_short and best.surface.space.axes:
        n_copies = _more_copies(likelihood, n_copies)
        if not n_copies:
            break
        again = scored(likelihood, search(likelihood, n_copies), n_copies)
        best = max(again, best._replace(n_copies=n_copies), key=lambda found: found.score.terms.sum())
    searched_again = best.n_copies > likelihood.settings.n_copies
    return _with_less_motor_noise(likelihood, best) if searched_again else best


def _with_less_motor_noise(likelihood: Likelihood, best: Maximum) -> Maximum:
    """The final score has far more copies than a search can afford. Let it judge half the noise, and half again."""
    space = best.surface.space
    for _ in range(_MOST_HALVINGS):
        point = best.point.copy()
        for index in space.real_indices(Role.MOTOR_NOISE):
            axis = space.axes[index]
            point[index] = axis.position(axis.value(point[index]) / 2)
        if not best.score.falls_short or np.array_equal(point, best.point):
            break
        values = space.values(point)
        score = likelihood.score(values, best.n_copies)
        if not score.terms.sum() > best.score.terms.sum() + best.score.error:
            break
        best = best._replace(point=point, values=values, score=score)
    return best


def _more_copies(likelihood: Likelihood, n_copies: int) -> int:
    """For the next search, or 0 if the budget or the memory allows none."""
    most = likelihood.settings.max_copies
    if most is None:
        most = min(_MORE_COPIES * likelihood.settings.n_copies, SEARCH_BUDGET // likelihood.n_trials, MAX_COPIES)
        if most < _LEAST_INCREASE * n_copies:
            return 0
    more = min(_MORE_COPIES * n_copies, most)
    return more if more > n_copies and likelihood.has_room_for(more) else 0


def _search_space(likelihood: Likelihood, space: Space, n_copies: int) -> Surface:
    if likelihood.stochastic:
        few = min(n_copies, max(n_copies // _ROUGH_SHARE, 50))
        return search_noisy(space, partial(likelihood.cost, n_copies=n_copies), partial(likelihood.cost, n_copies=few))
    if likelihood.smooth and space.real_indices():
        return search_smooth(space, likelihood.cost)
    return search_rugged(space, likelihood.cost)
