"""The jobs of a fit, one for each model or for each model and subject, and the table of their results."""

import itertools
import math
import warnings
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from agents.parameters import format_value
from agents.specs import templates
from agents.specs.building import is_model
from evaluation.benchmark.design import derived_seed
from evaluation.fitting import pooled_shares
from evaluation.fitting.by_curves import fit_curves
from evaluation.fitting.by_likelihood import fit_likelihood
from evaluation.fitting.column_names import check_parameter_names
from evaluation.fitting.held_out import folds_of
from evaluation.fitting.objective import check_size
from evaluation.fitting.responses import count_responses
from evaluation.fitting.results import CurveFit, Fit, LikelihoodFit
from evaluation.fitting.settings import FitSettings
from evaluation.fitting.unpacking import check_trials, groups_to_fit
from evaluation.running.activity import Activity
from evaluation.running.jobs import Runner
from evaluation.tables import tasks
from evaluation.tables.group import Group, by_subject

_FITTING = Activity(stored_as="fit", shown_as="Fitting the models")
_COLUMNS_OF_EVERY_FIT = ("n_parameters", "n_trials", "spec", "note")


@dataclass(frozen=True)
class FitJob:
    """Fit one model to one subject, or to all."""

    model: str
    subject: Hashable | None  # None for a pooled fit
    groups: list[Group]
    settings: FitSettings

    def run(self) -> Fit:
        fit_model = fit_likelihood if self.settings.by_likelihood else fit_curves
        try:
            fit = fit_model(templates.parse(self.model), self.groups, self.settings)
        except ValueError as error:
            whose = "" if self.subject is None else f"subject {self.subject}: "
            raise ValueError(f"{whose}{error}") from error
        return _with_note_of_bounds(fit)

    def labels(self) -> dict[str, Hashable]:
        """The first columns of its row."""
        if self.subject is None:
            return {"model": self.model}
        return {"model": self.model, "subject": self.subject}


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


def plan(
    trials: pd.DataFrame,
    models: Iterable[str] | str,
    task: tasks.TaskLike | None,
    settings: FitSettings,
    per_subject: bool,
) -> list[FitJob]:
    """The jobs, after every check that can be made before they run."""
    specs = check_models(models)
    check_trials(trials)
    task_of = tasks.of_table(trials, task)
    check_sizes(specs, task_of, settings)
    groups = groups_to_fit(trials, task_of, settings, is_task_new=task is not None)
    if not per_subject:
        return _jobs_for(None, groups, specs, settings)
    jobs = []
    groups_of = by_subject(groups)
    for subject in trials["subject"].unique().tolist():
        if not count_responses(groups_of[subject]):
            warnings.warn(f"subject {subject} has no responses, and is left out", stacklevel=3)
            continue
        # Subjects get different random numbers, so that their Monte Carlo errors are independent.
        seeded = replace(settings, seed=derived_seed(settings.seed, str(subject)))
        jobs += _jobs_for(subject, groups_of[subject], specs, seeded)
    return jobs


def _jobs_for(subject: Hashable | None, groups: list[Group], specs: list[str], settings: FitSettings) -> list[FitJob]:
    if settings.folds:
        folds_of(groups, settings.folds)  # refuses too few blocks
    return [FitJob(spec, subject, groups, settings) for spec in specs]


def run_fits(jobs: list[FitJob], runner: Runner) -> Fits:
    """A model with a failed fit is named and left out, since totals over other subjects would mislead."""
    settings = jobs[0].settings
    result_type = LikelihoodFit if settings.by_likelihood else CurveFit
    finished, failures = runner.map_by_owner(FitJob.run, jobs, _FITTING, lambda job: job.model, result_type)
    table = to_table([job.labels() for job, _ in finished], [fit for _, fit in finished])
    is_pooled = jobs[0].subject is None
    if is_pooled and settings.by_likelihood:
        shares = {job.model: fit.bic_by_subject() for job, fit in finished if isinstance(fit, LikelihoodFit)}
        pooled_shares.attach(table, shares)
    return Fits(table, failures)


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
