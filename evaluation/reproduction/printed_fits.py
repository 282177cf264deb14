"""Fit the paper's models to the human values that it prints: two repetition curves and four learning rates."""

from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from agents import IncorrectQ
from agents.parameters import ParameterRole, format_value
from agents.specs import templates
from cpenv import Task, snowball
from evaluation.benchmark.design import Design, Run
from evaluation.fitting.search import search_noisy
from evaluation.fitting.space import Axis, Space, roles_by_label
from evaluation.measures import human
from evaluation.measures.behaviour import MEASURES, curve_sums, curve_values, pooled_values, unexplained_share
from evaluation.measures.intervals import resampled, with_bounds
from evaluation.measures.pairs import Thresholds
from evaluation.reproduction.study import CONDITIONS

_BELIEF = IncorrectQ.domains()
# Searches begin at the truth, so that a model with wrong beliefs does no worse than the same without.
_TRUE_BELIEFS = {"slope_HI": 0.0, "mean_interval_HI": 10.0, "slope_HD": 1.0, "mean_interval_HD": 10.68}
# The search's two stages use fewer signals than the final error does, by these factors.
_ROUGH_DIVISOR = 10
_FINE_DIVISOR = 3

_Parameters = dict[str, Any]  # by name; a believed hazard's names end in their condition


class _Simulation(NamedTuple):
    """All that sets one of a search's runs apart from another."""

    spec: str
    believed: Task | None
    condition: str
    blocks: range


