"""The likelihood of some trials, as a function of a template's free parameters."""

import contextlib
import math
from functools import partial
from typing import cast

import numpy as np

from agents.engine.likelihood import Scorer, log_likelihoods
from agents.engine.model import Model
from agents.inference.base import TooLarge
from agents.parameters import Real
from agents.specs.templates import Template
from cpenv import Task
from evaluation.fitting.responses import answered, responses_of, split_by_task
from evaluation.fitting.settings import FitSettings
from evaluation.fitting.settling import Score, settle
from evaluation.fitting.space import LAPSE, Values
from evaluation.tables.group import Group

_N_REPEATS = 5


class Likelihood:
    """Its terms are in the order of its `groups`, each of which has one task."""

    def __init__(self, template: Template, groups: list[Group], settings: FitSettings) -> None:
        self.template = template
        self.settings = settings
        self.groups = split_by_task(groups)
        self.task = self.groups[0].task
        self.answered = np.concatenate([answered(group) for group in self.groups])
        self.n_trials = len(self.answered)
        self.n_responses = int(self.answered.sum())

        model = template.model(self.task)
        self.stochastic = model.inference.stochastic
        self.is_built_in = model.is_built_in
        self.smooth = model.inference.smooth and model.selector.smooth and not self.stochastic
        self.last_failure = ""  # why a learner could not be run, for some parameters that `cost` was given
        self._responses = [responses_of(group, settings.response_step, template.input_names) for group in self.groups]
        self._exact_scorers = [
            Scorer(group.task, responses, np.random.default_rng(0))
            for group, responses in zip(self.groups, self._responses, strict=True)
        ]

    def terms(self, values: Values, run: int = 0, n_copies: int = 1) -> np.ndarray:
        """Each trial's term. A stochastic model's random numbers are fixed by the `run`."""
        model = self.template.model(self.task, values)
        lapse = cast(float, values.get(LAPSE, self.settings.lapse))
        if not self.stochastic:
            return np.concatenate([scorer.terms(model, lapse) for scorer in self._exact_scorers])
        rng = np.random.default_rng([self.settings.seed, run])
        terms = [
            log_likelihoods(model, group.task, responses, rng, lapse, self.settings.estimator, n_copies)
            for group, responses in zip(self.groups, self._responses, strict=True)
        ]
        return np.concatenate(terms)

    def cost(self, values: Values, n_copies: int = 1) -> float:
        """What a search minimises: minus the log-likelihood, with the same random numbers every time."""
        try:
            return -float(self.terms(values, n_copies=n_copies).sum())
        except FloatingPointError as error:  # a learner may diverge for some parameters
            self.last_failure = str(error)
            return math.inf

    def check_repeatable(self, values: Values) -> None:
        """Refuse a user's model that is taken as deterministic, but is not: a search would pick its luckiest run."""
        if self.stochastic or self.is_built_in:
            return
        with contextlib.suppress(FloatingPointError):
            runs = [self.terms(values) for _ in range(_N_REPEATS)]
            if not all(np.array_equal(run, runs[0], equal_nan=True) for run in runs):
                raise not_deterministic(self.template.model(self.task, values))

    def score(self, values: Values, n_copies: int) -> Score:
        """The log-likelihood to report, for which a stochastic model takes `n_copies` and more."""
        if not self.stochastic:
            return Score(self.terms(values), error=0.0, shortfall=0.0, n_copies=1)
        return settle(partial(self.terms, values), n_copies, self.n_trials)

    def has_room_for(self, n_copies: int) -> bool:
        try:
            check_size(self.template, self.task, n_copies)
        except TooLarge:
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
    largest: Values = {}
    for label, domain in template.free().items():
        if not isinstance(domain, Real):
            largest[label] = domain.candidates[-1]
    model = template.model(task, largest)
    try:
        # Its arrays take no memory until they are written.
        model.start(task, n_copies if model.inference.stochastic else 1)
    except TooLarge as error:
        raise TooLarge(f"cannot fit {model.inference}: {error}") from None
    except ValueError as error:
        raise ValueError(f"cannot fit {model.inference}: {error}") from None
