"""One job of the benchmark: it reduces its trials to sums, so that memory stays flat."""

import functools
import io
import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from cpenv import Screen, TaskMix
from evaluation.benchmark.design import Run, answered_by_subjects
from evaluation.measures.adaptation import adaptation_sums
from evaluation.measures.behaviour import curve_sums
from evaluation.measures.intervals import Resample
from evaluation.measures.memory import by_trial_sums
from evaluation.measures.pairs import Thresholds
from evaluation.measures.performance import optimal_clicks, score_sums
from evaluation.running.store import ATTACHMENT
from evaluation.tables.group import Group

_TRIALS_PER_BATCH = 50_000  # so that a batch's arrays stay in the CPU's cache


class SignalSums(NamedTuple):
    """Each measure's sums over subjects. The first axis of each array runs over signals."""

    scores: np.ndarray
    curves: np.ndarray
    adaptation: np.ndarray
    by_trial: np.ndarray | None = None  # for a mix

    def to_json(self) -> dict[str, Any]:
        return {measure: sums.tolist() for measure, sums in self._asdict().items() if sums is not None}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "SignalSums":
        return cls(**{measure: np.array(stored[measure]) for measure in cls._fields if measure in stored})


def play_and_sum(run: Run) -> dict[str, Any]:
    """The run's `SignalSums` as a store keeps them, with its trials attached if it is to keep those."""
    signals, optimal = _signals_and_optimal_clicks(Run.without_agent(run.condition, run.task, run.design, run.blocks))
    signals = replace(signals, agent=run.name)
    clicks = run.clicks(signals)

    sums = _sum_over_subjects(signals, clicks, optimal, run.design.n_subjects)
    if isinstance(run.task, TaskMix):
        sums = sums._replace(by_trial=by_trial_sums(signals, clicks, optimal))
    result = sums.to_json()
    if run.keep_trials:
        result[ATTACHMENT] = _as_parquet(run.trials(signals, clicks))
    return result


@functools.lru_cache(maxsize=2)
def _signals_and_optimal_clicks(run: Run) -> tuple[Group, np.ndarray]:
    """Cached, since a worker's next jobs play other agents on the same signals."""
    signals = run.signals()
    return signals, optimal_clicks(signals)


def _sum_over_subjects(signals: Group, clicks: np.ndarray, optimal: np.ndarray, n_subjects: int) -> SignalSums:
    """The `clicks` have a row for each subject, or one row that stands for them all."""
    deviations = _deviations(clicks, signals.task.screen, n_subjects)
    n_rows = len(clicks)
    n_batches = min(n_rows, math.ceil(clicks.size / _TRIALS_PER_BATCH))

    scores = curves = adaptation = np.zeros(1)  # each takes its shape from the first batch
    for batch in np.array_split(np.arange(n_rows), n_batches):
        group = answered_by_subjects(signals, clicks[batch], len(batch))
        scores = scores + score_sums(group, Resample.BLOCK, optimal=np.tile(optimal, len(batch)))
        curves = curves + curve_sums(group, Thresholds(), Resample.BLOCK, deviation=deviations[batch].ravel())
        adaptation = adaptation + adaptation_sums(group, Resample.BLOCK)

    subjects_per_row = n_subjects // n_rows
    return SignalSums(subjects_per_row * scores, subjects_per_row * curves, subjects_per_row * adaptation)


def _deviations(clicks: np.ndarray, screen: Screen, n_subjects: int) -> np.ndarray:
    """Each click less the mean of its column, times sqrt(n / (n - 1)). A batch alone cannot tell that mean."""
    if n_subjects == 1:
        return np.full(clicks.shape, np.nan)
    n_rows, n_columns = clicks.shape
    column = np.tile(np.arange(n_columns, dtype=np.int32), n_rows)
    unwrapped = screen.unwrap(clicks.ravel(), column).reshape(clicks.shape)
    return (unwrapped - unwrapped.mean(axis=0)) * np.sqrt(n_subjects / (n_subjects - 1))


def _as_parquet(group: Group) -> bytes:
    buffer = io.BytesIO()
    group.to_frame().to_parquet(buffer, index=False)
    return buffer.getvalue()
