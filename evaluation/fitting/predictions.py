"""What fitted models do on the stimuli that people saw."""

import math
import warnings
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from agents import make
from evaluation.benchmark.simulation import stand_in, subject_seed
from evaluation.fitting.fits import Job
from evaluation.fitting.lattice import rounded_like
from evaluation.measures.behaviour import curves
from evaluation.tables.group import Group
from evaluation.tables.table import from_groups, relabelled

_FEWEST_TRIALS = 50_000  # small data sets are played several times over, for smooth curves


def example_clicks(fits: pd.DataFrame, jobs: list[Job], models: list[str]) -> tuple[Group, dict[str, np.ndarray]]:
    """The first subject's first block, and each model's clicks on it when it plays alone."""
    first = jobs[0].groups[0]
    block = first.select(first.split(np.arange(len(first.trial)))[0])
    specs = fits.drop_duplicates("model").set_index("model")["spec"]
    clicks = {}
    for model in models:
        try:
            clicks[model] = stand_in(block, model, partial(make, specs[model]), 0).response
        except FloatingPointError:  # `fitted_curves` warns of it
            clicks[model] = np.full(len(block.trial), np.nan)
    return block, clicks


def fitted_curves(fits: pd.DataFrame, jobs: list[Job], trials: pd.DataFrame) -> pd.DataFrame:
    settings = jobs[0].settings
    limits = settings.thresholds
    frames = []
    for model, rows in fits.groupby("model", sort=False):
        played = _played([job for job in jobs if job.model == model], list(rows["spec"]))
        if not played:
            continue
        simulated = from_groups(played)
        if settings.method == "likelihood":
            simulated = relabelled(simulated, played, trials)
        frames.append(curves(simulated, surprise_window=limits.surprise_window, percentile=limits.percentile))
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame(columns=["agent"])


def _played(jobs: list[Job], specs: list[str]) -> list[Group]:
    """One model on the stimuli of each of its fits. Without the subject's clicks to anchor it, it may diverge."""
    n_trials = sum(len(group.trial) for job in jobs for group in job.groups)
    n_repeats = math.ceil(_FEWEST_TRIALS / n_trials)
    played, n_diverged = [], 0
    for number, (job, spec) in enumerate(zip(jobs, specs, strict=True)):
        seed = subject_seed(job.settings.seed, "curves", number, 0)
        try:
            repeats = [stand_in(group, job.model, partial(make, spec), seed, n_repeats) for group in job.groups]
        except FloatingPointError:
            n_diverged += 1
            continue
        for group, again in zip(job.groups, repeats, strict=True):
            rounded = rounded_like(group, again, job.settings.response_step)
            played.append(replace(rounded, subject=again.subject_number * np.int64(len(jobs)) + number))
    if n_diverged:
        warnings.warn(
            f"{jobs[0].model} diverges when it plays alone, for {n_diverged} of {len(jobs)} fits, which its curves "
            "leave out",
            stacklevel=3,
        )
    return played
