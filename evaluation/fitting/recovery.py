"""Simulate from known models, fit again, and see what comes back."""

import warnings
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from agents.engine.model import Model
from agents.parameters import Real
from agents.specs import templates
from cpenv.utils.limits import whole
from evaluation.benchmark.simulation import Design, Run, subject_seed
from evaluation.fitting import fits
from evaluation.fitting.comparison import BIC_TIE, winners
from evaluation.fitting.results import Fit, LikelihoodFit
from evaluation.fitting.settings import Settings
from evaluation.fitting.space import Axis
from evaluation.running.jobs import Runner
from evaluation.tables.tasks import Tasks

MAX_DATASETS = 10_000


@dataclass(frozen=True)
class Job:
    """Fit one model to one simulated subject, who does one block in each condition."""

    truth: str
    dataset: int
    model: str
    task_of: Tasks
    n_trials: int
    settings: Settings

    @property
    def seed(self) -> int:
        return subject_seed(self.settings.seed, self.truth, self.dataset, 0)

    def true_model(self) -> Model:
        """Parameters that the spec leaves out are drawn from the plausible part of their search range."""
        template, task = templates.parse(self.truth), next(iter(self.task_of.values()))
        rng = np.random.default_rng(self.seed)
        drawn = {}
        for name, domain in template.free().items():
            plausible = (0.35, 0.6) if isinstance(domain, Real) else (0, 0.65)
            drawn[name] = Axis(name, domain, task).value(rng.uniform(*plausible))
        return template.model(task, drawn)

    def true_numbers(self) -> dict[str, float]:
        """The parameters that a fit could recover: not lists of nodes, nor those that have no effect."""
        model = self.true_model()
        idle = [part.labels()[name] for part in model.parts for name in part.idle_parameters()]
        parameters = templates.parse(self.truth).parameters(model)
        return {name: value for name, value in parameters.items() if name not in idle and np.ndim(value) == 0}

    def run(self) -> Fit:
        design = Design(1, 1, self.n_trials, self.seed)
        spec = templates.parse(self.truth).spec(self.true_model())
        groups = [Run(spec, spec, condition, task, design, range(1)).play() for condition, task in self.task_of.items()]
        return fits.Job(self.model, None, groups, replace(self.settings, seed=self.seed)).run()


@dataclass
class Recovery:
    fits: pd.DataFrame
    parameters: pd.DataFrame  # truth, dataset, model, parameter, true, fitted and its interval
    confusion: pd.DataFrame  # data sets by the spec that made them (rows) and the model of lowest BIC
    failures: dict[str, str]

    def summary(self) -> pd.DataFrame:
        """For each parameter: the rank correlation of fitted with true values, and how often the interval held the
        truth.
        """
        rows = []
        for labels, own in self.parameters.groupby(["model", "parameter"], sort=False):
            true, fitted, bounded = (
                own["true"].astype(float),
                own["fitted"].astype(float),
                own.dropna(subset="fitted_low"),
            )
            correlation = true.corr(fitted, method="spearman") if min(true.nunique(), fitted.nunique()) > 1 else np.nan
            rows.append(
                (
                    *labels,
                    correlation,
                    bounded["true"].between(bounded["fitted_low"], bounded["fitted_high"]).mean(),
                    len(own),
                )
            )
        return pd.DataFrame(rows, columns=["model", "parameter", "correlation", "coverage", "n"])


def family(spec: str) -> str:
    """The spec with every parameter left out."""
    return templates.parse(spec).family


def plan(truths: list[str], task_of: Tasks, n_datasets: int, n_trials: int, settings: Settings) -> list[Job]:
    truths = fits.check_models(truths)
    Design(n_subjects=1, n_trials=n_trials)
    fits.check_sizes([*truths, *map(family, truths)], task_of, settings)
    return [
        Job(truth, dataset, model, task_of, n_trials, settings)
        for dataset in range(whole("n_datasets", n_datasets, 1, MAX_DATASETS))
        for truth in truths
        for model in dict.fromkeys(map(family, truths))
    ]


def recover(jobs: list[Job], runner: Runner) -> Recovery:
    results, failures = runner.map_by_owner(Job.run, jobs, "recover", lambda job: job.truth, LikelihoodFit)
    labels = [{"truth": job.truth, "dataset": job.dataset, "model": job.model} for job, _ in results]
    table = fits.to_table(labels, [got for _, got in results])
    parameters = [
        (job.truth, job.dataset, job.model, name, true, got.parameters[name], *got.intervals.get(name, [np.nan] * 2))
        for job, got in results
        if family(job.truth) == job.model
        for name, true in job.true_numbers().items()
    ]
    finite = table[np.isfinite(table["bic"])]
    bics = finite.pivot(index=["truth", "dataset"], columns="model", values="bic")
    won = winners(bics.reindex(columns=table["model"].unique()), BIC_TIE).rename("model").reset_index()
    n_undecided = table.groupby(["truth", "dataset"]).ngroups - len(won)
    if n_undecided:
        warnings.warn(
            f"{n_undecided} data set(s) have no winner, since every BIC is infinite: add motor noise or --lapse",
            stacklevel=2,
        )
    confusion = pd.crosstab(won["truth"], won["model"])
    return Recovery(
        table,
        pd.DataFrame(
            parameters,
            columns=["truth", "dataset", "model", "parameter", "true", "fitted", "fitted_low", "fitted_high"],
        ),
        confusion.reindex(index=table["truth"].unique(), columns=table["model"].unique(), fill_value=0),
        failures,
    )
