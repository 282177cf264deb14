"""What is doubtful in a fitted population, in words."""

import itertools

import numpy as np
from scipy import stats

from evaluation.fitting.switching import biased_by_switching
from evaluation.population import quantities
from evaluation.population.rounds import SETTLED, Solution
from evaluation.population.study import Study
from evaluation.tables.labels import naming

_MANY_ON_A_BOUND = 0.2  # a share of the subjects' estimates
_NEAR_AN_END = 1.0  # standard units: beyond the usual range
_MUCH_WIDER = 1.7  # a ratio of variances
_UNLIKELY = 0.02  # a p-value


def doubts(study: Study, solution: Solution) -> list[str]:
    """Each begins with the model."""
    messages = [
        *_unconverged(solution),
        *_unconstrained(study, solution),
        *_on_bounds(study, solution),
        *_unequal_spreads(study, solution),
        *_poorly_drawn(study, solution),
    ]
    if solution.failure:
        failure = " ".join(solution.failure.split())
        messages.append(f"the learner fails right beside values that fit, which cuts posteriors short: {failure}")
    if study.sample.levels is not None and not study.varying:
        messages.append(
            f"it has none of the parameters to vary, so it is the same in each {study.sample.levels.column}"
        )
    return [*_switching(study), *[f"{study.model}: {message}" for message in messages]]


def _switching(study: Study) -> list[str]:
    if study.sample.levels is None:
        return []
    groups = [
        group for subject in study.sample.subjects for at_level in subject.groups_at.values() for group in at_level
    ]
    return biased_by_switching(study.model, study.varying, study.sample.levels, groups)


def _unconverged(solution: Solution) -> list[str]:
    if solution.converged:
        return []
    move = solution.last_move
    symptom = f"the last moved {move.of_what} by {move.size:.2f} standard errors"
    if move.size < SETTLED:
        symptom = "the last had not reached its maximum"
    return [
        f"the fit has not converged in {solution.n_rounds} rounds: {symptom}. See whether another seed gives the same "
        "conclusions, or give a poorly measured parameter in the spec, or let fewer vary"
    ]


def _unconstrained(study: Study, solution: Solution) -> list[str]:
    messages = []
    for parameter, scale in enumerate(study.scales):
        levels = quantities.unconstrained_levels(study, solution.estimate, parameter)
        if not levels:
            continue
        where = ""
        remedy = "Give it in the spec"
        if study.sample.levels is not None and len(levels) < study.sample.n_levels:
            where = " in " + " and ".join(str(study.sample.levels.level(level)) for level in levels)
            remedy = "Leave it out of those that vary"
        cause = "a subject's trials cannot place it within its range"
        typical = np.median(solution.posteriors.mean[:, study.slots[levels, parameter]])
        if abs(typical) > _NEAR_AN_END:
            cause = f"it lies at about {scale.value(typical):.3g}, near an end of its range where subjects look alike"
        messages.append(
            f"{scale.name} is not constrained{where}: {cause}, so its spread, its reliability and the subjects' values "
            f"are mostly the prior's. {remedy}"
        )
    return messages


def _on_bounds(study: Study, solution: Solution) -> list[str]:
    messages = []
    for parameter, scale in enumerate(study.scales):
        values = scale.value(solution.posteriors.mean[:, study.slots_of(parameter)])
        for bound in scale.searched:
            share = np.mean(values == bound)
            if share > _MANY_ON_A_BOUND:
                messages.append(
                    f"{share:.0%} of the estimates of {scale.name} are on the bound {bound:g} of its search. How far "
                    "beyond it they lie is not measured, so its effects and spread rest on the normal distribution"
                )
    return messages


def _unequal_spreads(study: Study, solution: Solution) -> list[str]:
    """All groups share one spread. Where a small group is much wider, its differences are less sure than they seem."""
    population = solution.estimate.population
    residuals = solution.posteriors.mean - population.priors(study.sample.design.matrix).mean
    expected_squares = np.diagonal(population.covariance - solution.posteriors.covariance, axis1=1, axis2=2)
    messages = []
    for predictor, groups in study.sample.design.groups.items():
        for group, (parameter, scale) in itertools.product(groups.categories, enumerate(study.scales)):
            ratios = []
            for slot in study.slots_of(parameter):
                members = (groups == group) & study.informing(slot)
                ratios.append(_clear_excess(residuals[members, slot], expected_squares[members, slot]))
            if max(ratios) > _MUCH_WIDER and quantities.is_constrained(study, solution.estimate, parameter):
                messages.append(
                    f"in {predictor} {group}, the sd of {scale.name} is {np.sqrt(max(ratios)):.1f} times the one that "
                    "all groups are taken to share. So the intervals of its differences are too narrow: check them "
                    "with Welch's test on separate fits, which subtracts the later group from the earlier"
                )
    return messages


def _clear_excess(residuals: np.ndarray, expected_squares: np.ndarray) -> float:
    """The ratio of their variance to the expected one, or 1 if chance could have made it so large."""
    degrees_of_freedom = len(residuals) - 1
    if degrees_of_freedom < 1 or expected_squares.mean() <= 0:
        return 1.0
    ratio = residuals.var(ddof=1) / expected_squares.mean()
    return ratio if stats.chi2.sf(ratio * degrees_of_freedom, degrees_of_freedom) < _UNLIKELY else 1.0


def _poorly_drawn(study: Study, solution: Solution) -> list[str]:
    positions = np.flatnonzero(solution.is_poorly_drawn)
    if len(positions) == 0:
        return []
    subjects = [study.sample.subjects[position].name for position in positions]
    return [
        f"the posterior is far from normal for {naming(subjects)}, so few of the draws count. Their "
        "estimates and evidence are less certain than they seem"
    ]
