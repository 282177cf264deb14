"""The compiled loop behind the likelihood."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from agents.compiler.stages import Stage, call
from agents.kernels import Aim, fill, kernel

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


class Inferring(NamedTuple):
    """The stages of an inference model."""

    observe: Stage
    update: Stage
    believe: Stage
    clone: Stage
    anchored: np.ndarray  # the estimate that the last click replaces, or else empty


class Responding(NamedTuple):
    """The stages from an aim to the probability of a response."""

    repeat: Stage
    repeats: bool  # or else `repeat` need not be asked
    land: Stage


class Work(NamedTuple):
    """What stays the same from one model to the next."""

    data: Responses
    estimator: Estimator
    rng: Generator
    buffer: np.ndarray  # for the belief: one number for each pixel
    weights: np.ndarray  # scratch, one for each copy
    offspring: np.ndarray  # the same
    progress: np.ndarray  # the last click, and the trials seen of this block
    terms: np.ndarray


class Scoring(NamedTuple):
    inferring: Inferring
    aim: Stage
    responding: Responding
    lapse: float
    work: Work


@kernel
def score(scoring: Scoring, begin: int, end: int) -> None:
    """Fill the terms of these trials."""
    inferring, responding, work = scoring.inferring, scoring.responding, scoring.work
    data, weights, terms, estimator = work.data, work.weights, work.terms, work.estimator
    last, n_seen = work.progress[0], int(work.progress[1])
    for trial in range(begin, end):
        if data.first[trial]:
            last, n_seen = np.nan, 0
            fill(weights, 0.0)
        elif len(inferring.anchored) and data.pixel[trial - 1] != MISSED:
            inferring.anchored[0] = last
        evidence = call(inferring.observe, data.stimulus[trial], data.first[trial])
        call(inferring.update, evidence, work.rng)
        pixel = data.pixel[trial]
        n_seen += 1
        if pixel != MISSED and not data.ignored[trial]:
            may_repeat = responding.repeats and not np.isnan(last)
            for copy in range(len(weights)):
                belief = call(inferring.believe, copy, evidence, work.buffer)
                aim = call(scoring.aim, belief)
                chance = call(responding.repeat, belief, aim, last) if may_repeat else 0.0
                if len(data.cells):
                    low, high = data.cells[trial, 0], data.cells[trial, 1]
                    aimed = _log_landing_between(responding.land, aim, last, low, high, len(work.buffer))
                    width = high - low
                    repeated = low <= last <= high or pixel == last
                else:
                    aimed = call(responding.land, aim, last, pixel)
                    width = 1.0
                    repeated = pixel == last
                attentive = _mix(aimed, chance, repeated)
                weights[copy] += _mix(attentive, scoring.lapse, width / len(work.buffer))
        last = last if pixel == MISSED else float(pixel)
        if n_seen % estimator.stretch == 0 or trial + 1 == len(terms) or data.first[trial + 1]:
            terms[trial] = weights[0] if len(weights) == 1 and not estimator.resample else _normalise(weights)
            if estimator.resample and terms[trial] > -math.inf:
                _resample(weights, work.offspring, work.rng, inferring.clone)
            fill(weights, 0.0)
    work.progress[0], work.progress[1] = last, n_seen


@kernel
def _log_landing_between(land: Stage, aim: Aim, last: float, low: float, high: float, n_pixels: int) -> float:
    """A pixel that lies across an end counts by its share inside. On a circle the ends may lie past the seam."""
    result = -math.inf
    for pixel in range(math.floor(low + 0.5), math.ceil(high + 0.5)):
        share = min(pixel + 0.5, high) - max(pixel - 0.5, low)
        result = np.logaddexp(result, np.log(share) + call(land, aim, last, pixel % n_pixels))
    return result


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
