"""What a simulation plays: its sizes, its random streams, and the run of one agent."""

import functools
import zlib
from dataclasses import dataclass, replace
from enum import Flag, IntEnum, auto
from typing import NamedTuple

import numpy as np

from agents.base import track_of
from agents.rewards import Referee, Track
from cpenv import Signal, Task, TaskMix
from cpenv.utils.limits import MAX_TRIALS, whole
from evaluation.benchmark.entrants import AgentLike, build
from evaluation.benchmark.playing import respond_as_subjects
from evaluation.tables.group import Group

MAX_SIGNALS = 10_000_000
DEFAULT_TRIALS = 1000


class _Stream(IntEnum):
    """The two random streams of a seed."""

    SIGNALS = 0
    SUBJECTS = 1


class Measures(Flag):
    """What a benchmark measures beside the scores."""

    NONE = 0
    CURVES = auto()
    ADAPTATION = auto()
    TRAITS = auto()
    USUAL = CURVES | ADAPTATION


@dataclass(frozen=True)
class Design:
    """The sizes of a simulation in each condition, and its seed."""

    n_signals: int = 20
    n_subjects: int = 26
    n_trials: int = DEFAULT_TRIALS
    seed: int = 0
    mix_trials: int | None = None  # in place of `n_trials`, for a mix

    def __post_init__(self) -> None:
        whole("n_signals", self.n_signals, 1, MAX_SIGNALS)
        whole("n_trials", self.n_trials, 1, MAX_TRIALS)
        n_subjects = whole("n_subjects", self.n_subjects)
        whole("n_subjects * n_trials", n_subjects * self.n_trials, 1, MAX_TRIALS)
        whole("seed", self.seed, 0)

    def on(self, task: Task | TaskMix) -> "Design":
        """The design with the number of trials that this task gets."""
        if self.mix_trials and isinstance(task, TaskMix):
            return replace(self, n_trials=self.mix_trials)
        return self


class Answers(NamedTuple):
    clicks: np.ndarray  # a row for each subject, or one for them all if the agent is deterministic
    track: Track  # which is known only once the agent is built


@dataclass(frozen=True)
class Run:
    """One agent on some of one condition's signals."""

    name: str
    agent: AgentLike
    condition: str
    task: Task
    design: Design
    blocks: range  # the numbers of its signals
    believed: Task | None = None  # the task given to a spec, if not the true one
    training_seed: int | None = None  # its number among the agents under this name
    measures: Measures = Measures.USUAL  # in a benchmark
    keep_trials: bool = False  # in a benchmark, beside their sums

    @classmethod
    def without_agent(cls, condition: str, task: Task, design: Design, blocks: range) -> "Run":
        """A run that is only asked for its signals."""
        return cls(name="", agent=None, condition=condition, task=task, design=design, blocks=blocks)

    def signals(self) -> Group:
        """The trials of subject 0, yet without responses."""
        drawn = [draw_signal(self.task, self.condition, block, self.design) for block in self.blocks]
        n_trials = self.design.n_trials
        n_rows = len(drawn) * n_trials
        return Group(
            agent=self.name,
            condition=self.condition,
            task=self.task,
            subject=np.zeros(n_rows, int),
            block=np.repeat(self.blocks, n_trials),
            trial=np.tile(np.arange(n_trials), len(drawn)),
            stimulus=np.concatenate([signal.stimulus for signal in drawn]).astype(float),
            response=np.full(n_rows, np.nan),
            state=np.concatenate([signal.state for signal in drawn]),
            run_length=np.concatenate([signal.run_length for signal in drawn]),
        )

    def answer(self, signals: Group) -> Answers:
        """Build the agent, and let it play."""
        believed = self.task if self.believed is None else self.believed
        agent = build(self.agent, believed)
        clicks = respond_as_subjects(
            agent,
            name=self.name,
            stimuli=signals.split(signals.stimulus.astype(np.float32)),
            seeds_of=self.seeds_of,
            n_subjects=self.design.n_subjects,
            referee=Referee(self.task, signals.split(np.asarray(signals.state))),
        )
        return Answers(clicks, track_of(agent))

    def seeds_of(self, subject: int) -> list[int]:
        """The agent's seed for each block, when it plays as this subject."""
        return [subject_seed(self.design.seed, self.condition, block, subject) for block in self.blocks]

    def trials(self, signals: Group, answers: Answers) -> Group:
        """Every subject's trials, from the run's `signals` and `answers`."""
        n_subjects = self.design.n_subjects
        answered = answered_by_subjects(replace(signals, track=answers.track), answers.clicks, n_subjects)
        rewarded = answered.with_responses(signals.agent, answered.response)
        return rewarded.as_member(self.training_seed, n_subjects)

    def play(self) -> Group:
        """Draw the signals, and let every subject answer them."""
        signals = self.signals()
        return self.trials(signals, self.answer(signals))


def answered_by_subjects(signals: Group, clicks: np.ndarray, n_subjects: int) -> Group:
    """The trials of subjects who all saw `signals`, and made these rows of clicks, or this one row. No rewards."""
    n_rows = len(signals.trial)
    everyone = signals if n_subjects == 1 else repeated(signals, n_subjects)
    response = np.broadcast_to(clicks, (n_subjects, n_rows)).ravel()
    return replace(everyone, subject=np.repeat(np.arange(n_subjects), n_rows), response=response)


def repeated(group: Group, n_copies: int) -> Group:
    """So many copies of the group's trials, end to end."""
    rows = np.arange(len(group.trial))
    return group.select(np.tile(rows, n_copies))


def draw_signal(task: Task, condition: str, block: int, design: Design) -> Signal:
    """The signal that every agent and subject sees in this block."""
    sequence = _seed_sequence(design.seed, _Stream.SIGNALS, condition, block)
    return task.sample(design.n_trials, np.random.default_rng(sequence))


@functools.lru_cache(maxsize=10_000)  # each agent asks for the same ones
def subject_seed(seed: int, condition: str, block: int, subject: int) -> int:
    """The seed of an agent that plays this block as this subject."""
    sequence = _seed_sequence(seed, _Stream.SUBJECTS, condition, block, subject)
    (number,) = sequence.generate_state(1, np.uint64)
    return int(number)


def derived_seed(seed: int, purpose: str, number: int = 0) -> int:
    """An independent seed for each `purpose`, such as a subject's name, and each `number` within it."""
    return subject_seed(seed, condition=purpose, block=number, subject=0)


def _seed_sequence(seed: int, stream: _Stream, condition: str, *numbers: int) -> np.random.SeedSequence:
    """Keyed by name and not by position, so that a result does not depend on what else is in the run."""
    condition_key = zlib.crc32(condition.encode())
    return np.random.SeedSequence(seed, spawn_key=(int(stream), condition_key, *numbers))
