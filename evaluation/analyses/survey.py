"""Every measure and analysis of a trial table, as `cpenv analyze` runs them."""

from dataclasses import asdict
from typing import Any

import pandas as pd

from agents.specs.building import is_spec
from evaluation.analyses import groups, paired
from evaluation.analyses.conditions import learning_rate_contrasts, run_length_tests
from evaluation.analyses.descriptions import correction_histogram, flag_subjects, sliding_learning_rate
from evaluation.analyses.posterior import posterior_correlations, trial_moments
from evaluation.analyses.rates import learning_rates
from evaluation.analyses.regression import quadratic_regression
from evaluation.analyses.updates import update_regression
from evaluation.measures.adaptation import adaptation, mean_adaptation
from evaluation.measures.behaviour import curves
from evaluation.measures.intervals import Resample
from evaluation.measures.pairs import Thresholds
from evaluation.measures.performance import scores
from evaluation.resemblance.signatures import signature
from evaluation.tables import table
from evaluation.tables.columns import SEED, SESSION, TASK_VALUES
from evaluation.tables.levels import MAX_LEVELS, levels_in
from evaluation.tables.tasks import Tasks

# The table for each column.
RATES_BY = {"condition": "learning_rates", SESSION: "session_learning_rates", TASK_VALUES: "task_learning_rates"}


def unit_of(trials: pd.DataFrame) -> Resample:
    """What intervals should resample: people vary from subject to subject, and simulations by signal."""
    names = trials["agent"].unique()
    is_simulated = len(names) > 1 and (SEED in trials or any(is_spec(name) for name in names))
    if is_simulated or trials["subject"].nunique() <= 1:
        return Resample.SIGNAL
    return Resample.SUBJECT


def by_group(
    trials: pd.DataFrame, group_of: pd.Series, task_of: Tasks, thresholds: Thresholds
) -> dict[str, pd.DataFrame]:
    """The curves of each group of subjects, and the differences between groups."""
    trials = groups.grouped_trials(trials, group_of)
    means = groups.subject_means(trials, task_of, thresholds)
    as_agents = _groups_as_agents(trials, group_of)
    group_curves = curves(as_agents, task_of, resample=Resample.SUBJECT, **asdict(thresholds))
    group_adaptation = mean_adaptation(as_agents, task_of)
    return {
        "group_curves": group_curves.rename(columns={"agent": "group"}),
        "group_adaptation": group_adaptation.rename(columns={"agent": "group"}),
        "group_differences": groups.differences(means, group_of, ["condition", "measure"]),
    }


def subjects_rates(trials: pd.DataFrame, group_of: pd.Series | None, task_of: Tasks) -> dict[str, pd.DataFrame]:
    """Each subject's learning rate by condition, session and task, with its differences within and between them."""
    tables = {}
    for column, name in RATES_BY.items():
        if column != "condition" and not _has_a_few_levels(trials, column):
            continue
        tables[name] = learning_rates(trials, task_of, by=column)
        values = tables[name].rename(columns={"learning_rate": "value"})
        tables[f"{name}_paired"] = paired.differences(values, column, ["agent"])
        if group_of is not None:
            grouped = groups.grouped_trials(values, group_of)
            tables[f"{name}_between_groups"] = groups.differences(grouped, group_of, [column])
    return tables


def _has_a_few_levels(trials: pd.DataFrame, column: str) -> bool:
    return column in trials and 2 <= len(levels_in(trials, column).labels) <= MAX_LEVELS


def _groups_as_agents(trials: pd.DataFrame, group_of: pd.Series) -> pd.DataFrame:
    """The trials with each subject's group as their agent, in the order of the groups."""
    group_name = trials["subject"].astype(str).map(group_of)
    names_in_order = list(group_of.unique())
    order = group_name.map(names_in_order.index).argsort(kind="stable")
    return trials.assign(agent=group_name).iloc[order]


def survey(
    trials: pd.DataFrame, replayed: list[pd.DataFrame], task_of: Tasks, thresholds: Thresholds
) -> dict[str, pd.DataFrame]:
    """Tables by name. Replayed agents get only scores, traits, curves and the regression of updates."""
    everyone = pd.concat([trials, *replayed])
    unit = unit_of(trials)
    tables = {
        "scores": scores(everyone, task_of, resample=unit),
        "signature": signature(everyone, task_of),
        "adaptation": adaptation(everyone, task_of, resample=unit),
        "update_regression": update_regression(everyone, task_of),
        "corrections": correction_histogram(trials, task_of),
        "sliding": sliding_learning_rate(trials, task_of, **asdict(thresholds)),
        "posterior_correlations": posterior_correlations(trials, task_of),
    }
    for repetitions in (True, False):
        suffix = "" if repetitions else "_without_repetitions"
        options: dict[str, Any] = asdict(thresholds) | {"repetitions": repetitions}
        tables[f"curves{suffix}"] = curves(everyone, task_of, resample=unit, **options)
        tables[f"contrasts{suffix}"] = learning_rate_contrasts(trials, task_of, **options)
        tables[f"run_length_tests{suffix}"] = run_length_tests(trials, task_of, **options)
        tables[f"regression{suffix}"] = quadratic_regression(trials, task_of, **options)
    if "state" in trials:
        tables["subjects"] = flag_subjects(trials, task=task_of)
    return tables


def moments_of(trials: pd.DataFrame, task_of: Tasks) -> pd.DataFrame:
    """The first agent's response and posterior moments, trial by trial."""
    first_agent = trials["agent"].iloc[0]
    frames = []
    for group in table.groups(trials[trials["agent"] == first_agent], task_of):
        frames.append(trial_moments(group).assign(condition=group.condition))
    return pd.concat(frames, ignore_index=True)
