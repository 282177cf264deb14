"""What fitted models do on the stimuli that people saw."""

import math
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from agents import make
from evaluation.benchmark.simulation import stand_in, subject_seed
from evaluation.fitting.fits import Job
from evaluation.measures.behaviour import curves
from evaluation.tables.group import Group
from evaluation.tables.table import from_groups, relabelled

_FEWEST_TRIALS = 50_000  # small data sets are played several times over, for smooth curves


def example_clicks(fits: pd.DataFrame, jobs: list[Job], models: list[str]) -> tuple[Group, dict[str, np.ndarray]]:
    """The first subject's first block, and each model's clicks on it when it plays alone."""
    first = jobs[0].groups[0]
    block = first.select(first.split(np.arange(len(first.trial)))[0])
    specs = fits.drop_duplicates("model").set_index("model")["spec"]
    return block, {model: stand_in(block, model, partial(make, specs[model]), 0).response for model in models}


def fitted_curves(fits: pd.DataFrame, jobs: list[Job], trials: pd.DataFrame) -> pd.DataFrame:
    frames = []
    for model, rows in fits.groupby("model", sort=False):
        own = [job for job in jobs if job.model == model]
        n_repeats = math.ceil(_FEWEST_TRIALS / sum(len(group.trial) for job in own for group in job.groups))
        played = []
        for number, (job, spec) in enumerate(zip(own, rows["spec"], strict=True)):
            for group in job.groups:
                seed = subject_seed(job.settings.seed, "curves", number, 0)
                again = stand_in(group, model, partial(make, spec), seed, n_repeats)
                played.append(replace(again, subject=again.subject_number * np.int64(len(own)) + number))
        limits = own[0].settings.thresholds
        simulated = (
            relabelled(from_groups(played), played, trials)
            if own[0].settings.method == "likelihood"
            else from_groups(played)
        )
        frames.append(curves(simulated, surprise_window=limits.surprise_window, percentile=limits.percentile))
    return pd.concat(frames, ignore_index=True)
