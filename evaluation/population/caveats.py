"""What is doubtful in a fitted population, in words."""

import numpy as np

from evaluation.population import quantities
from evaluation.population.draws import least_effective
from evaluation.population.rounds import SETTLED, Solution
from evaluation.population.study import Study
from evaluation.tables.levels import naming

_MANY_ON_A_BOUND = 0.2  # a share of the subjects' estimates


def doubts(study: Study, solution: Solution) -> list[str]:
    """Each begins with the model."""
    messages = [
        *_unconverged(solution),
        *_unconstrained(study, solution),
        *_on_bounds(study, solution),
        *_poorly_drawn(study, solution),
    ]
    if solution.failure:
        failure = " ".join(solution.failure.split())
        messages.append(f"the learner fails right beside values that fit, which cuts posteriors short: {failure}")
    if study.sample.levels is not None and not study.varying:
        messages.append(
            f"it has none of the parameters to vary, so it is the same in each {study.sample.levels.column}"
        )
    return [f"{study.model}: {message}" for message in messages]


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
        messages.append(
            f"{scale.name} is not constrained{where}: a subject's trials cannot place it within its range, so its "
            f"spread, its reliability and the subjects' values are mostly the prior's. {remedy}"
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


def _poorly_drawn(study: Study, solution: Solution) -> list[str]:
    too_few = least_effective(len(study.scales))
    positions = np.flatnonzero(solution.evidence.n_effective < too_few)
    if len(positions) == 0:
        return []
    subjects = [study.sample.subjects[position].name for position in positions]
    return [
        f"the posterior is far from normal for {naming(subjects)}, with fewer than {too_few:.0f} effective draws. "
        "Their estimates and evidence are less certain than they seem"
    ]
