"""One job of the benchmark: it reduces its trials to sums, so that memory stays flat."""

import functools
import io
from dataclasses import replace
from typing import Any

import numpy as np

from cpenv import TaskMix
from evaluation.benchmark.design import Run, answered
from evaluation.measures.adaptation import adaptation_sums
from evaluation.measures.behaviour import curve_sums
from evaluation.measures.memory import by_trial_sums
from evaluation.measures.pairs import Thresholds
from evaluation.measures.performance import optimal_clicks, score_sums
from evaluation.running.store import ATTACHMENT
from evaluation.tables.group import Group

_TRIALS_PER_SUM = 50_000


def _reduce(run: Run) -> dict[str, Any]:
    """Sums over a few subjects at a time, whose arrays stay in the CPU's cache. Subjects who are alike count once."""
    signals, optimal = _shared(replace(run, name="", agent=None, believed=None, training_seed=None))
    signals, n_subjects = replace(signals, agent=run.name), run.design.n_subjects
    clicks = run.clicks(signals)
    trial = np.tile(np.arange(clicks.shape[1], dtype=np.int32), len(clicks))
    deviations = run.task.screen.unwrap(clicks.ravel(), trial).reshape(clicks.shape)
    deviations = (deviations - deviations.mean(axis=0)) * (
        np.sqrt(n_subjects / (n_subjects - 1)) if n_subjects > 1 else np.nan
    )
    sums: dict[str, Any] = dict.fromkeys(("scores", "curves", "adaptation"), 0)
    for rows in np.array_split(np.arange(len(clicks)), min(len(clicks), -(-clicks.size // _TRIALS_PER_SUM))):
        group = answered(signals, clicks[rows], len(rows))
        sums["scores"] += score_sums(group, "block", np.tile(optimal, len(rows)))
        sums["curves"] += curve_sums(group, Thresholds(), "block", deviation=deviations[rows].ravel())
        sums["adaptation"] += adaptation_sums(group, "block")
    result = {kind: (n_subjects // len(clicks) * own).tolist() for kind, own in sums.items()}
    if isinstance(run.task, TaskMix):
        result["by_trial"] = by_trial_sums(signals, clicks, optimal).tolist()
    if run.keep_trials:
        buffer = io.BytesIO()
        answered(signals, clicks, n_subjects).as_member(run.training_seed, n_subjects).to_frame().to_parquet(
            buffer, index=False
        )
        result[ATTACHMENT] = buffer.getvalue()
    return result


@functools.lru_cache(maxsize=2)
def _shared(run: Run) -> tuple[Group, np.ndarray]:
    """The signals and the optimal clicks on them, which a worker's next jobs will need too."""
    signals = run.signals()
    return signals, optimal_clicks(signals)
