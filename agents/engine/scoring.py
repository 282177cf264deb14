"""The compiled loop behind the likelihood."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from agents.compiler.stages import Stage, call
from agents.engine.resampling import normalise, resample
from agents.kernels import Aim, Evidence, fill, kernel

MISSED = -1


class Estimator(NamedTuple):
    """Copies are weighted over `stretch` trials at a time, and then either resampled or left to run."""

    stretch: int
    resample: bool


class Responses(NamedTuple):
    """Blocks of trials, end to end."""

    stimulus: np.ndarray
    pixel: np.ndarray  # of the response, or MISSED
    first: np.ndarray  # whether the trial begins a block
    ignored: Any = None  # whether its response is left unscored; it still becomes the last click
    cells: Any = None  # (trial, 2): for responses that were rounded, the ends of what each stands for, in pixels
    inputs: Any = None  # (trial, input): the further columns that the model reads


class Inferring(NamedTuple):
    """The stages of an inference model."""

    observe: Stage
    update: Stage
    believe: Stage
    clone: Stage
    anchors: bool  # before each update, the last click replaces the `estimate`
    estimate: np.ndarray  # (1,) if it anchors
    inputs: np.ndarray  # from which the update reads this trial's


class Responding(NamedTuple):
    """The stages from an aim to the probability of a response."""

    repeat: Stage
    repeats: bool  # or else `repeat` need not be asked
    land: Stage


class Work(NamedTuple):
    """What stays the same from one model to the next."""

    responses: Responses
    estimator: Estimator
    rng: Generator
    buffer: np.ndarray  # for the belief: one number for each pixel
    weights: np.ndarray  # for each copy, the log-probability of this stretch's responses, until it is normalised
    offspring: np.ndarray  # scratch, one for each copy
    last_click: np.ndarray  # (1,): in pixels, or NaN before a block's first response
    n_seen: np.ndarray  # (1,): of this block's trials
    terms: np.ndarray  # of the log-likelihood: a stretch's stands at its last trial


class Scoring(NamedTuple):
    """The tables of `score`."""

    inferring: Inferring
    aim: Stage
    responding: Responding
    lapse: float
    work: Work


@kernel
def score(scoring: Scoring, begin: int, end: int) -> None:
    """Fill the terms of these trials. A call goes on from where the last one ended."""
    inferring = scoring.inferring
    work = scoring.work
    responses = work.responses
    for trial in range(begin, end):
        if responses.first[trial]:
            work.last_click[0] = np.nan
            work.n_seen[0] = 0
            fill(work.weights, 0.0)
        elif inferring.anchors and responses.pixel[trial - 1] != MISSED:
            inferring.estimate[0] = work.last_click[0]
        for column in range(len(inferring.inputs)):
            inferring.inputs[column] = responses.inputs[trial, column]

        evidence = call(inferring.observe, responses.stimulus[trial], responses.first[trial])
        call(inferring.update, evidence, work.rng)
        work.n_seen[0] += 1

        if responses.pixel[trial] != MISSED:
            if not responses.ignored[trial]:
                for copy in range(len(work.weights)):
                    work.weights[copy] += _log_probability(scoring, copy, evidence, trial)
            work.last_click[0] = responses.pixel[trial]

        ends_block = trial + 1 == len(work.terms) or responses.first[trial + 1]
        if ends_block or work.n_seen[0] % work.estimator.stretch == 0:
            work.terms[trial] = _end_stretch(work, inferring.clone)


@kernel
def _log_probability(scoring: Scoring, copy: int, evidence: Evidence, trial: int) -> float:
    """Of this trial's response, for one copy of the model. It may be aimed, a repetition or a lapse."""
    responding = scoring.responding
    work = scoring.work
    last_click = work.last_click[0]
    pixel = work.responses.pixel[trial]
    n_pixels = len(work.buffer)

    belief = call(scoring.inferring.believe, copy, evidence, work.buffer)
    aim = call(scoring.aim, belief)
    repeat_chance = 0.0
    if responding.repeats and not np.isnan(last_click):
        repeat_chance = call(responding.repeat, belief, aim, last_click)

    is_rounded = len(work.responses.cells) > 0
    if is_rounded:
        low, high = work.responses.cells[trial, 0], work.responses.cells[trial, 1]
        log_if_aimed = _log_landing_between(responding.land, aim, last_click, low, high, n_pixels)
        could_be_repeated = low <= last_click <= high or pixel == last_click
        width = high - low
    else:
        log_if_aimed = call(responding.land, aim, last_click, pixel)
        could_be_repeated = pixel == last_click
        width = 1.0

    log_if_attentive = _log_mixture(log_if_aimed, repeat_chance, 1.0 if could_be_repeated else 0.0)
    return _log_mixture(log_if_attentive, scoring.lapse, width / n_pixels)


@kernel
def _log_landing_between(land: Stage, aim: Aim, last_click: float, low: float, high: float, n_pixels: int) -> float:
    """A pixel that lies across an end counts by its share inside. On a circle the ends may lie past the seam."""
    result = -math.inf
    for pixel in range(math.floor(low + 0.5), math.ceil(high + 0.5)):
        share = min(pixel + 0.5, high) - max(pixel - 0.5, low)
        log_landing = call(land, aim, last_click, pixel % n_pixels)
        result = np.logaddexp(result, np.log(share) + log_landing)
    return result


@kernel
def _log_mixture(log_probability: float, share: float, other: float) -> float:
    """ln((1 - share) probability + share * other)."""
    if share == 0:
        return log_probability
    if other == 0:
        return log_probability + math.log1p(-share)
    return math.log((1 - share) * math.exp(log_probability) + share * other)


@kernel
def _end_stretch(work: Work, clone: Stage) -> float:
    """The stretch's term: the log of the copies' mean probability. The next stretch begins with equal weights."""
    is_exact = len(work.weights) == 1 and not work.estimator.resample
    term = work.weights[0] if is_exact else normalise(work.weights)
    if work.estimator.resample and term > -math.inf:
        resample(work.weights, work.offspring, work.rng, clone)
    fill(work.weights, 0.0)
    return term
