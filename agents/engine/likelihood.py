"""The probability that a model gives to observed responses."""

import functools
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from agents.compiler.backends import bind, prepared
from agents.compiler.stages import Stage
from agents.engine.model import Model, aim_stage, observe_stage, repeat_stage, started
from agents.engine.scoring import Estimator, Inferring, Responding, Responses, Scoring, Work, score
from agents.inference.base import Inference
from agents.kernels import aligned_zeros
from agents.kernels.roles import BELIEVE, CLONE, UPDATE
from agents.selection.base import Selector
from agents.selection.repeat import Repeat
from cpenv import Task
from cpenv.utils.limits import one_of, real, whole

MAX_COPIES = 100_000
ESTIMATORS = {"sequential": Estimator(1, resample=True), "paper": Estimator(10, resample=False)}
_EXACT = Estimator(1, resample=False)


class _Started(NamedTuple):
    """An inference model that is ready to run."""

    inference: Inference
    anchors: bool
    stages: Inferring
    memory: Any


class Scorer:
    """Scores one set of responses under one model after another.

    Setting up a learner's stages takes longer than running them, and a search mostly changes one part of a model at
    a time. So the stages of each part's last values are kept.
    """

    def __init__(
        self, task: Task, responses: Responses, rng: Generator, estimator: Estimator = _EXACT, n_copies: int = 1
    ) -> None:
        self.work = Work(
            data=_with_fixed_types(responses),
            estimator=estimator,
            rng=rng,
            buffer=aligned_zeros(task.screen.n_pixels),
            weights=np.zeros(n_copies),
            offspring=np.zeros(n_copies, np.int64),
            progress=np.array([np.nan, 0.0]),
            terms=np.zeros(len(responses.stimulus)),
        )
        self._prepared_work = prepared(self.work)
        remembered = functools.lru_cache(maxsize=2)
        self._task = task
        self._started: _Started | None = None
        self._n_copies = n_copies
        self._aiming = remembered(functools.partial(_aiming, task))
        self._responding = remembered(functools.partial(_responding, task))

    def terms(self, model: Model, lapse: float) -> np.ndarray:
        """Each trial's term of the log-likelihood. The next call overwrites them."""
        scoring, _ = self.start(model, lapse)
        bind(score, scoring)(0, len(self.work.terms))
        return self.work.terms

    def start(self, model: Model, lapse: float) -> tuple[Scoring, Any]:
        """The tables of `score`, and the model's memory."""
        self._started = self._ready(model.inference, model.selector.anchors)
        aim = self._aiming(model.inference, model.selector)
        responding = self._responding(model.selector, model.repeat)
        scoring = Scoring(self._started.stages, aim, responding, real("lapse", lapse, 0, 1), self._prepared_work)
        return scoring, self._started.memory

    def _ready(self, inference: Inference, anchors: bool) -> _Started:
        """With the stages of the last model, if it is the same or this one can take them over."""
        last = self._started
        if last is not None and type(last.inference) is type(inference) and last.anchors == anchors:
            if last.inference == inference:
                return last
            if inference.take_over(last.memory, self._task):
                return last._replace(inference=inference)
        return _start_inference(self._task, self._n_copies, inference, anchors)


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
    return _scorer(model, task, responses, rng, estimator, n_copies).terms(model, lapse)


class Traced(NamedTuple):
    """One trial of a model that follows the responses."""

    log_likelihood: float
    description: dict[str, float]  # what the model describes of itself


def trace(
    model: Model, task: Task, responses: Responses, rng: Generator, lapse: float, n_copies: int
) -> Iterator[Traced]:
    """A stochastic model's copies have been weighted by the responses so far, this trial's included."""
    longest = np.diff(np.flatnonzero(np.append(responses.first, True))).max()
    inference, task = model.inference.in_detail(task, int(longest))
    model = replace(model, inference=inference)
    scorer = _scorer(model, task, responses, rng, "sequential", n_copies)
    scoring, memory = scorer.start(model, lapse)
    score_trials = bind(score, scoring)
    for trial in range(len(responses.stimulus)):
        score_trials(trial, trial + 1)
        yield Traced(scorer.work.terms[trial], inference.describe(memory, task))


def _scorer(model: Model, task: Task, responses: Responses, rng: Generator, estimator: str, n_copies: int) -> Scorer:
    method = ESTIMATORS[one_of("estimator", estimator, ESTIMATORS)]
    n_copies = whole("n_copies", n_copies, 1, MAX_COPIES)
    if model.inference.stochastic:
        return Scorer(task, responses, rng, method, n_copies)
    return Scorer(task, responses, rng)


def _with_fixed_types(responses: Responses) -> Responses:
    """So that the loop is compiled only once."""
    ignored = np.zeros(len(responses.stimulus)) if responses.ignored is None else responses.ignored
    cells = np.zeros((0, 2)) if responses.cells is None else responses.cells
    return Responses(
        stimulus=np.array(responses.stimulus, float),
        pixel=np.array(responses.pixel, np.int64),
        first=np.array(responses.first, bool),
        ignored=np.array(ignored, bool),
        cells=np.array(cells, float, order="C"),
    )


def _start_inference(task: Task, n_copies: int, inference: Inference, anchors: bool) -> _Started:
    running = started(inference, task, n_copies)
    memory = prepared(running.memory)
    stages = Inferring(
        observe=observe_stage(inference, task),
        update=Stage(UPDATE, running.update, memory),
        believe=Stage(BELIEVE, running.belief, memory),
        clone=Stage(CLONE, running.clone, memory),
        anchored=running.memory.position if anchors else np.zeros(0),
    )
    return _Started(inference, anchors, prepared(stages), running.memory)


def _aiming(task: Task, inference: Inference, selector: Selector) -> Stage:
    return prepared(aim_stage(inference, selector, task))


def _responding(task: Task, selector: Selector, repeat: Repeat | None) -> Responding:
    stages = Responding(repeat_stage(repeat, selector, task), repeat is not None, selector.landing(task.screen))
    return prepared(stages)
