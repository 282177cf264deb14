"""One job of the benchmark: it reduces its trials to sums, so that memory stays flat."""

import base64
import functools
import io
import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from agents.rewards import Track
from cpenv import Screen, TaskMix
from evaluation.benchmark.design import Measures, Run, answered_by_subjects
from evaluation.measures.adaptation import adaptation_sums
from evaluation.measures.behaviour import curve_sums
from evaluation.measures.ceilings import Ceilings, ceilings_of
from evaluation.measures.intervals import Resample, units
from evaluation.measures.memory import by_trial_sums
from evaluation.measures.pairs import Thresholds
from evaluation.measures.performance import score_sums
from evaluation.resemblance.traits import trait_sums
from evaluation.running.store import ATTACHMENT
from evaluation.tables.group import Group

_TRIALS_PER_BATCH = 50_000  # so that a batch's arrays stay in the CPU's cache
_TRACK = "track"
_TRAITS_BY_SUBJECT = "traits_by_subject"


class SignalSums(NamedTuple):
    """Each measure's sums over subjects, or None if it was not measured. The first axis runs over signals."""

    scores: np.ndarray
    curves: np.ndarray | None = None
    adaptation: np.ndarray | None = None
    traits: np.ndarray | None = None
    by_trial: np.ndarray | None = None  # for a mix, unless the agent sees its reward

    def measured(self) -> dict[str, np.ndarray]:
        return {measure: sums for measure, sums in self._asdict().items() if sums is not None}


class RunSums(NamedTuple):
    """What is kept of some signals' trials."""

    track: Track
    by_signal: SignalSums
    traits_by_subject: np.ndarray | None = None  # sums over the signals, since an agent's trait is a mean over subjects

    def to_json(self) -> dict[str, Any]:
        arrays = self.by_signal.measured()
        if self.traits_by_subject is not None:
            arrays[_TRAITS_BY_SUBJECT] = self.traits_by_subject
        return {_TRACK: self.track.name} | {name: _as_text(sums) for name, sums in arrays.items()}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "RunSums":
        by_signal = {measure: _from_text(stored[measure]) for measure in SignalSums._fields if measure in stored}
        by_subject = _from_text(stored[_TRAITS_BY_SUBJECT]) if _TRAITS_BY_SUBJECT in stored else None
        return cls(Track[stored[_TRACK]], SignalSums(**by_signal), by_subject)


def play_and_sum(run: Run) -> dict[str, Any]:
    """The run's `RunSums` as a store keeps them, with its trials attached if it is to keep those."""
    without_agent = Run.without_agent(run.condition, run.task, run.design, run.blocks)
    signals = replace(_signals(without_agent), agent=run.name)
    answers = run.answer(signals)
    clicks, track = answers
    ceilings = _ceilings(without_agent, track)

    by_signal = _sum_over_subjects(run, signals, clicks, ceilings)
    if isinstance(run.task, TaskMix) and not track.sees_reward:
        by_signal = by_signal._replace(by_trial=by_trial_sums(signals, clicks, ceilings.optimal))
    by_subject = _traits_by_subject(run, signals, clicks) if Measures.TRAITS in run.measures else None
    result = RunSums(track, by_signal, by_subject).to_json()
    if run.keep_trials:
        result[ATTACHMENT] = _as_parquet(run.trials(signals, answers))
    return result


# These two are cached, since a worker's next jobs play other agents on the same signals.


@functools.lru_cache(maxsize=2)
def _signals(run: Run) -> Group:
    return run.signals()


@functools.lru_cache(maxsize=4)
def _ceilings(run: Run, track: Track) -> Ceilings:
    return ceilings_of(replace(_signals(run), track=track))


def _sum_over_subjects(run: Run, signals: Group, clicks: np.ndarray, ceilings: Ceilings) -> SignalSums:
    """The `clicks` have a row for each subject, or one row that stands for them all."""
    n_subjects = run.design.n_subjects
    deviations = _deviations(clicks, signals.task.screen, n_subjects)

    totals: dict[str, np.ndarray] = {}
    for batch in _batches(clicks):
        group = answered_by_subjects(signals, clicks[batch], len(batch))
        for_each_subject = Ceilings(*(np.tile(rewards, len(batch)) for rewards in ceilings))
        sums = _sums_of_batch(group, run.measures, for_each_subject, deviations[batch].ravel())
        for measure, array in sums.measured().items():
            totals[measure] = totals.get(measure, 0) + array

    subjects_per_row = n_subjects // len(clicks)
    return SignalSums(**{measure: subjects_per_row * total for measure, total in totals.items()})


def _sums_of_batch(group: Group, measures: Measures, ceilings: Ceilings, deviation: np.ndarray) -> SignalSums:
    sums = SignalSums(score_sums(group, Resample.BLOCK, ceilings))
    if Measures.CURVES in measures:
        sums = sums._replace(curves=curve_sums(group, Thresholds(), Resample.BLOCK, deviation=deviation))
    if Measures.ADAPTATION in measures:
        sums = sums._replace(adaptation=adaptation_sums(group, Resample.BLOCK))
    if Measures.TRAITS in measures:
        sums = sums._replace(traits=trait_sums(group, units(group, Resample.BLOCK)))
    return sums


def _traits_by_subject(run: Run, signals: Group, clicks: np.ndarray) -> np.ndarray:
    groups = (answered_by_subjects(signals, clicks[batch], len(batch)) for batch in _batches(clicks))
    by_row = np.concatenate([trait_sums(group, group.subject_number) for group in groups])
    subjects_per_row = run.design.n_subjects // len(clicks)
    return np.repeat(by_row, subjects_per_row, axis=0)


def _batches(clicks: np.ndarray) -> list[np.ndarray]:
    """The numbers of the rows in each."""
    n_batches = min(len(clicks), math.ceil(clicks.size / _TRIALS_PER_BATCH))
    return np.array_split(np.arange(len(clicks)), n_batches)


def _deviations(clicks: np.ndarray, screen: Screen, n_subjects: int) -> np.ndarray:
    """Each click less the mean of its column, times sqrt(n / (n - 1)). A batch alone cannot tell that mean."""
    if n_subjects == 1:
        return np.full(clicks.shape, np.nan)
    n_rows, n_columns = clicks.shape
    column = np.tile(np.arange(n_columns, dtype=np.int32), n_rows)
    unwrapped = screen.unwrap(clicks.ravel(), column).reshape(clicks.shape)
    return (unwrapped - unwrapped.mean(axis=0)) * np.sqrt(n_subjects / (n_subjects - 1))


def _as_text(array: np.ndarray) -> str:
    """JSON takes far longer over a list of numbers than over their bytes."""
    buffer = io.BytesIO()
    np.save(buffer, array, allow_pickle=False)
    return base64.b64encode(buffer.getvalue()).decode()


def _from_text(text: str) -> np.ndarray:
    return np.load(io.BytesIO(base64.b64decode(text)), allow_pickle=False)


def _as_parquet(group: Group) -> bytes:
    buffer = io.BytesIO()
    group.to_frame().to_parquet(buffer, index=False)
    return buffer.getvalue()
