"""Fit the paper's models to the human values that it prints: two repetition curves and four learning rates."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from agents import IncorrectQ
from agents.parameters import Domain, format_value
from agents.specs import templates
from cpenv import snowball
from evaluation.benchmark.simulation import Design, Run
from evaluation.fitting.search import search_noisy
from evaluation.fitting.space import Axis, Role, Space
from evaluation.measures import human
from evaluation.measures.behaviour import curve_sums, curve_values, pooled_values, unexplained_share
from evaluation.measures.intervals import resampled, with_bounds
from evaluation.measures.pairs import Thresholds
from evaluation.reproduction.study import CONDITIONS

_BELIEF = IncorrectQ.domains()
# Searches begin at the truth, so that a model with wrong beliefs does no worse than the same without.
_TRUE_BELIEFS = {"slope_HI": 0.0, "mean_interval_HI": 10.0, "slope_HD": 1.0, "mean_interval_HD": 10.68}
_ROUGH_SHARE, _SEARCH_SHARE = 10, 3  # the search's two stages use these fractions of the final signals


@dataclass(frozen=True)
class PrintedFit:
    """With `wrong_hazard`, as always for IncorrectQ, each condition has a believed hazard of its own."""

    spec: str
    n_signals: int
    seed: int
    wrong_hazard: bool = False

    def run(self) -> dict[str, Any]:
        free = templates.parse(self.spec).free()
        if self.wrong_hazard or "slope" in free:
            free = {name: domain for name, domain in free.items() if name not in _BELIEF}
            free |= {f"{name}_{condition}": domain for condition in CONDITIONS for name, domain in _BELIEF.items()}
        space = Space(tuple(_axis(name, domain) for name, domain in free.items()))
        simulated: dict[tuple, np.ndarray] = {}

        def cost(values: dict[str, Any], share: int) -> float:
            # The search has signals of its own, so the final error is not flattered by it.
            blocks = range(self.n_signals, self.n_signals + max(self.n_signals // share, 1))
            runs = [self._plan(values, condition, blocks) for condition in CONDITIONS]
            for run in runs:
                if (key := (run.agent, run.believed, run.condition, blocks)) not in simulated:
                    simulated[key] = _sums(run).sum(axis=0, keepdims=True)
            return errors([simulated[run.agent, run.believed, run.condition, blocks] for run in runs])["error"][0]

        start = np.array([_start(axis) for axis in space.axes])
        surface = search_noisy(space, partial(cost, share=_SEARCH_SHARE), partial(cost, share=_ROUGH_SHARE), start)
        best = surface.best_values()
        sums = [_sums(self._plan(best, condition, range(self.n_signals))) for condition in CONDITIONS]
        inference, selector = self.spec.split("+")
        row: dict[str, Any] = {
            "inference": inference + " with a wrong hazard" * self.wrong_hazard,
            "selection": selector,
        }
        for name, statistic in errors([resampled(own) for own in sums]).items():
            row |= with_bounds(name, statistic, self.n_signals)
        row["parameters"] = ", ".join(f"{name}={format_value(value)}" for name, value in best.items())
        return row | {"on_bound": ", ".join(space.on_bound(surface.best)), "sums": [own.tolist() for own in sums]}

    def _plan(self, values: dict[str, Any], condition: str, blocks: range) -> Run:
        task = snowball(condition)
        belief = {name: values[key] for name in _BELIEF if (key := f"{name}_{condition}") in values}
        model = templates.parse(self.spec).model(task, values | belief)
        believed = IncorrectQ(**belief).believed(task) if self.wrong_hazard else None
        design = Design(n_subjects=1, seed=self.seed)
        return Run(self.spec, str(model), condition, task, design, blocks, believed)


def _axis(name: str, domain: Domain) -> Axis:
    return Axis(name, domain, snowball("HD"), Role.MOTOR_NOISE if name == "sigma" else Role.LEARNING)


def _start(axis: Axis) -> float:
    return axis.position(_TRUE_BELIEFS[axis.name]) if axis.name in _TRUE_BELIEFS else 0.5


def _sums(run: Run) -> np.ndarray:
    return curve_sums(run.play(), Thresholds())


def errors(totals: list[np.ndarray]) -> dict[str, np.ndarray]:
    """Errors against people, from HI's and HD's totals, each with a leading axis of resamples."""
    people = human.curves().pivot(index="run_length", columns="condition", values="repetition")
    repetition, rates = {}, []
    for condition, own in zip(CONDITIONS, totals, strict=True):
        repetition[condition] = unexplained_share(curve_values(own)[:, 1], people[condition].to_numpy())
        rates += [pooled_values(own, span)[:, 0] for span in (human.SHORT, human.LONG)]
    printed = np.ravel([human.LEARNING_RATES[condition] for condition in CONDITIONS])
    rate_error = unexplained_share(np.column_stack(rates), printed)
    return {
        "error": (rate_error + (repetition["HI"] + repetition["HD"]) / 2) / 2,
        "learning_rate_error": rate_error,
        "repetition_error_HI": repetition["HI"],
        "repetition_error_HD": repetition["HD"],
        "rise_HD": rates[3] - rates[2],
    }
