"""Simulate from known models, fit again, and see what comes back."""

import itertools
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from agents.engine.model import Model, without_inputs
from agents.specs import templates
from cpenv.utils.limits import whole
from evaluation.benchmark.design import Design, Run, derived_seed
from evaluation.fitting import fits
from evaluation.fitting.comparison import BIC_TIE, winners
from evaluation.fitting.results import Fit, LikelihoodFit
from evaluation.fitting.settings import FitSettings
from evaluation.fitting.space import Axis, ParameterValue, Values
from evaluation.running.activity import Activity
from evaluation.running.jobs import Runner
from evaluation.tables.tasks import Tasks

MAX_DATASETS = 10_000
_RECOVERING = Activity(stored_as="recover", shown_as="Fitting the simulated subjects")
# The stretch of its axis from which a true value is drawn.
_PLAUSIBLE_IF_REAL = (0.35, 0.6)
_PLAUSIBLE_IF_DISCRETE = (0, 0.65)


@dataclass(frozen=True)
class RecoveryJob:
    """Fit one model to one simulated subject, who does one block in each condition."""

    truth: str  # the spec that makes the data
    dataset: int
    model: str  # the spec that is fitted
    task_of: Tasks
    n_trials: int
    settings: FitSettings

    @property
    def seed(self) -> int:
        """The same for every model, so that all are fitted to the same data."""
        return derived_seed(self.settings.seed, self.truth, self.dataset)

    def true_model(self) -> Model:
        """Parameters that the spec leaves out are drawn from the plausible part of their search range."""
        template = templates.parse(self.truth)
        task = next(iter(self.task_of.values()))
        rng = np.random.default_rng(self.seed)
        drawn: Values = {}
        for label, domain in template.free().items():
            axis = Axis(label, domain, task)
            low, high = _PLAUSIBLE_IF_REAL if axis.is_real else _PLAUSIBLE_IF_DISCRETE
            drawn[label] = axis.value(rng.uniform(low, high))
        return template.model(task, drawn)

    def true_numbers(self) -> dict[str, float]:
        """The parameters that a fit could recover, by label: not lists of nodes, nor those that have no effect."""
        numbers = {}
        for part in self.true_model().parts:
            for name, label in part.labels().items():
                true_value = getattr(part, name)
                if name not in part.idle_parameters() and np.ndim(true_value) == 0:
                    numbers[label] = true_value
        return numbers

    def run(self) -> Fit:
        design = Design(n_signals=1, n_subjects=1, n_trials=self.n_trials, seed=self.seed)
        spec = templates.parse(self.truth).spec(self.true_model())
        runs = [Run(spec, spec, condition, task, design, blocks=range(1)) for condition, task in self.task_of.items()]
        groups = [run.play() for run in runs]
        settings = replace(self.settings, seed=self.seed)
        return fits.FitJob(model=self.model, subject=None, groups=groups, settings=settings).run()


class RecoveryTables(NamedTuple):
    """Each is what `cpenv recover` writes to the file of its name. `evaluation.recover` describes them."""

    fits: pd.DataFrame
    parameters: pd.DataFrame
    confusion: pd.DataFrame
    recovery: pd.DataFrame


class _ParameterRow(NamedTuple):
    truth: str
    dataset: int
    model: str
    parameter: str
    true: float
    fitted: ParameterValue
    fitted_low: float
    fitted_high: float


class _SummaryRow(NamedTuple):
    model: str
    parameter: str
    correlation: float
    coverage: float
    n: int


@dataclass
class Recovery:
    fits: pd.DataFrame
    parameters: pd.DataFrame  # with the columns of a `_ParameterRow`
    confusion: pd.DataFrame  # data sets by the spec that made them (rows) and the model of lowest BIC
    failures: dict[str, str]  # a message for each spec that is left out

    def summary(self) -> pd.DataFrame:
        """For each parameter: how well fitted values follow true ones, and how often the interval held the truth."""
        rows = []
        for (model, parameter), datasets in self.parameters.groupby(["model", "parameter"], sort=False):
            rows.append(_SummaryRow(model, parameter, _rank_correlation(datasets), _coverage(datasets), len(datasets)))
        return pd.DataFrame(rows, columns=list(_SummaryRow._fields))

    def tables(self) -> RecoveryTables:
        confusion = self.confusion.reset_index().rename_axis(columns=None)
        return RecoveryTables(self.fits, self.parameters, confusion, self.summary())


