"""Fit a population in rounds. Each draws every subject's likelihood anew, and fits the population to those draws."""

import contextlib
from dataclasses import dataclass

import numpy as np

from evaluation.population import quantities
from evaluation.population.draws import (
    DrawJob,
    Draws,
    Request,
    StoredDraws,
    SubjectModel,
    fewest_draws,
    least_effective,
)
from evaluation.population.gaussians import Gaussian
from evaluation.population.pieces import Piece, all_at_once, level_by_level
from evaluation.population.posteriors import Evidence, Factors
from evaluation.population.scoring import Estimate, Population, next_step
from evaluation.population.study import MAX_PARAMETERS, Study
from evaluation.running.activity import Activity
from evaluation.running.failures import Failure
from evaluation.running.jobs import Runner

MOST_ROUNDS = 15
SETTLED = 0.25  # standard errors, by which the last round may move any estimate
_NEARLY_SETTLED = 1.0  # from here on, the draws are doubled in each round
_MOST_DRAWS = 4096  # in a round, for each subject and piece
_MOST_STEPS = 100  # in a round
_NEGLIGIBLE_GAIN = 2e-3  # nats
_SMALLEST_SHARE = 0.01  # of a step
_ROUGH_ROUNDS = 2  # in which the draws are still far from the posteriors
_FURTHEST_PULL = 10  # sds of the population, beyond which no real posterior lies
_MOST_OUTRUN = 0.1  # the share of the subjects whose draws a round may leave behind


class CannotFit(ValueError):
    """The model fails on some subject."""


class PiecesConflict(Exception):
    """Each lies far out in another's tail, where a Gaussian cannot stand for it. Their factors then run away."""


@dataclass(frozen=True)
class Solution:
    estimate: Estimate
    posteriors: Gaussian  # of each subject's slots
    evidence: Evidence
    is_poorly_drawn: np.ndarray  # for each subject
    converged: bool
    n_rounds: int
    last_move: quantities.Move
    failure: str  # why a learner could not be run at many of a subject's last draws, or ""


def solve(study: Study, runner: Runner, name: str) -> Solution:
    """A stopped run finds its jobs by `name`. Every step between them is repeatable, so it comes to the same end."""
    if study.varying:
        # Factors that run away may make a covariance singular before the conflict is noticed.
        with contextlib.suppress(PiecesConflict, np.linalg.LinAlgError):
            return _solve(study, level_by_level(study), runner, name)
        if study.n_slots > MAX_PARAMETERS:
            raise CannotFit(
                "the levels could not be joined, as when a subject's pull a shared parameter far apart, and there are "
                "too many values to fit them all at once. Let the parameter that differs vary, or use fewer levels"
            )
    return _solve(study, all_at_once(study), runner, f"{name}-at-once")


def _solve(study: Study, pieces: list[Piece], runner: Runner, name: str) -> Solution:
    design = study.sample.design.matrix
    population = Population.at_start(study.n_slots, design.shape[1])
    factors = Factors(pieces, n_subjects=len(design))
    draws = [Draws(piece) for piece in pieces]
    n_axes = len(pieces[0].slots)
    n_draws = fewest_draws(n_axes)
    for number in range(1, MOST_ROUNDS + 1):
        activity = Activity(stored_as=f"{name}-round-{number}", shown_as=f"Fitting {study.model}, round {number}")
        jobs = _jobs(study, factors, draws, population.priors(design), n_draws, number)
        results = _run(jobs, activity, runner)
        for position, piece_draws in enumerate(draws):
            piece_draws.add([results[subject][str(position)] for subject in piece_draws.piece.subjects])

        estimate, is_at_maximum = _fit_to_draws(population, factors, draws, design)
        move = quantities.largest_move(study, population, estimate)
        population = estimate.population
        # Only a round that adds a good share of the draws would move the estimates, if they were wrong.
        has_doubled = n_draws > fewest_draws(n_axes)
        converged = has_doubled and is_at_maximum and move.size < SETTLED
        has_reached_posteriors = converged or number > _ROUGH_ROUNDS
        if has_reached_posteriors and factors.furthest_pull(population.priors(design)) > _FURTHEST_PULL:
            raise PiecesConflict
        is_poorly_drawn = np.nanmin(factors.n_effective, axis=0) < least_effective(n_axes)
        if (converged and not is_poorly_drawn.any()) or n_draws == _MOST_DRAWS:
            break
        if has_doubled or move.size < _NEARLY_SETTLED:
            n_draws *= 2
    priors = population.priors(design)
    return Solution(
        estimate=estimate,
        posteriors=factors.posteriors(priors),
        evidence=factors.evidence(draws, priors),
        is_poorly_drawn=is_poorly_drawn,
        converged=converged,
        n_rounds=number,
        last_move=move,
        failure=_learners_failure(results),
    )


def _run(jobs: list[DrawJob], activity: Activity, runner: Runner) -> list[dict[str, StoredDraws]]:
    """A population without one of its subjects is another population, so one failure ends the fit."""
    outcomes = list(runner.map(DrawJob.run, jobs, activity))
    results = []
    for outcome in outcomes:
        if isinstance(outcome, Failure):
            raise CannotFit(outcome.message.removeprefix("ValueError: "))
        results.append(outcome)
    return results


def _jobs(
    study: Study, factors: Factors, draws: list[Draws], priors: Gaussian, n_draws: int, round_number: int
) -> list[DrawJob]:
    posteriors = factors.posteriors(priors)
    people = study.sample.subjects
    requests: list[dict[int, Request]] = [{} for _ in people]
    for number, piece_draws in enumerate(draws):
        piece = piece_draws.piece
        before = factors.before(number, priors).pick(piece.subjects)
        after = posteriors.marginal(piece.slots).pick(piece.subjects)
        guesses = piece_draws.next_guesses(before, after)
        stream = round_number * len(draws) + number
        for place, subject in enumerate(piece.subjects):
            requests[subject][number] = Request(piece.axes_at, before.pick(place), guesses.pick(place), stream)
    models = [SubjectModel.of(study, subject) for subject in people]
    return [DrawJob(model, by_piece, n_draws) for model, by_piece in zip(models, requests, strict=True)]


def _learners_failure(results: list[dict[str, StoredDraws]]) -> str:
    failures = [stored["failure"] for result in results for stored in result.values()]
    return next(filter(None, failures), "")


def _fit_to_draws(
    population: Population, factors: Factors, draws: list[Draws], design: np.ndarray
) -> tuple[Estimate, bool]:
    """Alternate the two steps, which only weights the draws anew. Also says whether that reached the maximum."""
    too_few = least_effective(draws[0].points.shape[-1]) / 2
    share = 1.0
    last_direction = None
    for _ in range(_MOST_STEPS):
        priors = population.priors(design)
        for piece, piece_draws in enumerate(draws):
            factors.match(piece, piece_draws, priors)
        step = next_step(population, factors.posteriors(priors), design)
        if step.gain < _NEGLIGIBLE_GAIN:
            return step.start, True
        has_outrun_the_draws = (factors.n_effective < too_few).any(axis=0).mean() > _MOST_OUTRUN
        if has_outrun_the_draws and last_direction is not None:
            break
        has_overshot = last_direction is not None and step.slope @ last_direction < 0
        share = share / 2 if has_overshot else min(1.2 * share, 1.0)
        if share < _SMALLEST_SHARE:
            break
        last_direction = step.direction
        population = step.taken(share)
    return step.start, False
