"""The probability that a model gives to observed responses."""

import functools
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from agents.compiler.backends import bind, chosen, prepared
from agents.compiler.stages import Role, Stage
from agents.engine.model import (
    Model,
    aim_stage,
    anchored_estimate,
    observe_stage,
    repeat_stage,
    start_filter,
    without_inputs,
)
from agents.engine.scoring import Estimator, Inferring, Responding, Responses, Scoring, Work, score
from agents.inference.base import Inference
from agents.kernels import aligned_zeros
from agents.kernels.roles import BELIEVE, CLONE, UPDATE
from agents.selection.base import Selector
from agents.selection.repeat import Repeat
from cpenv import Task
from cpenv.utils.limits import one_of, real, whole

MAX_COPIES = 100_000
ESTIMATORS = {
    "sequential": Estimator(stretch=1, resample=True),
    "paper": Estimator(stretch=10, resample=False),
}
_EXACT = Estimator(stretch=1, resample=False)


class _StartedInference(NamedTuple):
    """An inference model that is ready to run."""

    inference: Inference
    anchors: bool
    stages: Any  # its `Inferring`, prepared
    memory: Any


class Scorer:
    """Scores one set of responses under one model after another.

    Setting up a learner's stages takes longer than running them, and a search mostly changes one part of a model at
    a time. So the stages of each part's last values are kept.
    """

    def __init__(
        self, task: Task, responses: Responses, rng: Generator, estimator: Estimator = _EXACT, n_copies: int = 1
    ) -> None:
        self._task = task
        self._n_copies = n_copies
        self._work = Work(
            responses=_with_fixed_types(responses),
            estimator=estimator,
            rng=rng,
            buffer=aligned_zeros(task.screen.n_pixels),
            weights=np.zeros(n_copies),
            offspring=np.zeros(n_copies, np.int64),
            last_click=np.full(1, np.nan),
            n_seen=np.zeros(1, np.int64),
            terms=np.zeros(len(responses.stimulus)),
        )
        self._prepared_work = prepared(self._work)
        self._started: _StartedInference | None = None
        keeping_last_two = functools.lru_cache(maxsize=2)
        self._aim_stage = keeping_last_two(functools.partial(_prepared_aim, task))
        self._responding_stages = keeping_last_two(functools.partial(_prepared_responding, task))

    def terms(self, model: Model, lapse: float) -> np.ndarray:
        """Each trial's term of the log-likelihood. The next call overwrites them."""
        started = self._start(model)
        score_trials = bind(score, self._scoring(started, model, lapse))
        score_trials(0, len(self._work.terms))
        return self._work.terms

    def trace(self, model: Model, lapse: float) -> Iterator["TracedTrial"]:
        """`terms`, one trial at a time, each with the model's variables."""
        started = self._start(model)
        score_trials = bind(score, self._scoring(started, model, lapse))
        for trial in range(len(self._work.terms)):
            score_trials(trial, trial + 1)
            yield TracedTrial(self._work.terms[trial], model.inference.describe(started.memory, self._task))

    def _scoring(self, started: _StartedInference, model: Model, lapse: float) -> Scoring:
        return Scoring(
            inferring=started.stages,
            aim=self._aim_stage(model.inference, model.selector),
            responding=self._responding_stages(model.selector, model.repeat),
            lapse=real("lapse", lapse, 0, 1),
            work=self._prepared_work,
        )

    def _start(self, model: Model) -> _StartedInference:
        """With the last model's stages, if its inference is the same or this one can take them over."""
        inference = model.inference
        anchors = model.selector.anchors
        last = self._started
        if last is not None and type(last.inference) is type(inference) and last.anchors == anchors:
            if last.inference == inference:
                return last
            if inference.take_over(last.memory, self._task):
                self._started = last._replace(inference=inference)
                return self._started
        if len(inference.input_names()) != self._work.responses.inputs.shape[1]:
            raise without_inputs(inference)
        self._started = _start_inference(model, self._task, self._n_copies)
        return self._started