def family(spec: str) -> str:
    """The spec with every parameter left out."""
    return templates.parse(spec).family


def plan(
    truths: Iterable[str] | str, task_of: Tasks, n_datasets: int, n_trials: int, settings: FitSettings
) -> list[RecoveryJob]:
    """A job for each data set of each truth, and each model among the truths."""
    truths = fits.check_models(truths)
    models = list(dict.fromkeys(map(family, truths)))
    for template in map(templates.parse, truths):
        if template.input_names:
            raise without_inputs(template.inference.build(values={}))
    Design(n_subjects=1, n_trials=n_trials)  # refuses a bad number of trials
    fits.check_sizes([*truths, *models], task_of, settings)
    datasets = range(whole("n_datasets", n_datasets, 1, MAX_DATASETS))
    return [
        RecoveryJob(truth, dataset, model, task_of, n_trials, settings)
        for dataset, truth, model in itertools.product(datasets, truths, models)
    ]


def run_recovery(jobs: list[RecoveryJob], runner: Runner) -> Recovery:
    """A truth with a failed fit is named and left out."""
    finished, failures = runner.map_by_owner(RecoveryJob.run, jobs, _RECOVERING, lambda job: job.truth, LikelihoodFit)
    labels = [{"truth": job.truth, "dataset": job.dataset, "model": job.model} for job, _ in finished]
    table = fits.to_table(labels, [fit for _, fit in finished])
    parameter_rows = []
    for job, fit in finished:
        if job.model == family(job.truth):
            parameter_rows += _parameter_rows(job, fit)
    parameters = pd.DataFrame(parameter_rows, columns=list(_ParameterRow._fields))
    return Recovery(table, parameters, _confusion(table), failures)


def _parameter_rows(job: RecoveryJob, fit: Fit) -> list[_ParameterRow]:
    rows = []
    for label, true_value in job.true_numbers().items():
        low, high = fit.intervals.get(label, (np.nan, np.nan))
        fitted = fit.parameters[label]
        rows.append(_ParameterRow(job.truth, job.dataset, job.model, label, true_value, fitted, low, high))
    return rows


def _confusion(table: pd.DataFrame) -> pd.DataFrame:
    truths = table["truth"].unique()
    models = table["model"].unique()
    finite = table[np.isfinite(table["bic"])]
    bics = finite.pivot(index=["truth", "dataset"], columns="model", values="bic")
    winner_of = winners(bics.reindex(columns=models), BIC_TIE)
    n_undecided = table.groupby(["truth", "dataset"]).ngroups - len(winner_of)
    if n_undecided:
        warnings.warn(
            f"{n_undecided} data set(s) have no winner, since every BIC is infinite: add motor noise or --lapse",
            stacklevel=4,
        )
    wins = winner_of.rename("model").reset_index()
    counts = pd.crosstab(wins["truth"], wins["model"])
    return counts.reindex(index=truths, columns=models, fill_value=0)


def _rank_correlation(datasets: pd.DataFrame) -> float:
    """Of one parameter's fitted with its true values, or NaN if either does not vary."""
    true = datasets["true"].astype(float)
    fitted = datasets["fitted"].astype(float)
    if true.nunique() < 2 or fitted.nunique() < 2:
        return np.nan
    return true.corr(fitted, method="spearman")


def _coverage(datasets: pd.DataFrame) -> float:
    """The share of one parameter's intervals that hold its true value."""
    with_interval = datasets.dropna(subset="fitted_low")
    is_held = with_interval["true"].between(with_interval["fitted_low"], with_interval["fitted_high"])
    return is_held.mean()
