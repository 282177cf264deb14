"""The jobs of a fit, one for each model or for each model and subject, and the table of their results."""

import itertools
import math
import warnings
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import pandas as pd

from agents.parameters import format_value
from agents.specs import templates
from agents.specs.building import is_model
from evaluation.benchmark.design import derived_seed
from evaluation.fitting import pooled_shares
from evaluation.fitting.by_curves import fit_curves
from evaluation.fitting.by_likelihood import fit_likelihood
from evaluation.fitting.column_names import check_level_column, check_parameter_names
from evaluation.fitting.held_out import folds_of
from evaluation.fitting.objective import check_size
from evaluation.fitting.responses import count_responses
from evaluation.fitting.results import CurveFit, Fit, LikelihoodFit
from evaluation.fitting.settings import FitSettings
from evaluation.fitting.switching import biased_by_switching
from evaluation.fitting.unpacking import check_trials, groups_to_fit
from evaluation.running.activity import Activity
from evaluation.running.jobs import Runner
from evaluation.tables import tasks
from evaluation.tables.group import Group, by_subject
from evaluation.tables.inputs import with_inputs
from evaluation.tables.labels import keeping_order, naming
from evaluation.tables.levels import Level, Levels, doubts, levels_to_fit

_FITTING = Activity(stored_as="fit", shown_as="Fitting the models")
_FEW_RESPONSES = 10
_COLUMNS_OF_EVERY_FIT = ("n_parameters", "n_trials", "spec", "note")


@dataclass(frozen=True)
class FitJob:
    """Fit one model to one subject, or to all, and perhaps at one level."""

    model: str
    subject: Hashable | None  # None for a pooled fit
    groups: list[Group]
    settings: FitSettings
    level: Level | None = None

    def run(self) -> Fit:
        fit_model = fit_likelihood if self.settings.by_likelihood else fit_curves
        try:
            fit = fit_model(templates.parse(self.model), self.groups, self.settings)
        except ValueError as error:
            whose = "" if self.subject is None else f"subject {self.subject}: "
            where = "" if self.level is None else f"{self.level}: "
            raise ValueError(f"{whose}{where}{error}") from error
        return _with_note_of_bounds(fit)

    def labels(self) -> dict[str, Hashable]:
        """The first columns of its row."""
        labels: dict[str, Hashable] = {"model": self.model}
        if self.subject is not None:
            labels["subject"] = self.subject
        if self.level is not None:
            labels |= self.level.columns()
        return labels


@dataclass
class Fits:
    table: pd.DataFrame
    failures: dict[str, str]  # a message for each model that is left out


def check_models(models: Iterable[str] | str) -> list[str]:
    """The specs, stripped and each once, if all can be fitted and can share a table."""
    listed = [models] if isinstance(models, str) else list(models)
    if not listed:
        raise ValueError("give at least one model")
    for model in listed:
        if not isinstance(model, str) or not is_model(model.strip()):
            raise ValueError(f"cannot fit {model}: only specs of Bayesian models and heuristics can be fitted")
    specs = list(dict.fromkeys(model.strip() for model in listed))
    template_of = {spec: templates.parse(spec) for spec in specs}
    for spec, template in template_of.items():
        if template.sees_reward:
            raise ValueError(f"cannot fit {spec}: it sees its reward, and a likelihood is given only the stimuli")
    check_parameter_names(template_of)
    return specs


def check_sizes(models: Iterable[str], task_of: tasks.Tasks, settings: FitSettings) -> None:
    """Refuse a model that would not fit in memory, or makes no sense, on one of the tasks."""
    n_copies = settings.n_copies if settings.by_likelihood else 1
    for model, task in itertools.product(models, set(task_of.values())):
        check_size(templates.parse(model), task, n_copies)


def prepare(trials: pd.DataFrame, specs: list[str], task: tasks.TaskLike | None, settings: FitSettings) -> list[Group]:
    """The groups that these models are fitted to, once it is known that they can be."""
    check_trials(trials)
    task_of = tasks.of_table(trials, task)
    check_sizes(specs, task_of, settings)
    groups = groups_to_fit(trials, task_of, settings, is_task_new=task is not None)
    for spec in specs:
        groups = with_inputs(groups, trials, templates.parse(spec).input_names, spec)
    return groups


def plan(
    trials: pd.DataFrame,
    models: Iterable[str] | str,
    task: tasks.TaskLike | None,
    settings: FitSettings,
    per_subject: bool,
    by: str | None = None,
) -> list[FitJob]:
    """The jobs, after every check that can be made before they run."""
    specs = check_models(models)
    if by is not None:
        check_level_column(by, specs)
    groups = prepare(trials, specs, task, settings)
    by_levels = None if by is None else levels_to_fit(trials, by)
    portions = _subjects_portions(trials, groups, settings) if per_subject else [_Portion(None, groups, settings)]
    if by_levels is not None:
        messages = doubts(trials, by_levels)
        for spec in specs:
            messages += biased_by_switching(spec, None, by_levels, groups)
        for message in messages:
            warnings.warn(message, stacklevel=3)
        portions = _at_each_level(portions, by_levels)
    jobs = []
    for portion in portions:
        if settings.folds:
            _check_folds(portion, settings.folds)
        jobs += [FitJob(spec, portion.subject, portion.groups, portion.settings, portion.level) for spec in specs]
    return jobs


