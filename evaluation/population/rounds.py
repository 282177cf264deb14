"""Fit a population in rounds. Each draws every subject's likelihood anew, and fits the population to those draws."""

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
from evaluation.population.posteriors import Evidence, Factors
from evaluation.population.scoring import Estimate, Population, next_step
from evaluation.population.study import Study
from evaluation.running.activity import Activity
from evaluation.running.failures import Failure
from evaluation.running.jobs import Runner

MOST_ROUNDS = 15
SETTLED = 0.25  # standard errors, by which the last round may move any estimate
_NEARLY_SETTLED = 1.0  # from here on, the draws are doubled in each round
_MOST_DRAWS = 4096  # in a round, for each subject and level
_MOST_STEPS = 100  # in a round
_NEGLIGIBLE_GAIN = 2e-3  # nats
_SMALLEST_SHARE = 0.01  # of a step
_MOST_OUTRUN = 0.1  # the share of the subjects whose draws a round may leave behind


class CannotFit(ValueError):
    """The model fails on some subject."""


@dataclass(frozen=True)
class Solution:
    estimate: Estimate
    posteriors: Gaussian  # of each subject's slots
    evidence: Evidence
    converged: bool
    n_rounds: int
    last_move: quantities.Move
    failure: str  # why a learner could not be run at many of a subject's last draws, or ""


def solve(study: Study, runner: Runner, name: str) -> Solution:
    """A stopped run finds its jobs by `name`. Every step between them is repeatable, so it comes to the same end."""
    design = study.sample.design.matrix
    population = Population.at_start(study.n_slots, design.shape[1])
    factors = Factors(study)
    n_parameters = len(study.scales)
    draws = [Draws(np.flatnonzero(study.sample.responded_at(level)), n_parameters) for level in range(len(study.slots))]
    n_draws = fewest_draws(n_parameters)
    for number in range(1, MOST_ROUNDS + 1):
        activity = Activity(stored_as=f"{name}-round-{number}", shown_as=f"Fitting {study.model}, round {number}")
        jobs = _jobs(study, factors, draws, population.priors(design), n_draws, number)
        results = _run(jobs, activity, runner)
        for level, level_draws in enumerate(draws):
            level_draws.add([results[subject][str(level)] for subject in level_draws.subjects])

        estimate, is_at_maximum = _fit_to_draws(population, factors, draws, design)
        move = quantities.largest_move(study, population, estimate)
        population = estimate.population
        # Only a round that adds a good share of the draws would move the estimates, if they were wrong.
        is_doubling = n_draws > fewest_draws(n_parameters)
        converged = is_doubling and is_at_maximum and move.size < SETTLED
        is_well_drawn = np.nanmin(factors.n_effective) >= least_effective(n_parameters)
        if (converged and is_well_drawn) or n_draws == _MOST_DRAWS:
            break
        if is_doubling or move.size < _NEARLY_SETTLED:
            n_draws *= 2
    priors = population.priors(design)
    evidence = factors.evidence(draws, priors)
    return Solution(estimate, factors.posteriors(priors), evidence, converged, number, move, _learners_failure(results))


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
    for level, level_draws in enumerate(draws):
        before = factors.before(level, priors).pick(level_draws.subjects)
        after = posteriors.marginal(study.slots[level]).pick(level_draws.subjects)
        guesses = level_draws.next_guesses(before, after)
        stream = round_number * len(draws) + level
        for place, subject in enumerate(level_draws.subjects):
            requests[subject][level] = Request(before.pick(place), guesses.pick(place), stream)
    models = [SubjectModel.of(study, subject) for subject in people]
    return [DrawJob(model, by_level, n_draws) for model, by_level in zip(models, requests, strict=True)]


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
        for level, level_draws in enumerate(draws):
            factors.match(level, level_draws, priors)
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
