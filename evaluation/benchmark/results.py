"""The sums of a benchmark's jobs, added up, and the tables that they give."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from agents.rewards import Track
from cpenv import Task
from evaluation.benchmark.design import Run
from evaluation.benchmark.sums import RunSums
from evaluation.measures.adaptation import adaptation_rows
from evaluation.measures.behaviour import Bins, curve_rows
from evaluation.measures.intervals import MAX_UNITS, resampled_with_seeds
from evaluation.measures.memory import by_trial_rows
from evaluation.measures.performance import ScoreTerms, score_row


class Tally:
    """The sums so far of the agents under one name, in one condition. Each is a list, by training seed."""

    def __init__(self, name: str, condition: str, task: Task, track: Track) -> None:
        self.name = name
        self.condition = condition
        self.task = task
        self.track = track
        self._by_signal: dict[str, dict[int | None, np.ndarray]] = {}  # by measure, and then by seed
        self._traits_by_subject: dict[int | None, np.ndarray] = {}

    def add(self, run: Run, sums: RunSums) -> None:
        seed = run.training_seed
        units = np.array(run.blocks) % MAX_UNITS
        n_units = min(run.design.n_signals, MAX_UNITS)
        for measure, array in sums.by_signal.measured().items():
            total_of = self._by_signal.setdefault(measure, {})
            if seed not in total_of:
                total_of[seed] = np.zeros((n_units, *array.shape[1:]))
            total_of[seed][units] += array
        if sums.traits_by_subject is not None:
            self._traits_by_subject[seed] = self._traits_by_subject.get(seed, 0) + sums.traits_by_subject

    @property
    def n_units(self) -> int:
        """How many signals the intervals resample."""
        return len(self.by_signal("scores")[0])

    def by_signal(self, measure: str) -> list[np.ndarray]:
        """Of a field of `SignalSums`. Empty if that was not measured."""
        return list(self._by_signal.get(measure, {}).values())

    def resampled_scores(self) -> dict[str, np.ndarray]:
        """Each of `ScoreTerms.means`: the estimate, and then its value in each resample."""
        return ScoreTerms(*resampled_with_seeds(self.by_signal("scores")).T).means()

    def traits_by_subject(self) -> list[np.ndarray]:
        return list(self._traits_by_subject.values())


@dataclass
class Results:
    """The benchmark's tables, each made when it is first asked for. Most are as the functions of their names give."""

    tallies: list[Tally]  # of the agents that did not fail
    failures: dict[str, str] = field(default_factory=dict)  # a message, by the agent's name

    @cached_property
    def scores(self) -> pd.DataFrame:
        rows = [
            score_row(tally.name, tally.condition, tally.track, *tally.by_signal("scores")) for tally in self.tallies
        ]
        return pd.DataFrame(rows)

    @cached_property
    def curves(self) -> pd.DataFrame:
        frames = [
            curve_rows(tally.name, tally.condition, *tally.by_signal("curves"), bins=Bins.of(tally.task))
            for tally in self.tallies
            if tally.by_signal("curves")  # as they are not for a bound that nobody listed
        ]
        return pd.concat(frames, ignore_index=True)

    @cached_property
    def adaptation(self) -> pd.DataFrame:
        frames = [
            adaptation_rows(tally.name, tally.condition, tally.task, *tally.by_signal("adaptation"))
            for tally in self.tallies
            if tally.by_signal("adaptation")
        ]
        return pd.concat(frames, ignore_index=True)

    @cached_property
    def by_trial(self) -> pd.DataFrame:
        """The share within an episode, for mixes."""
        rows = []
        for tally in self.tallies:
            rows += by_trial_rows(tally.name, tally.condition, *tally.by_signal("by_trial"))
        return pd.DataFrame(rows)

    @cached_property
    def track_of(self) -> dict[str, Track]:
        """By the agent's name."""
        return {tally.name: tally.track for tally in self.tallies}

    def by_agent(self) -> dict[str, dict[str, Tally]]:
        """Each agent's tallies, by condition."""
        tallies_of: dict[str, dict[str, Tally]] = {}
        for tally in self.tallies:
            tallies_of.setdefault(tally.name, {})[tally.condition] = tally
        return tallies_of
