"""What fitted models do on the stimuli that people saw."""

import math
import warnings
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from agents import make
from evaluation.benchmark.design import derived_seed
from evaluation.benchmark.simulation import stand_in
from evaluation.fitting.fits import FitJob
from evaluation.fitting.lattice import rounded_like
from evaluation.measures.behaviour import curves
from evaluation.tables.group import Group
from evaluation.tables.table import from_groups, relabelled

_FEWEST_TRIALS = 50_000  # small data sets are played several times over, for smooth curves


class ExampleClicks(NamedTuple):
    block: Group  # with the subject's own responses
    clicks_of: dict[str, np.ndarray]  # by model


def example_clicks(fits: pd.DataFrame, jobs: list[FitJob], models: list[str]) -> ExampleClicks:
    """The first subject's first block, and each model's clicks on it when it plays alone."""
    subject = jobs[0].subject
    group = jobs[0].groups[0]
    rows_of_blocks = group.split(np.arange(len(group.trial)))
    block = group.select(rows_of_blocks[0])
    clicks_of = {}
    for model in models:
        model_jobs = [job for job in jobs if job.model == model]
        specs = fits["spec"][fits["model"] == model]
        subjects_fits = [(job, spec) for job, spec in zip(model_jobs, specs, strict=True) if job.subject == subject]
        clicks_of[model] = _clicks_on(block, subjects_fits)
    return ExampleClicks(block, clicks_of)


def _clicks_on(block: Group, subjects_fits: list[tuple[FitJob, str]]) -> np.ndarray:
    """Where the level changes within the block, each trial has the click of its own level's fit."""
    (first_job, first_spec), *later_fits = subjects_fits
    clicks = _played(block, first_job.model, first_spec)
    for job, spec in later_fits:
        scored_rows = np.concatenate([_scored_rows(group) for group in job.groups])
        is_its_own = np.isin(np.asarray(block.row), scored_rows)
        if is_its_own.any():
            clicks = np.where(is_its_own, _played(block, job.model, spec), clicks)
    return clicks


def _scored_rows(group: Group) -> np.ndarray:
    assert group.row is not None
    return group.row if group.ignored is None else group.row[~group.ignored]


def _played(block: Group, model: str, spec: str) -> np.ndarray:
    try:
        return stand_in(block, model, partial(make, spec), seed=0).response
    except FloatingPointError:  # `fitted_curves` warns of it
        return np.full(len(block.trial), np.nan)


def fitted_curves(fits: pd.DataFrame, jobs: list[FitJob], trials: pd.DataFrame) -> pd.DataFrame:
    """The `curves` of each model, when each of its fits plays alone on the stimuli that it was fitted to."""
    settings = jobs[0].settings
    thresholds = settings.thresholds
    frames = []
    for model, model_fits in fits.groupby("model", sort=False):
        model_jobs = [job for job in jobs if job.model == model]
        played = _play_alone(model_jobs, list(model_fits["spec"]))
        if not played:
            continue
        simulated = from_groups(played)
        if settings.by_likelihood:  # its groups merge conditions that take turns
            simulated = relabelled(simulated, played, trials)
        frames.append(curves(simulated, surprise_window=thresholds.surprise_window, percentile=thresholds.percentile))
    if not frames:
        return pd.DataFrame(columns=["agent"])
    return pd.concat(frames, ignore_index=True)


def _play_alone(jobs: list[FitJob], specs: list[str]) -> list[Group]:
    """One model on the stimuli of each of its fits. Without the subject's clicks to anchor it, it may diverge."""
    n_trials = sum(_count_trials(job) for job in jobs)
    n_repeats = math.ceil(_FEWEST_TRIALS / n_trials)
    played = []
    n_diverged = 0
    for job_number, (job, spec) in enumerate(zip(jobs, specs, strict=True)):
        seed = derived_seed(job.settings.seed, "curves", job_number)
        try:
            stand_ins = [stand_in(group, job.model, partial(make, spec), seed, n_repeats) for group in job.groups]
        except FloatingPointError:
            n_diverged += 1
            continue
        for group, simulated in zip(job.groups, stand_ins, strict=True):
            rounded = rounded_like(group, simulated, job.settings.response_step)
            distinct_subjects = simulated.subject_number * np.int64(len(jobs)) + job_number  # from other jobs'
            played.append(replace(rounded, subject=distinct_subjects))
    if n_diverged:
        warnings.warn(
            f"{jobs[0].model} diverges when it plays alone, for {n_diverged} of {len(jobs)} fits, which its curves "
            "leave out",
            stacklevel=3,
        )
    return played


def _count_trials(job: FitJob) -> int:
    return sum(len(group.trial) for group in job.groups)
