"""Every measure and analysis of a trial table, as `cpenv analyze` runs them."""

from dataclasses import asdict
from typing import Any

import pandas as pd

from agents.specs.building import is_spec
from evaluation.analyses import groups
from evaluation.analyses.conditions import learning_rate_contrasts, run_length_tests
from evaluation.analyses.descriptions import correction_histogram, flag_subjects, sliding_learning_rate
from evaluation.analyses.posterior import posterior_correlations, trial_moments
from evaluation.analyses.regression import quadratic_regression
from evaluation.analyses.updates import update_regression
from evaluation.measures.adaptation import adaptation
from evaluation.measures.behaviour import curves
from evaluation.measures.pairs import Thresholds
from evaluation.measures.performance import scores
from evaluation.tables import table
from evaluation.tables.columns import SEED
from evaluation.tables.tasks import Tasks


def unit_of(trials: pd.DataFrame) -> str:
    """What intervals should resample: people vary from subject to subject, and simulations by signal."""
    names = list(trials["agent"].unique())
    simulated = len(names) > 1 and (SEED in trials or any(map(is_spec, names)))
    return "subject" if trials["subject"].nunique() > 1 and not simulated else "signal"


def by_group(
    trials: pd.DataFrame, group_of: pd.Series, task_of: Tasks, thresholds: Thresholds
) -> dict[str, pd.DataFrame]:
    """The curves with each group as an agent, and the differences between groups."""
    grouped = trials.assign(agent=trials["subject"].astype(str).map(group_of))
    grouped = grouped.iloc[grouped["agent"].map(list(group_of.unique()).index).argsort(kind="stable")]
    means = groups.subject_means(trials, task_of, thresholds)
    return {
        "group_curves": curves(grouped, task_of, resample="subject", **asdict(thresholds)).rename(
            columns={"agent": "group"}
        ),
        "group_differences": groups.differences(means, group_of, ["condition", "measure"]),
    }


def survey(
    trials: pd.DataFrame, replayed: list[pd.DataFrame], task_of: Tasks, thresholds: Thresholds
) -> dict[str, pd.DataFrame]:
    """Tables by name. Replayed agents get scores and curves only."""
    everyone, unit, limits = pd.concat([trials, *replayed]), unit_of(trials), asdict(thresholds)
    tables = {
        "scores": scores(everyone, task_of, resample=unit),
        "adaptation": adaptation(everyone, task_of, resample=unit),
        "update_regression": update_regression(everyone, task_of),
        "corrections": correction_histogram(trials, task_of),
        "sliding": sliding_learning_rate(trials, task_of, **limits),
        "posterior_correlations": posterior_correlations(trials, task_of),
    }
    for suffix, repetitions in (("", True), ("_without_repetitions", False)):
        options: dict[str, Any] = limits | {"repetitions": repetitions}
        tables[f"curves{suffix}"] = curves(everyone, task_of, resample=unit, **options)
        tables[f"contrasts{suffix}"] = learning_rate_contrasts(trials, task_of, **options)
        tables[f"run_length_tests{suffix}"] = run_length_tests(trials, task_of, **options)
        tables[f"regression{suffix}"] = quadratic_regression(trials, task_of, **options)
    if "state" in trials:
        tables["subjects"] = flag_subjects(trials, task=task_of)
    return tables


def moments_of(trials: pd.DataFrame, task_of: Tasks) -> pd.DataFrame:
    """The first agent's response and posterior moments, trial by trial."""
    own = trials[trials["agent"] == trials["agent"].iloc[0]]
    return pd.concat(
        [trial_moments(group).assign(condition=group.condition) for group in table.groups(own, task_of)],
        ignore_index=True,
    )
