"""What the benchmark adds on the memory tasks: each agent's place between `Follow` and the optimum."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from evaluation.benchmark.design import Design, Run
from evaluation.benchmark.results import Results, Tally
from evaluation.measures.ceilings import optimal_rewards
from evaluation.measures.intervals import as_columns, with_bounds
from evaluation.measures.memory import WindowCurve, resampled_shares, window_curve, worth_with_bounds
from evaluation.running.activity import Activity
from evaluation.running.jobs import Runner
from evaluation.tables.tasks import Tasks

_MEASURING = Activity(stored_as="windows", shown_as="Measuring what memory is worth")
_MOST_TRIALS = 100_000  # of the signals on which the curve is measured
_MEASURES = ("share", "place", "stimuli_worth")
_COLUMNS = ["agent", "condition", *(f"{name}{suffix}" for suffix in ("", "_low", "_high") for name in _MEASURES)]


class _Yardstick(WindowCurve):
    """The shares against which agents are measured in one condition."""

    follow: float  # the share of `Follow`, which remembers nothing


class MemoryTables(NamedTuple):
    """Each is what `cpenv bench` writes to the file of its name."""

    memory: pd.DataFrame  # each agent's place, and the stimuli that its memory is worth
    windows: pd.DataFrame  # the share that each window earns
    by_trial: pd.DataFrame | None  # only for a mix


def memory_tables(results: Results, task_of: Tasks, design: Design, runner: Runner) -> MemoryTables | None:
    """`task_of` holds only the conditions that test memory. None if no agent that played them sees only stimuli.

    A reward tells more of the state than many stimuli do, so the score of an agent that sees it measures no memory.
    """
    tallies = [tally for tally in results.tallies if tally.condition in task_of and not tally.track.sees_reward]
    if not tallies:
        return None
    yardsticks = _yardsticks(task_of, design, runner)
    rows = [_memory_row(tally, yardsticks[tally.condition]) for tally in tallies]
    return MemoryTables(
        memory=pd.DataFrame(rows, columns=_COLUMNS),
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
    optimal_reward = optimal_rewards(signals).sum()
    follow_share = float(follow_reward / optimal_reward) if optimal_reward else 1.0
    return _Yardstick(**window_curve(signals), follow=follow_share)


def _window_table(yardsticks: dict[str, _Yardstick]) -> pd.DataFrame:
    frames = []
    for condition, yardstick in yardsticks.items():
        shares = with_bounds("share", resampled_shares(yardstick), n_units=len(yardstick["expected_rewards"]))
        frames.append(pd.DataFrame({"condition": condition, "window": yardstick["windows"], **shares}))
    return pd.concat(frames)


def _memory_row(tally: Tally, yardstick: _Yardstick) -> dict[str, Any]:
    """An agent's share in one condition, and the same as a place and as a number of stimuli."""
    share = tally.resampled_scores()["share"]
    return {
        "agent": tally.name,
        "condition": tally.condition,
        **with_bounds("share", share, tally.n_units),
        **with_bounds("place", _place(share, yardstick), tally.n_units),
        **as_columns("stimuli_worth", worth_with_bounds(share, yardstick)),
    }


def _place(share: np.ndarray, yardstick: _Yardstick) -> np.ndarray:
    """0 for `Follow` and 1 for the optimal agent, or NaN if that is no better."""
    follow = yardstick["follow"]
    if follow >= 1:
        return np.full(len(share), np.nan)
    return (share - follow) / (1 - follow)
