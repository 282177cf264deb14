"""Fit one model by the NMSE of its behavioural curves, as the paper does."""

import math
from functools import partial
from typing import Any

import numpy as np

from agents.specs.building import agent_of
from agents.specs.templates import Template
from evaluation.benchmark.simulation import stand_in
from evaluation.fitting.lattice import rounded_like
from evaluation.fitting.objective import not_deterministic
from evaluation.fitting.results import CurveFit, fitted_parameters
from evaluation.fitting.search import search_noisy
from evaluation.fitting.settings import Settings
from evaluation.fitting.space import spaces
from evaluation.measures.behaviour import MEASURES, curve_sums, curve_values, normalised_error
from evaluation.tables.group import Group

_SIMULATED_TRIALS = 40_000  # for each condition, so that a stochastic model's curves are smooth


def fit_curves(template: Template, groups: list[Group], settings: Settings) -> CurveFit:
    task = groups[0].task

    def curves(group: Group) -> np.ndarray:
        return curve_values(curve_sums(group, settings.thresholds, "subject").sum(axis=0))

    targets = [curves(group) for group in groups]
    usable = [
        name
        for index, name in enumerate(MEASURES)
        if all(normalised_error(target[index], target[index]) == 0 for target in targets)
    ]
    measures = settings.measures or usable
    if not measures or not set(measures) <= set(usable):
        raise ValueError(
            f"these trials give curves only for {usable or 'no measure'}: a curve must vary with the "
            "run-length, and response_sd needs several subjects who saw the same signal"
        )

    def errors(values: dict[str, Any], run: int, n_trials: int = _SIMULATED_TRIALS) -> np.ndarray:
        model, rows = template.model(task, values), []
        for group, target in zip(groups, targets, strict=True):
            n_repeats = math.ceil(n_trials / len(group.trial))
            played = stand_in(group, "", partial(agent_of, model), 2 * settings.seed + run, n_repeats)
            found = curves(rounded_like(group, played, settings.response_step))
            rows.append([normalised_error(found[index], target[index]) for index in map(MEASURES.index, measures)])
        return np.mean(rows, axis=0)

    def cost(values: dict[str, Any], n_trials: int = _SIMULATED_TRIALS) -> float:
        try:
            return errors(values, 0, n_trials).mean()
        except FloatingPointError:  # a learner may diverge for some parameters
            return math.inf

    rough = partial(cost, n_trials=_SIMULATED_TRIALS // 4)
    surfaces = [search_noisy(space, cost, rough) for space in spaces(template, task)]
    surface = min(surfaces, key=lambda surface: surface.least)
    values = surface.best_values()
    fresh = errors(values, 1)
    left_out = [name for name in MEASURES if name not in measures and not settings.measures]
    model = template.model(task, values)
    if not model.is_built_in and not np.array_equal(fresh, errors(values, 1), equal_nan=True):
        raise not_deterministic(model)
    return CurveFit(
        spec=template.spec(model),
        parameters=fitted_parameters(template, model),
        on_bound=surface.space.on_bound(surface.best),
        n_parameters=surface.space.n_parameters(surface.best),
        response_step=settings.response_step,
        n_trials=sum(int((~np.isnan(group.measured)).sum()) for group in groups),
        note=f"The data give no curve for {', '.join(left_out)}." if left_out else "",
        errors=dict(zip(measures, fresh.tolist(), strict=True)),
    )
