"""What a simulation plays: its sizes, its random streams, and the run of one agent."""

import zlib
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cpenv import Signal, Task, TaskMix
from cpenv.utils.limits import MAX_TRIALS, whole
from evaluation.benchmark.entrants import build
from evaluation.benchmark.playing import respond_as_subjects
from evaluation.tables.group import Group

MAX_SIGNALS = 10_000_000
DEFAULT_TRIALS = 1000
_SIGNALS, _SUBJECTS = 0, 1  # the two random streams of a seed


@dataclass(frozen=True)
class Design:
    n_signals: int = 20
    n_subjects: int = 26
    n_trials: int = DEFAULT_TRIALS
    seed: int = 0
    mix_trials: int | None = None  # in place of `n_trials`, for a mix

    def __post_init__(self) -> None:
        whole("n_signals", self.n_signals, 1, MAX_SIGNALS)
        whole("n_trials", self.n_trials, 1, MAX_TRIALS)
        whole("n_subjects * n_trials", whole("n_subjects", self.n_subjects) * self.n_trials, 1, MAX_TRIALS)
        whole("seed", self.seed, 0)

    def on(self, task: object) -> "Design":
        return replace(self, n_trials=self.mix_trials) if self.mix_trials and isinstance(task, TaskMix) else self


@dataclass(frozen=True)
class Run:
    """One agent on some of one condition's signals."""

    name: str
    agent: Any  # a spec or an instance
    condition: str
    task: Task
    design: Design
    blocks: range
    believed: Task | None = None  # the task given to a spec, if not the true one
    training_seed: int | None = None  # its number among the agents under this name
    keep_trials: bool = False  # in a benchmark, beside their sums

    def signals(self) -> Group:
        """The trials of subject 0, yet without responses."""
        drawn = [draw_signal(self.task, self.condition, block, self.design) for block in self.blocks]
        hidden = {name: np.concatenate([getattr(own, name) for own in drawn]) for name in ("state", "run_length")}
        stimulus, n_trials = np.concatenate([own.stimulus for own in drawn]).astype(float), self.design.n_trials
        return Group(
            self.name,
            self.condition,
            self.task,
            subject=np.zeros(len(stimulus), int),
            block=np.repeat(self.blocks, n_trials),
            trial=np.tile(np.arange(n_trials), len(drawn)),
            stimulus=stimulus,
            response=np.full(len(stimulus), np.nan),
            **hidden,
        )

    def clicks(self, signals: Group) -> np.ndarray:
        """A row for each subject, or one for them all if the agent is deterministic."""
        agent = build(self.agent, self.believed or self.task)
        stimuli = signals.split(signals.stimulus.astype(np.float32))
        return respond_as_subjects(agent, self.name, stimuli, self.seeds_of, self.design.n_subjects, self.task)

    def seeds_of(self, subject: int) -> list[int]:
        return [subject_seed(self.design.seed, self.condition, block, subject) for block in self.blocks]

    def play(self) -> Group:
        signals = self.signals()
        return answered(signals, self.clicks(signals), self.design.n_subjects).as_member(
            self.training_seed, self.design.n_subjects
        )


def answered(signals: Group, clicks: np.ndarray, n_subjects: int) -> Group:
    """The trials of subjects who all saw `signals`, and made these rows of clicks, or this one row."""
    n_rows = len(signals.trial)
    everyone = signals if n_subjects == 1 else signals.select(np.tile(np.arange(n_rows), n_subjects))
    response = np.broadcast_to(clicks, (n_subjects, n_rows)).ravel()
    return replace(everyone, subject=np.repeat(np.arange(n_subjects), n_rows)).with_responses(signals.agent, response)


def draw_signal(task: Task, condition: str, block: int, design: Design) -> Signal:
    return task.sample(design.n_trials, np.random.default_rng(_stream(design.seed, _SIGNALS, condition, block)))


def subject_seed(seed: int, condition: str, block: int, subject: int) -> int:
    return int(_stream(seed, _SUBJECTS, condition, block, subject).generate_state(1, np.uint64)[0])


def _stream(seed: int, kind: int, condition: str, *numbers: int) -> np.random.SeedSequence:
    """Keyed by name and not by position, so that a result does not depend on what else is in the run."""
    return np.random.SeedSequence(seed, spawn_key=(kind, zlib.crc32(condition.encode()), *numbers))
