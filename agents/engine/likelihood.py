"""The probability that a model gives to observed responses."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from agents.engine.model import Model, Stages
from agents.engine.stages import Stage, bind, call
from agents.kernels import fill, kernel
from cpenv import Task
from cpenv.utils.limits import one_of, real, whole

MAX_COPIES = 100_000
MISSED = -1


class Estimator(NamedTuple):
    """Copies are weighted over `stretch` trials at a time, and then either resampled or left to run."""

    stretch: int
    resample: bool


ESTIMATORS = {"sequential": Estimator(1, resample=True), "paper": Estimator(10, resample=False)}


class Responses(NamedTuple):
    """Blocks of trials, end to end."""

    stimulus: np.ndarray
    pixel: np.ndarray  # of the response, or MISSED
    first: np.ndarray  # whether the trial begins a block
    ignored: Any = None  # whether its response is left unscored; it still becomes the last click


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
    scorer = _scorer(model, task, responses, rng, lapse, estimator, n_copies)
    bind(_score, scorer)(0, len(scorer.terms))
    return scorer.terms


def trace(
    model: Model, task: Task, responses: Responses, rng: Generator, lapse: float, n_copies: int
) -> Iterator[dict[str, float]]:
    """For each trial: its term of the log-likelihood, and what the model describes of itself.

    A stochastic model's copies have been weighted by the responses so far, this trial's included.
    """
    longest = np.diff(np.flatnonzero(np.append(responses.first, True))).max()
    inference, task = model.inference.in_detail(task, int(longest))
    scorer = _scorer(replace(model, inference=inference), task, responses, rng, lapse, "sequential", n_copies)
    score = bind(_score, scorer)
    for trial in range(len(scorer.terms)):
        score(trial, trial + 1)
        yield inference.describe(scorer.stages.update.tables, task) | {"log_likelihood": scorer.terms[trial]}


class _Scorer(NamedTuple):
    stages: Stages
    clone: Stage
    land: Stage
    lapse: float
    estimator: Estimator
    data: Responses
    rng: Generator
    weights: np.ndarray  # scratch, one for each copy
    offspring: np.ndarray  # the same
    progress: np.ndarray  # the last click, and the trials seen of this block
    terms: np.ndarray


def _scorer(
    model: Model, task: Task, responses: Responses, rng: Generator, lapse: float, estimator: str, n_copies: int
) -> _Scorer:
    method = ESTIMATORS[one_of("estimator", estimator, ESTIMATORS)]
    n_copies = whole("n_copies", n_copies, 1, MAX_COPIES)
    if not model.inference.stochastic:
        method, n_copies = Estimator(1, resample=False), 1
    n = len(responses.stimulus)
    arrays = (*responses[:3], np.zeros(n, bool) if responses.ignored is None else responses.ignored)
    return _Scorer(
        *model.start(task, n_copies),
        land=model.selector.landing(task.screen),
        lapse=real("lapse", lapse, 0, 1),
        estimator=method,
        # Arrays of fixed types, so that the loop is compiled only once.
        data=Responses(*(np.array(values, dtype) for values, dtype in zip(arrays, "dq??", strict=True))),
        rng=rng,
        weights=np.zeros(n_copies),
        offspring=np.zeros(n_copies, np.int64),
        progress=np.array([np.nan, 0.0]),
        terms=np.zeros(n),
    )


@kernel
def _score(scorer: _Scorer, begin: int, end: int) -> None:
    stages, clone, land, lapse, estimator, data, rng, weights, offspring, progress, terms = scorer
    last, n_seen = progress[0], int(progress[1])
    for trial in range(begin, end):
        if data.first[trial]:
            last, n_seen = np.nan, 0
        elif len(stages.anchored) and data.pixel[trial - 1] != MISSED:
            stages.anchored[0] = last
        evidence = call(stages.observe, data.stimulus[trial], data.first[trial])
        call(stages.update, evidence, rng)
        pixel, n_seen = data.pixel[trial], n_seen + 1
        if pixel != MISSED and not data.ignored[trial]:
            for copy in range(len(weights)):
                belief = call(stages.believe, copy, evidence, stages.buffer)
                aim = call(stages.aim, belief)
                chance = call(stages.repeat, belief, aim, last) if stages.repeats and not np.isnan(last) else 0.0
                aimed = call(land, aim, last, pixel)
                weights[copy] += _mix(_mix(aimed, chance, pixel == last), lapse, 1 / len(stages.buffer))
        last = last if pixel == MISSED else float(pixel)
        if n_seen % estimator.stretch == 0 or trial + 1 == len(terms) or data.first[trial + 1]:
            terms[trial] = weights[0] if len(weights) == 1 and not estimator.resample else _normalise(weights)
            if estimator.resample and terms[trial] > -math.inf:
                _resample(weights, offspring, rng, clone)
            fill(weights, 0.0)
    progress[0], progress[1] = last, n_seen


@kernel
def _mix(log_probability: float, share: float, other: float) -> float:
    """ln((1 - share) p + share * other)."""
    if share == 0:
        return log_probability
    if other == 0:
        return log_probability + math.log1p(-share)
    return math.log((1 - share) * math.exp(log_probability) + share * other)


@kernel
def _normalise(weights: np.ndarray) -> float:
    """Turn log weights into weights of mean 1, and return the log of their old mean."""
    peak = -math.inf
    for copy in range(len(weights)):
        peak = max(peak, weights[copy])
    if peak == -math.inf:
        return peak
    mean = 0.0
    for copy in range(len(weights)):
        weights[copy] = math.exp(weights[copy] - peak)
        mean += weights[copy] / len(weights)
    for copy in range(len(weights)):
        weights[copy] /= mean
    return peak + math.log(mean)


@kernel
def _resample(weights: np.ndarray, offspring: np.ndarray, rng: Generator, clone: Stage) -> None:
    """Systematic resampling, in place: copies with spare offspring overwrite those with none."""
    position, n_placed = rng.random(), 0
    for copy in range(len(weights)):
        position += weights[copy]
        reached = len(weights) if copy == len(weights) - 1 else min(int(position), len(weights))
        offspring[copy], n_placed = reached - n_placed, reached
    source = 0
    for target in range(len(weights)):
        if offspring[target] == 0:
            while offspring[source] < 2:
                source += 1
            call(clone, source, target)
            offspring[source] -= 1
