"""What the benchmark adds on the memory tasks: each agent's place between `Follow` and the optimum."""

from typing import Any

import numpy as np
import pandas as pd

from evaluation.benchmark.design import Design, Run
from evaluation.benchmark.runs import Results
from evaluation.measures.memory import stimuli_worth, window_curve
from evaluation.measures.performance import optimal_clicks
from evaluation.running.jobs import Runner
from evaluation.tables.tasks import Tasks

_MOST_TRIALS = 100_000  # of the signals on which the curve is measured


def memory_tables(results: Results, task_of: Tasks, design: Design, runner: Runner) -> dict[str, pd.DataFrame]:
    runs = [
        Run(
            "",
            None,
            condition,
            task,
            design.on(task),
            range(min(design.n_signals, max(_MOST_TRIALS // design.n_trials, 1))),
        )
        for condition, task in reversed(task_of.items())  # a mix comes last, and takes longest
    ]
    levels = dict(zip((run.condition for run in runs), runner.map_all(_levels, runs, "windows"), strict=True))
    windows = pd.concat(
        pd.DataFrame({"condition": name, "window": levels[name]["windows"], "share": levels[name]["shares"]})
        for name in task_of
    )
    rows = []
    for row in results.scores[results.scores["condition"].isin(task_of)].itertuples():
        own, follow = levels[row.condition], levels[row.condition]["follow"]
        columns = {"agent": row.agent, "condition": row.condition}
        for end in ("", "_low", "_high"):
            share = getattr(row, f"share{end}")
            worth = stimuli_worth(share, own["windows"], own["shares"]) if own["windows"] else float("nan")
            columns |= {
                f"share{end}": share,
                f"place{end}": (share - follow) / (1 - follow) if follow < 1 else float("nan"),
                f"stimuli_worth{end}": worth,
            }
        rows.append(columns)
    return {"memory": pd.DataFrame(rows), "windows": windows} | (
        {} if results.by_trial.empty else {"by_trial": results.by_trial}
    )


def _levels(run: Run) -> dict[str, Any]:
    signals = run.signals()
    state, played = np.asarray(signals.state), (signals.stimulus, optimal_clicks(signals))
    follow, best = (run.task.score(clicks, state).sum() for clicks in played)
    return window_curve(signals) | {"follow": float(follow / best) if best else 1.0}
