"""`fit`: one job for each model, or for each model and subject."""

import itertools
import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from agents.parameters import format_value
from agents.specs import templates
from agents.specs.building import is_model
from evaluation.benchmark.simulation import subject_seed
from evaluation.fitting import lattice
from evaluation.fitting.by_curves import fit_curves
from evaluation.fitting.by_likelihood import fit_likelihood
from evaluation.fitting.column_names import check_parameter_names
from evaluation.fitting.comparison import doubts
from evaluation.fitting.held_out import folds_of
from evaluation.fitting.objective import check_size
from evaluation.fitting.results import CurveFit, Fit, LikelihoodFit
from evaluation.fitting.settings import Settings
from evaluation.measures.pairs import Thresholds
from evaluation.reading import contradictions
from evaluation.reading.checks import fit_to_screen
from evaluation.running.jobs import Runner
from evaluation.tables import table, tasks
from evaluation.tables.group import Group, by_subject

_LAST_COLUMNS = ("n_parameters", "n_trials", "spec", "note")


class Method(NamedTuple):
    fit: Callable[[templates.Template, list[Group], Settings], Fit]
    result: type[Fit]


METHODS = {"likelihood": Method(fit_likelihood, LikelihoodFit), "nmse": Method(fit_curves, CurveFit)}


@dataclass(frozen=True)
class Job:
    model: str
    subject: Any  # None for a pooled fit
    groups: list[Group]
    settings: Settings

    def run(self) -> Fit:
        try:
            found = METHODS[self.settings.method].fit(templates.parse(self.model), self.groups, self.settings)
        except ValueError as error:
            raise ValueError(str(error) if self.subject is None else f"subject {self.subject}: {error}") from error
        if not found.on_bound or not np.isfinite(found.cost):
            return found
        bounded = ", ".join(f"{name}={format_value(found.parameters[name])}" for name in found.on_bound)
        return replace(found, note=f"{found.note} On a bound of the search: {bounded}.".strip())


@dataclass
class Fits:
    table: pd.DataFrame
    by_subject: pd.DataFrame  # model, subject and the cost to rank by; empty for a pooled NMSE
    failures: dict[str, str]


def fit(
    trials: pd.DataFrame,
    models: Iterable[str] | str,
    task: tasks.TaskLike | None = None,
    *,
    method: str = "likelihood",
    per_subject: bool = False,
    lapse: float | str = 0.0,
    estimator: str = "sequential",
    n_copies: int = 500,
    measures: Sequence[str] | None = None,
    surprise_window: tuple[float, float] | None = None,
    percentile: float = 90.0,
    seed: int = 0,
    jobs: int = 1,
    folds: int | None = None,
    intervals: str = "ridge",
    max_copies: int | None = None,
    response_step: float | None = None,
) -> pd.DataFrame:
    """Fit the parameters that each spec leaves out. Returns a row for each model (and subject).

    A row's `note` says if the fit ended on a bound, has not settled, or why its BIC is infinite.
    Each real parameter of an exact likelihood has a 95% interval, `_low` and `_high`; `intervals_too_narrow` names
    those that need `intervals="profile"`.

    Args:
        trials: The trials of one agent, or of people.
        models: Specs of Bayesian models, heuristics, or your own "my_module:MyLearner+AnchoredMax".
        task: Its task, if not the one that the table remembers.
        method: Maximise the "likelihood", or minimise the "nmse" of the curves.
        per_subject: Fit each subject, and not all of them pooled.
        lapse: The share of clicks made at random, or "fit".
        estimator: Of the likelihood of stochastic inference: "sequential", or the "paper"'s.
        n_copies: Copies of a stochastic model in that estimate.
        measures: The curves to fit by NMSE. The default is all that the data give.
        surprise_window, percentile: As for `curves`.
        seed: Fixes every random number.
        jobs: Worker processes, or -1 for one on each core.
        folds: Also fit without each of so many sets of blocks, and add their `held_out_log_likelihood`.
        intervals: Let the other parameters follow a straight "ridge", or fit them again for a true "profile".
        max_copies: The most copies to search again with, where a likelihood has not settled. The default is six times
            `n_copies`, within 2.5 million copies times trials.
        response_step: The step that the responses were rounded to, in task units, if it is coarser than a pixel.

    >>> from evaluation import simulate
    >>> trials = simulate(["DeltaRule(0.3)+NoisyMax(2)"], n_signals=1, n_subjects=1)
    >>> fit(trials, "DeltaRule+NoisyMax")[["rate", "sigma"]].round(1).to_dict("records")
    [{'rate': 0.3, 'sigma': 2.0}]
    """
    settings = Settings(
        method=method,
        lapse=lapse,
        estimator=estimator,
        n_copies=n_copies,
        measures=tuple(measures) if measures else None,
        thresholds=Thresholds(surprise_window, percentile),
        seed=seed,
        folds=folds,
        intervals=intervals,
        max_copies=max_copies,
        response_step=response_step,
    )
    fits = run_fits(plan(trials, models, task, settings, per_subject), Runner(jobs))
    for message in [*fits.failures.values(), *doubts(fits.table)]:
        warnings.warn(message, stacklevel=2)
    return fits.table


