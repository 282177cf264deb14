"""Fit one model by the NMSE of its behavioural curves, as the paper does."""

import math
from functools import partial

import numpy as np

from agents.specs.building import agent_of
from agents.specs.templates import Template
from evaluation.benchmark.simulation import stand_in
from evaluation.fitting.lattice import rounded_like
from evaluation.fitting.objective import not_deterministic
from evaluation.fitting.responses import count_responses
from evaluation.fitting.results import CurveFit, fitted_parameters
from evaluation.fitting.search import search_noisy
from evaluation.fitting.settings import FitSettings
from evaluation.fitting.space import Values, spaces
from evaluation.measures.behaviour import MEASURES, curve_sums, curve_values, normalised_error
from evaluation.tables.group import Group

_SIMULATED_TRIALS = 40_000  # for each condition, so that a stochastic model's curves are smooth
_ROUGH_TRIALS = 10_000  # for the first stage of the search
_SEARCH_RUN, _FRESH_RUN = 0, 1  # the search picks what is luckiest in its run, so the final errors come from another

Curves = dict[str, np.ndarray]  # by measure: its value at each run-length


def fit_curves(template: Template, groups: list[Group], settings: FitSettings) -> CurveFit:
    """One set of parameters for the curves of all these groups."""
    task = groups[0].task
    mismatch = _Mismatch(template, groups, settings)
    rough_cost = partial(mismatch.cost, n_trials=_ROUGH_TRIALS)
    surfaces = [search_noisy(space, mismatch.cost, rough_cost) for space in spaces(template, task)]
    best = min(surfaces, key=lambda surface: surface.least)
    values = best.best_values()
    errors = mismatch.errors(values, _FRESH_RUN)
    model = template.model(task, values)
    if not model.is_built_in and not np.array_equal(errors, mismatch.errors(values, _FRESH_RUN), equal_nan=True):
        raise not_deterministic(model)
    unknown = [name for name, error in zip(mismatch.measures, errors, strict=True) if math.isnan(error)]
    if unknown:
        raise ValueError(f"the model gives no curve for {', '.join(unknown)} on these trials: fit to other measures")
    left_out = [] if settings.measures else [name for name in MEASURES if name not in mismatch.measures]
    return CurveFit(
        spec=template.spec(model),
        parameters=fitted_parameters(template, model),
        on_bound=best.space.on_bound(best.best),
        n_parameters=best.space.n_parameters(best.best),
        response_step=settings.response_step,
        n_trials=count_responses(groups),
        note=f"The data give no curve for {', '.join(left_out)}." if left_out else "",
        errors=dict(zip(mismatch.measures, errors.tolist(), strict=True)),
    )


class _Mismatch:
    """How far a model's curves lie from those of the trials, as a function of its free parameters."""

    def __init__(self, template: Template, groups: list[Group], settings: FitSettings) -> None:
        self._template = template
        self._groups = groups
        self._settings = settings
        self._targets = [self._curves(group) for group in groups]
        self.measures = _measures_to_fit(self._targets, settings.measures)

    def errors(self, values: Values, run: int, n_trials: int = _SIMULATED_TRIALS) -> np.ndarray:
        """The NMSE of each of the `measures`, averaged over the groups. The `run` fixes the random numbers."""
        model = self._template.model(self._groups[0].task, values)
        seed = 2 * self._settings.seed + run
        errors_by_group = []
        for group, target in zip(self._groups, self._targets, strict=True):
            n_repeats = math.ceil(n_trials / len(group.trial))
            played = stand_in(group, "", partial(agent_of, model), seed, n_repeats)
            curves = self._curves(rounded_like(group, played, self._settings.response_step))
            errors_by_group.append([normalised_error(curves[name], target[name]) for name in self.measures])
        return np.mean(errors_by_group, axis=0)

    def cost(self, values: Values, n_trials: int = _SIMULATED_TRIALS) -> float:
        try:
            return self.errors(values, _SEARCH_RUN, n_trials).mean()
        except FloatingPointError:  # a learner may diverge for some parameters
            return math.inf

    def _curves(self, group: Group) -> Curves:
        sums = curve_sums(group, self._settings.thresholds, "subject").sum(axis=0)
        curves = curve_values(sums)
        return {name: curves[index] for index, name in enumerate(MEASURES)}


def _measures_to_fit(targets: list[Curves], asked_for: tuple[str, ...] | None) -> list[str]:
    """Those asked for, or else all for which every group has a curve."""
    usable = [name for name in MEASURES if all(_varies(target[name]) for target in targets)]
    measures = list(asked_for) if asked_for else usable
    if not measures or not set(measures) <= set(usable):
        raise ValueError(
            f"these trials give curves only for {usable or 'no measure'}: a curve must vary with the "
            "run-length, and response_sd needs several subjects who saw the same signal"
        )
    return measures


def _varies(curve: np.ndarray) -> bool:
    """A flat or unknown curve has no NMSE, even against itself."""
    return normalised_error(curve, curve) == 0
