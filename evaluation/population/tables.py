"""The tables of a fitted population. `evaluation.fit_population` describes their columns."""

import itertools
import math
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from agents.specs import templates
from evaluation.fitting.results import fitted_parameters
from evaluation.fitting.space import DIGITS, LAPSE
from evaluation.population import intervals, quantities
from evaluation.population.predictors import MEAN
from evaluation.population.rounds import Solution
from evaluation.population.sample import Subject
from evaluation.population.scales import Scale
from evaluation.population.study import Study

_FEWEST_DEGREES = 3  # of freedom, for the correlation between two levels
_RELIABILITY = ("parameter", "first", "second", "correlation", "correlation_low", "correlation_high", "n", "note")

Row = dict[str, Any]


def effects(study: Study, solution: Solution) -> pd.DataFrame:
    rows = []
    for parameter, scale in enumerate(study.scales):
        for effect in quantities.effects(study, parameter):
            estimate, error = solution.estimate.combination(effect.weights)
            degrees_of_freedom = study.degrees_of_freedom(*effect.slots)
            p_value = 2 * stats.t.sf(abs(estimate) / error, degrees_of_freedom)
            if effect.term == MEAN:
                estimate += scale.centre
                p_value = math.nan  # 0 is no hypothesis for it
            row: Row = {"parameter": scale.name, "term": effect.term}
            row |= _columns("estimate", intervals.of_mean(estimate, error, degrees_of_freedom))
            row |= {"error": error, "p_value": p_value, "scale": scale.formula, "per": _per(study, effect)}
            rows.append(row | {"note": _note(study, solution, parameter)})
    return pd.DataFrame(rows)


def spread(study: Study, solution: Solution) -> pd.DataFrame:
    rows = []
    for parameter, scale in enumerate(study.scales):
        for label, slot in _labelled_slots(study, parameter):
            sd = intervals.of_sd(solution.estimate.variance(slot), study.degrees_of_freedom(slot))
            row = {"parameter": scale.name, "level": label}
            row |= _columns("sd", scale.unit * sd)
            row["measurement_sd"] = scale.unit * quantities.error_in_a_subject(study, solution.estimate, slot)
            rows.append(row | {"scale": scale.formula, "note": _note(study, solution, parameter)})
    return pd.DataFrame(rows)


def typical(study: Study, solution: Solution) -> pd.DataFrame:
    rows = []
    for parameter, scale in enumerate(study.scales):
        for (predictor, group), design_row in _kinds_of_subject(study).items():
            for label, slot in _labelled_slots(study, parameter):
                mean, error = solution.estimate.combination(np.outer(np.eye(study.n_slots)[slot], design_row))
                row = {"parameter": scale.name, "predictor": predictor, "group": group, "level": label}
                row |= _columns("median", scale.value(intervals.of_mean(mean, error, study.degrees_of_freedom(slot))))
                rows.append(row | {"note": _note(study, solution, parameter)})
    return pd.DataFrame(rows)


def reliability(study: Study, solution: Solution) -> pd.DataFrame:
    rows = []
    for parameter, scale in enumerate(study.scales):
        pairs = itertools.combinations(_labelled_slots(study, parameter), 2)
        for (first_label, first_slot), (second_label, second_slot) in pairs:
            has_both = study.informing(first_slot) & study.informing(second_slot)
            degrees_of_freedom = study.sample.degrees_of_freedom(has_both)
            if degrees_of_freedom < _FEWEST_DEGREES:
                correlation = np.full(3, np.nan)
                note = "too few subjects have both"
            else:
                measured = solution.estimate.correlation(first_slot, second_slot)
                correlation = intervals.of_correlation(measured, degrees_of_freedom)
                note = _note(study, solution, parameter)
            row = {"parameter": scale.name, "first": first_label, "second": second_label}
            row |= _columns("correlation", correlation)
            rows.append(row | {"n": int(has_both.sum()), "note": note})
    return pd.DataFrame(rows, columns=_RELIABILITY)


def subjects(study: Study, solution: Solution) -> pd.DataFrame:
    """Laid out as a table of fits, so that whatever takes one of those takes this."""
    sds = _posterior_sds(study, solution)
    rows = []
    for position, subject in enumerate(study.sample.subjects):
        for level in subject.groups_at:
            slots = study.slots[level]
            rows.append(
                _subject_row(study, subject, level, solution.posteriors.mean[position, slots], sds[position, slots])
            )
    return pd.DataFrame(rows)