def check_models(models: Iterable[str] | str) -> list[str]:
    listed = [models] if isinstance(models, str) else list(models)
    if not listed:
        raise ValueError("give at least one model")
    for model in listed:
        if not isinstance(model, str) or not is_model(model.strip()):
            raise ValueError(f"cannot fit {model}: only specs of Bayesian models and heuristics can be fitted")
    specs = list(dict.fromkeys(model.strip() for model in listed))
    check_parameter_names({spec: templates.parse(spec) for spec in specs})
    return specs


def check_sizes(models: Iterable[str], task_of: tasks.Tasks, settings: Settings) -> None:
    n_copies = settings.n_copies if settings.method == "likelihood" else 1
    for model, task in itertools.product(models, set(task_of.values())):
        check_size(templates.parse(model), task, n_copies)


def plan(
    trials: pd.DataFrame,
    models: Iterable[str] | str,
    task: tasks.TaskLike | None,
    settings: Settings,
    per_subject: bool,
) -> list[Job]:
    listed = check_models(models)
    table.check(trials)
    if trials["agent"].nunique() > 1:
        raise ValueError(f"the table holds several agents, {list(trials['agent'].unique())}: fit one at a time")
    task_of = tasks.of_table(trials, task)
    check_sizes(listed, task_of, settings)
    response, _ = fit_to_screen(trials, task_of, lambda index: f"row {trials.index[index]}")
    if task is not None:
        contradictions.warn(trials, task_of)
    split = table.sequences if settings.method == "likelihood" else table.groups
    groups = list(split(trials.assign(response=response), task_of))
    if all(np.isnan(group.measured).all() for group in groups):
        raise ValueError("every response is missing")
    if settings.response_step:
        lattice.check(groups, settings.response_step)
    else:
        lattice.warn_if_rounded(groups)
    if not per_subject:
        _check_folds(groups, settings)
        return [Job(model, None, groups, settings) for model in listed]
    jobs = []
    groups_of = by_subject(groups)
    for subject in trials["subject"].unique().tolist():
        if all(np.isnan(group.measured).all() for group in groups_of[subject]):
            warnings.warn(f"subject {subject} has no responses, and is left out", stacklevel=3)
            continue
        _check_folds(groups_of[subject], settings)
        # Subjects get different random numbers, so that their Monte Carlo errors are independent.
        seeded = replace(settings, seed=subject_seed(settings.seed, str(subject), 0, 0))
        jobs += [Job(model, subject, groups_of[subject], seeded) for model in listed]
    return jobs


def _check_folds(groups: list[Group], settings: Settings) -> None:
    if settings.folds:
        folds_of(groups, settings.folds)


def run_fits(jobs: list[Job], runner: Runner) -> Fits:
    """A model with a failed fit is named and left out, since totals over other subjects would mislead."""
    kind = METHODS[jobs[0].settings.method].result
    results, failures = runner.map_by_owner(Job.run, jobs, "fit", lambda job: job.model, kind)
    costs = [
        (job.model, *pair)
        for job, got in results
        for pair in got.subject_costs(None if job.subject is None else str(job.subject)).items()
    ]
    labels = [{"model": job.model} | ({} if job.subject is None else {"subject": job.subject}) for job, _ in results]
    return Fits(
        to_table(labels, [got for _, got in results]),
        pd.DataFrame(costs, columns=["model", "subject", "cost"]),
        failures,
    )


def to_table(labels: list[dict[str, Any]], results: list[Fit]) -> pd.DataFrame:
    parameters = pd.DataFrame([got.parameters for got in results]).map(_nodes_as_list)
    statistics = pd.DataFrame([got.statistics() for got in results])
    rest = pd.DataFrame({name: [getattr(got, name) for got in results] for name in _LAST_COLUMNS})
    return pd.concat(
        [pd.DataFrame(labels), parameters, statistics, rest, pd.DataFrame([got.details() for got in results])], axis=1
    )


def _nodes_as_list(value: Any) -> Any:
    return list(value) if isinstance(value, tuple) else value
