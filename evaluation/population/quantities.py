"""What is reported of a population, as functions of its coefficients and its covariance."""

import itertools
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from evaluation.population.predictors import MEAN, difference_term
from evaluation.population.scoring import Estimate, Population
from evaluation.population.study import Study

_USELESS_ERROR = 1.0  # standard units: half of a parameter's usual range


class Effect(NamedTuple):
    term: str  # its name
    of_design: int  # the position of its term in the design
    level: int | None  # that is set against the first, or None for the average over the levels
    weights: np.ndarray  # (slot, term of the design), from B to the parameter's own scale

    @property
    def slots(self) -> list[int]:
        """On which it rests."""
        return np.flatnonzero(self.weights.any(axis=1)).tolist()


class Move(NamedTuple):
    size: float  # in standard errors
    of_what: str


def effects(study: Study, parameter: int) -> list[Effect]:
    """Each term of the design, averaged over the levels. Then its difference at each later level from the first."""
    design = study.sample.design
    slots = study.slots_of(parameter)
    of_slot = np.eye(study.n_slots)
    of_term = np.diag(study.scales[parameter].unit / design.units)
    averaged = of_slot[slots].mean(axis=0)
    found = []
    for position, term in enumerate(design.terms):
        found.append(Effect(term, position, None, np.outer(averaged, of_term[position])))
    levels = study.sample.levels
    for level in range(1, len(slots)):
        assert levels is not None
        contrast = of_slot[slots[level]] - of_slot[slots[0]]
        within = difference_term(levels.column, levels.labels[level], levels.labels[0])
        for position, term in enumerate(design.terms):
            name = within if term == MEAN else f"{term}:{within}"
            found.append(Effect(name, position, level, np.outer(contrast, of_term[position])))
    return found


def error_in_a_subject(study: Study, estimate: Estimate, slot: int) -> float:
    """The sd with which one subject's trials measure a slot, in standard units.

    The plain mean of the n subjects who inform it has the variance (spread^2 + error^2) / n.
    """
    informing = study.informing(slot)
    variance_of_mean = estimate.of_plain_mean(informing)[slot, slot]
    variance = informing.sum() * variance_of_mean - estimate.population.covariance[slot, slot]
    return float(np.sqrt(max(variance, 0)))


def is_constrained(study: Study, estimate: Estimate, parameter: int) -> bool:
    """Whether a subject's trials can place it within its range at all."""
    return not unconstrained_levels(study, estimate, parameter)


def unconstrained_levels(study: Study, estimate: Estimate, parameter: int) -> list[int]:
    slots = study.slots[:, parameter]
    return [level for level, slot in enumerate(slots) if error_in_a_subject(study, estimate, slot) >= _USELESS_ERROR]


def largest_move(study: Study, earlier: Population, estimate: Estimate) -> Move:
    """Of any effect, spread or reliability. A parameter that nothing constrains may wander, and does not count."""
    before = replace(estimate, population=earlier)
    parameters = range(len(study.scales))
    constrained = [parameter for parameter in parameters if is_constrained(study, estimate, parameter)]
    moves = []
    for parameter in constrained or parameters:
        for old, new in zip(_reported(study, before, parameter), _reported(study, estimate, parameter), strict=True):
            moves.append(Move(abs(new.value - old.value) / new.error, new.description))
    return max(moves)


class _Reported(NamedTuple):
    description: str
    value: float
    error: float


def _reported(study: Study, estimate: Estimate, parameter: int) -> list[_Reported]:
    name = study.scales[parameter].name
    slots = study.slots_of(parameter).tolist()
    reported = []
    for effect in effects(study, parameter):
        reported.append(_Reported(f"the term {effect.term} of {name}", *estimate.combination(effect.weights)))
    for slot in slots:
        variance = estimate.variance(slot)
        reported.append(_Reported(f"the spread of {name}", variance.value, variance.error))
    for pair in itertools.combinations(slots, 2):
        correlation = estimate.correlation(*pair)
        reported.append(_Reported(f"the reliability of {name}", correlation.value, correlation.error))
    return reported