def evidence(study: Study, solution: Solution) -> pd.DataFrame:
    """The population's parameters are measured by its subjects, so it is their number that sets the penalty."""
    people = study.sample.subjects
    penalty_for_a_subject = study.n_parameters * math.log(len(people)) / len(people)
    columns = {
        "model": study.model,
        "subject": [subject.name for subject in people],
        "log_evidence": solution.evidence.log_evidence,
        "log_evidence_error": solution.evidence.error,
        "effective_draws": solution.evidence.n_effective,
        "bic": penalty_for_a_subject - 2 * solution.evidence.log_evidence,
        "n_trials": [subject.n_responses for subject in people],
        "converged": solution.converged,
    }
    return pd.DataFrame(columns | _rounding(study))


def _per(study: Study, effect: quantities.Effect) -> str:
    """What an effect is the change for."""
    design = study.sample.design
    if design.is_slope(effect.of_design):
        return f"unit of {design.predictor_of[effect.of_design]}"
    return "" if effect.term == MEAN else "difference of labels"


def _subject_row(study: Study, subject: Subject, level: int, means: np.ndarray, sds: np.ndarray) -> Row:
    values = {}
    ends: Row = {}
    for scale, mean, sd in zip(study.scales, means, sds, strict=True):
        median, low, high = scale.value(np.array([mean, *stats.norm.interval(0.95, mean, sd)]))
        values[scale.name] = _rounded(median, scale)
        ends |= {f"{scale.name}_low": low, f"{scale.name}_high": high}
    template = templates.parse(study.model)
    model = template.model(study.task, values)

    row: Row = {"model": study.model, "subject": subject.name}
    if study.sample.levels is not None:
        row |= study.sample.levels.level(level).columns()
    row |= fitted_parameters(template, model) | values
    if not study.settings.fits_lapse and study.settings.lapse != 0:
        row[LAPSE] = study.settings.lapse
    row |= {"n_trials": subject.n_responses_at(level), "spec": template.spec(model)}
    return row | ends | _rounding(study)


def _posterior_sds(study: Study, solution: Solution) -> np.ndarray:
    """(subject, slot). A subject's mean leans on the population's, and so shares in its uncertainty."""
    covariance = solution.posteriors.covariance
    leaning = covariance @ np.linalg.inv(solution.estimate.population.covariance)
    shared = leaning @ solution.estimate.of_means(study.sample.design.matrix) @ leaning.mT
    return np.sqrt(np.diagonal(covariance + shared, axis1=1, axis2=2))


def _kinds_of_subject(study: Study) -> dict[tuple[str, Hashable], np.ndarray]:
    """The design's row for an average subject, and for one of each group, by the predictor and the group."""
    design = study.sample.design
    kinds: dict[tuple[str, Hashable], np.ndarray] = {("", ""): np.eye(len(design.terms))[0]}
    for predictor, groups in design.groups.items():
        for group in groups.categories:
            kinds[predictor, group] = design.row_of_group(predictor, group)
    return kinds


def _labelled_slots(study: Study, parameter: int) -> list[tuple[Hashable, int]]:
    """Each with its level, which is "" for a parameter that all levels share."""
    slots = study.slots_of(parameter).tolist()
    if study.sample.levels is None or len(slots) == 1:
        return [("", slots[0])]
    return list(zip(study.sample.levels.labels, slots, strict=True))


def _columns(name: str, with_interval: np.ndarray) -> Row:
    return dict(zip([name, f"{name}_low", f"{name}_high"], with_interval.tolist(), strict=True))


def _note(study: Study, solution: Solution, parameter: int) -> str:
    """So that a table which has been parted from its warnings still gives them."""
    doubts = []
    if not solution.converged:
        doubts.append("not converged")
    if not quantities.is_constrained(study, solution.estimate, parameter):
        doubts.append("not constrained")
    return ", ".join(doubts)


def _rounded(value: float, scale: Scale) -> float:
    least, most = scale.searched
    return float(min(max(float(f"{value:.{DIGITS}g}"), least), most))


def _rounding(study: Study) -> Row:
    step = study.settings.response_step
    return {} if step is None else {"response_step": step}
