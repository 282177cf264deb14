"""What the benchmark adds on the memory tasks: each agent's place between `Follow` and the optimum."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from evaluation.benchmark.design import Design, Run
from evaluation.benchmark.results import Results
from evaluation.measures.memory import WindowCurve, stimuli_worth, window_curve
from evaluation.measures.performance import optimal_clicks
from evaluation.running.activity import Activity
from evaluation.running.jobs import Runner
from evaluation.tables.tasks import Tasks

_MEASURING = Activity(stored_as="windows", shown_as="Measuring what memory is worth")
_MOST_TRIALS = 100_000  # of the signals on which the curve is measured


class _Yardstick(WindowCurve):
    """The shares against which agents are measured in one condition."""

    follow: float  # the share of `Follow`, which remembers nothing


class MemoryTables(NamedTuple):
    """Each is what `cpenv bench` writes to the file of its name."""

    memory: pd.DataFrame  # each agent's place, and the stimuli that its memory is worth
    windows: pd.DataFrame  # the share that each window earns
    by_trial: pd.DataFrame | None  # only for a mix


def memory_tables(results: Results, task_of: Tasks, design: Design, runner: Runner) -> MemoryTables:
    """`task_of` holds only the conditions that test memory."""
    yardsticks = _yardsticks(task_of, design, runner)
    return MemoryTables(
        memory=_memory_table(results.scores, yardsticks),
        windows=_window_table(yardsticks),
        by_trial=None if results.by_trial.empty else results.by_trial,
    )


def _yardsticks(task_of: Tasks, design: Design, runner: Runner) -> dict[str, _Yardstick]:
    most_signals = max(_MOST_TRIALS // design.n_trials, 1)
    blocks = range(min(design.n_signals, most_signals))
    runs = [Run.without_agent(condition, task, design.on(task), blocks) for condition, task in task_of.items()]
    # A mix is listed last and takes longest, so the jobs start from the end.
    yardsticks = runner.map_all(_measure_yardstick, runs[::-1], _MEASURING)
    return dict(zip(task_of, reversed(yardsticks), strict=True))


def _measure_yardstick(run: Run) -> _Yardstick:
    signals = run.signals()
    state = np.asarray(signals.state)
    follow_reward = run.task.score(signals.stimulus, state).sum()
    optimal_reward = run.task.score(optimal_clicks(signals), state).sum()
    follow_share = float(follow_reward / optimal_reward) if optimal_reward else 1.0
    curve = window_curve(signals)
    return _Yardstick(windows=curve["windows"], shares=curve["shares"], follow=follow_share)


def _window_table(yardsticks: dict[str, _Yardstick]) -> pd.DataFrame:
    frames = [
        pd.DataFrame({"condition": condition, "window": yardstick["windows"], "share": yardstick["shares"]})
        for condition, yardstick in yardsticks.items()
    ]
    return pd.concat(frames)


def _memory_table(scores: pd.DataFrame, yardsticks: dict[str, _Yardstick]) -> pd.DataFrame:
    """Each agent's share and its two bounds, each also as a place and as a number of stimuli."""
    rows = []
    for score in scores[scores["condition"].isin(yardsticks)].itertuples():
        yardstick = yardsticks[score.condition]
        row = {"agent": score.agent, "condition": score.condition}
        for suffix, share in {"": score.share, "_low": score.share_low, "_high": score.share_high}.items():
            row[f"share{suffix}"] = share
            row[f"place{suffix}"] = _place(share, yardstick)
            row[f"stimuli_worth{suffix}"] = _worth(share, yardstick)
        rows.append(row)
    return pd.DataFrame(rows)


def _place(share: float, yardstick: _Yardstick) -> float:
    """0 for `Follow` and 1 for the optimal agent, or NaN if that is no better."""
    follow = yardstick["follow"]
    if follow >= 1:
        return math.nan
    return (share - follow) / (1 - follow)


def _worth(share: float, yardstick: _Yardstick) -> float:
    """`stimuli_worth`, or NaN if the signals are too short for any window."""
    if not yardstick["windows"]:
        return math.nan
    return stimuli_worth(share, yardstick["windows"], yardstick["shares"])