@dataclass(frozen=True)
class PrintedFit:
    """With `wrong_hazard`, as always for IncorrectQ, each condition has a believed hazard of its own."""

    spec: str
    n_signals: int
    seed: int
    wrong_hazard: bool = False

    def run(self) -> dict[str, Any]:
        """A row of fits.csv, and under `sums` the best fit's sums for each condition, from which to draw its curves."""
        space = self._space()
        known_totals: dict[_Simulation, np.ndarray] = {}
        fine_cost = partial(self._cost, blocks=self._search_blocks(_FINE_DIVISOR), known_totals=known_totals)
        rough_cost = partial(self._cost, blocks=self._search_blocks(_ROUGH_DIVISOR), known_totals=known_totals)
        start = np.array([_start(axis) for axis in space.axes])
        surface = search_noisy(space, fine_cost, rough_cost, start)
        return self._row(surface.best_values(), on_bound=", ".join(space.on_bound(surface.best)))

    def _space(self) -> Space:
        template = templates.parse(self.spec)
        free = template.free()
        believes_a_hazard = self.wrong_hazard or template.inference.part is IncorrectQ
        if believes_a_hazard:
            free = {name: domain for name, domain in free.items() if name not in _BELIEF}
            for condition in CONDITIONS:
                free |= {f"{name}_{condition}": domain for name, domain in _BELIEF.items()}
        role_of = roles_by_label(template)
        axes = []
        for name, domain in free.items():
            role = role_of.get(name, ParameterRole.LEARNING)  # one condition's belief belongs to no part
            axes.append(Axis(name, domain, snowball("HD"), role))
        return Space(tuple(axes))

    def _search_blocks(self, divisor: int) -> range:
        """The search has signals of its own, so the final error is not flattered by it."""
        n_blocks = max(self.n_signals // divisor, 1)
        return range(self.n_signals, self.n_signals + n_blocks)

    def _cost(self, parameters: _Parameters, blocks: range, known_totals: dict[_Simulation, np.ndarray]) -> float:
        """The error against people. A step in one condition's belief leaves the other's totals as they were."""
        totals = []
        for condition in CONDITIONS:
            run = self._plan(parameters, condition, blocks)
            simulation = _Simulation(run.agent, run.believed, condition, blocks)
            if simulation not in known_totals:
                known_totals[simulation] = _sums(run).sum(axis=0, keepdims=True)
            totals.append(known_totals[simulation])
        return errors(totals).error[0]

    def _row(self, best: _Parameters, on_bound: str) -> dict[str, Any]:
        sums = [_sums(self._plan(best, condition, range(self.n_signals))) for condition in CONDITIONS]
        totals = [resampled(condition_sums) for condition_sums in sums]
        inference, selector = self.spec.split("+")
        if self.wrong_hazard:
            inference += " with a wrong hazard"

        row: dict[str, Any] = {"inference": inference, "selection": selector}
        for name, statistic in errors(totals)._asdict().items():
            row |= with_bounds(name, statistic, self.n_signals)
        row["parameters"] = ", ".join(f"{name}={format_value(value)}" for name, value in best.items())
        row["on_bound"] = on_bound
        row["sums"] = [condition_sums.tolist() for condition_sums in sums]
        return row

    def _plan(self, parameters: _Parameters, condition: str, blocks: range) -> Run:
        task = snowball(condition)
        belief = _belief_in(condition, parameters)
        model = templates.parse(self.spec).model(task, parameters | belief)
        return Run(
            name=self.spec,
            agent=str(model),
            condition=condition,
            task=task,
            design=Design(n_subjects=1, seed=self.seed),
            blocks=blocks,
            believed=IncorrectQ(**belief).believed(task) if self.wrong_hazard else None,
        )


def _belief_in(condition: str, parameters: _Parameters) -> _Parameters:
    """The arguments of IncorrectQ for one condition, or none if the model believes the truth."""
    belief = {}
    for name in _BELIEF:
        name_in_condition = f"{name}_{condition}"
        if name_in_condition in parameters:
            belief[name] = parameters[name_in_condition]
    return belief


def _start(axis: Axis) -> float:
    """Where the search begins on the axis, from 0 to 1."""
    if axis.name in _TRUE_BELIEFS:
        return axis.position(_TRUE_BELIEFS[axis.name])
    return 0.5


def _sums(run: Run) -> np.ndarray:
    return curve_sums(run.play(), Thresholds())


class Errors(NamedTuple):
    """How a model differs from people, under the names of the columns of fits.csv. Errors are NMSEs."""

    error: np.ndarray  # the mean of that on the learning rates and that on repetition
    learning_rate_error: np.ndarray
    repetition_error_HI: np.ndarray
    repetition_error_HD: np.ndarray
    rise_HD: np.ndarray  # of the model's learning rate, from short run-lengths to long ones


def errors(totals: list[np.ndarray]) -> Errors:
    """Errors against people, from HI's and HD's totals, each with a leading axis of resamples."""
    hi, hd = totals
    people = human.curves().pivot(index="run_length", columns="condition", values="repetition")
    repetition_error_hi = unexplained_share(_repetition(hi), people["HI"].to_numpy())
    repetition_error_hd = unexplained_share(_repetition(hd), people["HD"].to_numpy())
    repetition_error = (repetition_error_hi + repetition_error_hd) / 2

    short_hi, long_hi = _short_and_long_rates(hi)
    short_hd, long_hd = _short_and_long_rates(hd)
    rates = np.column_stack([short_hi, long_hi, short_hd, long_hd])
    printed_rates = np.array([*human.LEARNING_RATES["HI"], *human.LEARNING_RATES["HD"]])
    rate_error = unexplained_share(rates, printed_rates)
    return Errors(
        error=(rate_error + repetition_error) / 2,
        learning_rate_error=rate_error,
        repetition_error_HI=repetition_error_hi,
        repetition_error_HD=repetition_error_hd,
        rise_HD=long_hd - short_hd,
    )


def _repetition(totals: np.ndarray) -> np.ndarray:
    return curve_values(totals)[:, MEASURES.index("repetition")]


def _short_and_long_rates(totals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    rate = MEASURES.index("learning_rate")
    return pooled_values(totals, human.SHORT)[:, rate], pooled_values(totals, human.LONG)[:, rate]
