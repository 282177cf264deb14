"""The likelihood of some trials, as a function of a template's free parameters."""

import contextlib
import math
from functools import partial
from typing import Any

import numpy as np

from agents.engine.likelihood import Scorer, log_likelihoods
from agents.engine.model import Model
from agents.engine.scoring import MISSED, Responses
from agents.parameters import Real
from agents.specs.templates import Template
from cpenv import Task
from evaluation.fitting import lattice
from evaluation.fitting.settings import Settings
from evaluation.fitting.settling import Settled, settle
from evaluation.tables.group import Group

_N_REPEATS = 5


class Likelihood:
    def __init__(self, template: Template, groups: list[Group], settings: Settings) -> None:
        self.template, self.settings = template, settings
        self.groups = [part for group in groups for _, part in group.parts()]
        self.task = self.groups[0].task
        self.n_trials = sum(len(group.trial) for group in self.groups)
        self.answered = ~np.isnan(np.concatenate([group.measured for group in self.groups]))

        model = template.model(self.task)
        self.stochastic = model.inference.stochastic
        self.is_built_in = model.is_built_in
        self.smooth = model.inference.smooth and model.selector.smooth and not self.stochastic
        self.last_failure = ""  # why a learner could not be run, for some parameters that `cost` was given
        self._data = [(group.task, responses_of(group, settings.response_step)) for group in self.groups]
        self._scorers = [Scorer(task, responses, np.random.default_rng(0)) for task, responses in self._data]

    def terms(self, values: dict[str, Any], run: int = 0, n_copies: int = 1) -> np.ndarray:
        """Each trial's term. A stochastic model's random numbers are fixed by the `run`."""
        model = self.template.model(self.task, values)
        lapse = values.get("lapse", self.settings.lapse)
        if not self.stochastic:
            return np.concatenate([scorer.terms(model, lapse) for scorer in self._scorers])
        rng, estimator = np.random.default_rng([self.settings.seed, run]), self.settings.estimator
        return np.concatenate(
            [log_likelihoods(model, task, responses, rng, lapse, estimator, n_copies) for task, responses in self._data]
        )

    def cost(self, values: dict[str, Any], n_copies: int = 1) -> float:
        try:
            return -float(self.terms(values, 0, n_copies).sum())
        except FloatingPointError as error:  # a learner may diverge for some parameters
            self.last_failure = str(error)
            return math.inf

    def check_repeatable(self, values: dict[str, Any]) -> None:
        """Refuse a user's model that is taken as deterministic, but is not: a search would pick its luckiest run."""
        if self.stochastic or self.is_built_in:
            return
        with contextlib.suppress(FloatingPointError):
            runs = [self.terms(values) for _ in range(_N_REPEATS)]
            if not all(np.array_equal(run, runs[0], equal_nan=True) for run in runs):
                raise not_deterministic(self.template.model(self.task, values))

    def score(self, values: dict[str, Any], n_copies: int) -> Settled:
        if not self.stochastic:
            return Settled(self.terms(values), 0.0, 0.0, 1)
        return settle(partial(self.terms, values), n_copies, self.n_trials)

    def has_room_for(self, n_copies: int) -> bool:
        try:
            check_size(self.template, self.task, n_copies)
        except ValueError:
            return False
        return True


def not_deterministic(model: Model) -> ValueError:
    return ValueError(
        f"{model.inference.spec_name()} is taken as deterministic, but gave other results for the same trials: it "
        "draws random numbers, or keeps something from one run to the next. Leave noise to a selector such as "
        "NoisyMax, and keep a learner's variables on self"
    )


def check_size(template: Template, task: Task, n_copies: int) -> None:
    """Refuse now the largest model that the search could reach, and not after hours of searching."""
    largest = {name: domain.candidates[-1] for name, domain in template.free().items() if not isinstance(domain, Real)}
    model = template.model(task, largest)
    try:
        # Its arrays take no memory until they are written.
        model.start(task, n_copies if model.inference.stochastic else 1)
    except ValueError as error:
        raise ValueError(f"cannot fit {model.inference}: {error}") from None


def responses_of(group: Group, response_step: float | None = None) -> Responses:
    pixel = np.nan_to_num(group.pixel, nan=MISSED).astype(np.int64)
    cells = lattice.cells(group, response_step) if response_step else None
    return Responses(group.stimulus, pixel, group.first, group.ignored, cells)