class TracedTrial(NamedTuple):
    """One trial of a model that follows the responses."""

    log_likelihood: float
    description: dict[str, float]  # what the model describes of itself


def log_likelihoods(
    model: Model,
    task: Task,
    responses: Responses,
    rng: Generator,
    lapse: float = 0.0,
    estimator: str = "sequential",
    n_copies: int = 500,
) -> np.ndarray:
    """Each trial's term of the log-likelihood, which is exact unless the inference is stochastic."""
    return _scorer_for(model, task, responses, rng, estimator, n_copies).terms(model, lapse)


def trace(
    model: Model, task: Task, responses: Responses, rng: Generator, lapse: float, n_copies: int
) -> Iterator[TracedTrial]:
    """Follow the responses. A stochastic model's copies are weighted by those so far, this trial's included."""
    inference, detailed_task = model.inference.in_detail(task, _longest_block(responses))
    detailed_model = replace(model, inference=inference)
    scorer = _scorer_for(detailed_model, detailed_task, responses, rng, "sequential", n_copies)
    return scorer.trace(detailed_model, lapse)


def _longest_block(responses: Responses) -> int:
    starts = np.flatnonzero(responses.first)
    lengths = np.diff(starts, append=len(responses.first))
    return int(lengths.max())


def _scorer_for(
    model: Model, task: Task, responses: Responses, rng: Generator, estimator: str, n_copies: int
) -> Scorer:
    one_of("estimator", estimator, ESTIMATORS)
    n_copies = whole("n_copies", n_copies, 1, MAX_COPIES)
    if model.inference.stochastic:
        return Scorer(task, responses, rng, ESTIMATORS[estimator], n_copies)
    return Scorer(task, responses, rng)


def _with_fixed_types(responses: Responses) -> Responses:
    """So that the loop is compiled only once."""
    ignored = np.zeros(len(responses.stimulus)) if responses.ignored is None else responses.ignored
    cells = np.zeros((0, 2)) if responses.cells is None else responses.cells
    inputs = np.zeros((0, 0)) if responses.inputs is None else responses.inputs
    return Responses(
        stimulus=np.array(responses.stimulus, float),
        pixel=np.array(responses.pixel, np.int64),
        first=np.array(responses.first, bool),
        ignored=np.array(ignored, bool),
        cells=np.array(cells, float, order="C"),
        inputs=np.array(inputs, float, order="C"),
    )


def _start_inference(model: Model, task: Task, n_copies: int) -> _StartedInference:
    running = start_filter(model.inference, task, n_copies)
    memory = prepared(running.memory)
    stages = Inferring(
        observe=observe_stage(model.inference, task),
        update=Stage(UPDATE, running.update, memory),
        believe=Stage(BELIEVE, running.belief, memory),
        clone=Stage(CLONE, running.clone, memory),
        anchors=bool(model.selector.anchors),
        estimate=anchored_estimate(running, model.selector),
        inputs=running.inputs,
    )
    return _StartedInference(model.inference, model.selector.anchors, prepared(stages), running.memory)


def _prepared_aim(task: Task, inference: Inference, selector: Selector) -> Any:
    return _prepared_stage(aim_stage(inference, selector, task))


def _prepared_responding(task: Task, selector: Selector, repeat: Repeat | None) -> Any:
    stages = Responding(
        repeat=_prepared_stage(repeat_stage(repeat, selector, task)),
        repeats=repeat is not None,
        land=selector.landing(task.screen),
    )
    return prepared(stages)


def _prepared_stage(stage: Stage) -> Any:
    """A stage whose table is one number is often the same in every step of a fit, and is then packed only once."""
    if isinstance(stage.tables, int | float):
        return _prepared_with_number(chosen().name, stage.role, stage.kernel, stage.tables)
    return prepared(stage)


@functools.lru_cache(maxsize=8, typed=True)
def _prepared_with_number(backend: str, role: Role, kernel: Callable, number: float) -> Any:
    """Each `backend` packs in its own way."""
    return prepared(Stage(role, kernel, number))