class _Portion(NamedTuple):
    """The trials that share one set of parameters."""

    subject: Hashable | None
    groups: list[Group]
    settings: FitSettings
    level: Level | None = None


def _subjects_portions(trials: pd.DataFrame, groups: list[Group], settings: FitSettings) -> list[_Portion]:
    portions = []
    groups_of = by_subject(groups)
    for subject in trials["subject"].unique().tolist():
        if not count_responses(groups_of[subject]):
            warnings.warn(f"subject {subject} has no responses, and is left out", stacklevel=4)
            continue
        # Subjects get different random numbers, so that their Monte Carlo errors are independent.
        seeded = replace(settings, seed=derived_seed(settings.seed, str(subject)))
        portions.append(_Portion(subject, groups_of[subject], seeded))
    return portions


def _at_each_level(portions: list[_Portion], by_levels: Levels) -> list[_Portion]:
    divided = []
    lacking: dict[Level, list[Hashable]] = {}
    thin: dict[Level, list[Hashable]] = {}
    for portion in portions:
        for position in range(len(by_levels.labels)):
            level = by_levels.level(position)
            groups = by_levels.at(portion.groups, position)
            if not count_responses(groups):
                lacking.setdefault(level, []).append(portion.subject)
                continue
            if count_responses(groups) < _FEW_RESPONSES:
                thin.setdefault(level, []).append(portion.subject)
            seeded = replace(portion.settings, seed=derived_seed(portion.settings.seed, str(level)))
            divided.append(_Portion(portion.subject, groups, seeded, level))
    if not divided:
        raise ValueError(f"no response has a {by_levels.column}")
    for level, subjects in lacking.items():
        warnings.warn(f"no responses in {level}, and so no fit there{_whose(subjects)}", stacklevel=4)
    for level, subjects in thin.items():
        message = f"fewer than {_FEW_RESPONSES} responses in {level}, so the estimates there may be mere noise"
        warnings.warn(message + _whose(subjects), stacklevel=4)
    return divided


def _whose(subjects: list[Hashable]) -> str:
    is_pooled = subjects == [None]
    return "" if is_pooled else f": {naming(subjects)}"


def _check_folds(portion: _Portion, n_folds: int) -> None:
    try:
        folds_of(portion.groups, n_folds)
    except ValueError as error:
        if portion.level is None:
            raise
        raise ValueError(f"{error} in {portion.level}") from None


def run_fits(jobs: list[FitJob], runner: Runner) -> Fits:
    """A model with a failed fit is named and left out, since totals over other subjects would mislead."""
    settings = jobs[0].settings
    result_type = LikelihoodFit if settings.by_likelihood else CurveFit
    finished, failures = runner.map_by_owner(FitJob.run, jobs, _FITTING, lambda job: job.model, result_type)
    table = to_table([job.labels() for job, _ in finished], [fit for _, fit in finished])
    level = jobs[0].level
    if level is not None:
        table[level.column] = keeping_order(table[level.column], level.chosen_order)
    is_pooled = jobs[0].subject is None
    if is_pooled and settings.by_likelihood:
        pooled_shares.attach(table, _shares(finished))
    return Fits(table, failures)


def _shares(finished: list[tuple[FitJob, Fit]]) -> pooled_shares.Shares:
    """Summed over the levels, if there are any."""
    shares: pooled_shares.Shares = {}
    for job, fit in finished:
        assert isinstance(fit, LikelihoodFit)
        bic_of = shares.setdefault(job.model, {})
        for subject, bic in fit.bic_by_subject().items():
            bic_of[subject] = bic_of.get(subject, 0.0) + bic
    return shares


def to_table(labels: Sequence[Mapping[str, Hashable]], fits: Sequence[Fit]) -> pd.DataFrame:
    """A row for each fit, which begins with its `labels`."""
    parameters = pd.DataFrame([fit.parameters for fit in fits]).map(_nodes_as_list)
    statistics = pd.DataFrame([fit.statistics() for fit in fits])
    common = pd.DataFrame({name: [getattr(fit, name) for fit in fits] for name in _COLUMNS_OF_EVERY_FIT})
    details = pd.DataFrame([fit.details() for fit in fits])
    return pd.concat([pd.DataFrame(labels), parameters, statistics, common, details], axis="columns")


def _with_note_of_bounds(fit: Fit) -> Fit:
    if not fit.on_bound or not math.isfinite(fit.cost):
        return fit
    bounded = ", ".join(f"{label}={format_value(fit.parameters[label])}" for label in fit.on_bound)
    return replace(fit, note=f"{fit.note} On a bound of the search: {bounded}.".strip())


def _nodes_as_list(cell: object) -> object:
    """As they are once they have been stored."""
    return list(cell) if isinstance(cell, tuple) else cell
