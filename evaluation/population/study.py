"""A model and a sample, ready to be fitted."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from agents.parameters import Real
from agents.specs import templates
from cpenv import Task
from cpenv.utils.limits import one_of
from evaluation.fitting.column_names import check_level_column
from evaluation.fitting.fits import check_models, prepare
from evaluation.fitting.settings import FitSettings
from evaluation.population.predictors import MEAN
from evaluation.population.sample import Sample, sample_of
from evaluation.population.scales import Scale, scales_of
from evaluation.tables import tasks

MAX_PARAMETERS = 20
MAX_SLOTS = 40


@dataclass(frozen=True)
class Question:
    """What is asked of the data, as a user gave it. `evaluation.fit_population` describes each field."""

    predictors: tuple[str, ...] = ()
    categorical: tuple[str, ...] = ()
    by: str | None = None
    vary: tuple[str, ...] | None = None

    def __post_init__(self) -> None:
        for name in self.categorical:
            if name not in self.predictors:
                raise ValueError(f"{name} is called categorical, but is no predictor: add it to the predictors too")
        if MEAN in self.predictors:
            raise ValueError(f"{MEAN} is the name of the constant term: rename that predictor")
        if self.vary is not None and self.by is None:
            raise ValueError("vary names the parameters that differ between the levels of by, so it needs by")
        if self.vary == ():
            raise ValueError("vary is empty, so nothing would differ between the levels: leave out by and vary")
        if self.by in self.predictors:
            raise ValueError(f"{self.by} is both a predictor, which differs between subjects, and by: choose one")


@dataclass(frozen=True)
class Study:
    """Each subject has a vector of *slots*: one for a shared parameter, and one at each level for one that varies."""

    model: str
    scales: list[Scale]
    varying: list[str]  # the names of the parameters that differ between levels
    sample: Sample
    task: Task
    settings: FitSettings

    @cached_property
    def slots(self) -> np.ndarray:
        """(level, parameter): the position in a subject's vector."""
        n_levels = self.sample.n_levels
        columns = []
        n_taken = 0
        for scale in self.scales:
            offsets = np.arange(n_levels) if scale.name in self.varying else np.zeros(n_levels, int)
            columns.append(n_taken + offsets)
            n_taken += offsets.max() + 1
        return np.column_stack(columns)

    @property
    def n_slots(self) -> int:
        return int(self.slots.max()) + 1

    @property
    def n_parameters(self) -> int:
        """Of the population: its coefficients, variances and covariances."""
        return self.n_slots * len(self.sample.design.terms) + self.n_slots * (self.n_slots + 1) // 2

    def slots_of(self, parameter: int) -> np.ndarray:
        """One, or one for each level."""
        return np.unique(self.slots[:, parameter])

    def informing(self, slot: int) -> np.ndarray:
        """Whether each subject has trials that depend on the slot."""
        levels = np.flatnonzero((self.slots == slot).any(axis=1)).tolist()
        return np.any([self.sample.responded_at(level) for level in levels], axis=0)

    def degrees_of_freedom(self, *slots: int) -> int:
        """Of a number that rests on these slots: those of the one that the fewest subjects inform."""
        return min(self.sample.degrees_of_freedom(self.informing(slot)) for slot in slots)


def names_in(names: Sequence[str] | str | None) -> tuple[str, ...] | None:
    """Each once. One name need not be in a list."""
    if names is None:
        return None
    return (names,) if isinstance(names, str) else tuple(dict.fromkeys(names))


def unsuitability(spec: str) -> str:
    """Why the method does not suit this model, or ""."""
    template = templates.parse(spec)
    if template.inference.build(values={}).stochastic:
        return "its inference is random, so its likelihood is only an estimate. Fit each subject apart"
    discrete = [label for label, domain in template.free().items() if not isinstance(domain, Real)]
    if discrete:
        return f"only real numbers can be normally distributed. Give {' and '.join(discrete)} in the spec"
    return ""


def check_suitable(models: Sequence[str]) -> list[str]:
    """`check_models`, for a population."""
    specs = check_models(models)
    for spec in specs:
        reason = unsuitability(spec)
        if reason:
            raise ValueError(f"cannot fit a population of {spec}: {reason}")
    return specs


def plan(
    trials: pd.DataFrame, models: Sequence[str], task: tasks.TaskLike | None, question: Question, settings: FitSettings
) -> list[Study]:
    """A study for each model, after every check that can be made before they run."""
    specs = check_suitable(models)
    if question.by is not None:
        check_level_column(question.by, specs)
    groups = prepare(trials, specs, task, settings)
    sample = sample_of(trials, groups, question.predictors, question.categorical, question.by)
    first_task = groups[0].task
    scales = {spec: scales_of(templates.parse(spec), first_task, settings.fits_lapse) for spec in specs}
    every_name = dict.fromkeys(scale.name for spec in specs for scale in scales[spec])
    for name in question.vary or ():
        one_of("fitted parameter to vary", name, every_name)

    studies = []
    for spec in specs:
        study = Study(spec, scales[spec], _varying(scales[spec], question), sample, first_task, settings)
        _check_size(study)
        studies.append(study)
    return studies


def _varying(scales: list[Scale], question: Question) -> list[str]:
    if question.by is None:
        return []
    return [scale.name for scale in scales if question.vary is None or scale.name in question.vary]


def _check_size(study: Study) -> None:
    if not study.scales:
        raise ValueError(f"{study.model} leaves out no parameter, so there is nothing to fit")
    if len(study.scales) > MAX_PARAMETERS:
        raise ValueError(f"{study.model} leaves out {len(study.scales)} parameters, and the limit is {MAX_PARAMETERS}")
    if study.n_slots > MAX_SLOTS:
        raise ValueError(
            f"{study.model} would have {study.n_slots} values for each subject, and the limit is {MAX_SLOTS}: let "
            "fewer parameters vary, with --vary (vary=)"
        )
