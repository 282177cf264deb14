"""Show wrappers every reward, state and throw of the dice, and find out whether a blind replay still agrees."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum
from typing import Any, NamedTuple

import numpy as np

from agents.learned.chance import loaded_dice
from agents.learned.recordings import MIN_TRIALS, Difference, Probe, Trace, played, replayed
from agents.learned.replay import Stack
from cpenv import Signal, Task, TaskMix

# Distances from the click to the state, in reward radii.
_FULL, _PARTIAL, _MISS = 0.4, 1.5, 3.0
_LONGEST_STREAK = 60
_N_REPEATS = 3


class Cause(Enum):
    REWARD = "the reward"
    STATE = "the hidden state"
    CHANCE = "chance, or something kept from an earlier episode"


class Mismatch(NamedTuple):
    difference: Difference
    cause: Cause | None  # None if the two differ whatever is forced


class _Episode(NamedTuple):
    """The state is put where the replay is known to click, or at a chosen distance from there."""

    offsets: np.ndarray  # of the state from each click, in reward radii
    seed: int = 0  # of the run-lengths and the dice
    member: int = 0  # of a mix


@dataclass(frozen=True)
class Comparison:
    """Real environments against the blind replay of a stack."""

    venv: Any
    task: Task  # that of `venv`
    disposable: bool  # whether its generators may be replaced
    stack: Stack
    probe: Probe
    blind: Trace
    exact: bool

    def mismatch(self, n_trials: int, n_resets: int) -> Mismatch | None:
        """The first in two episodes of `n_trials`, and in `n_resets` short ones."""
        for episode in self._episodes(min(n_trials, len(self.blind.clicks)), n_resets):
            trace = self._play(episode)
            difference = self._difference(self.blind, trace)
            if difference is not None:
                return Mismatch(difference, self._cause(episode, trace))
        return None

    def _episodes(self, n_trials: int, n_resets: int) -> Iterator[_Episode]:
        yield _Episode(np.full(n_trials, _FULL))
        yield _Episode(_streaks(n_trials), seed=1)
        for member in range(1, len(self._members())):
            yield _Episode(_streaks(min(n_trials, MIN_TRIALS)), member=member)
        # A wrapper may throw its dice just once an episode, or mind the first reward alone.
        for seed in range(n_resets):
            offset = (_FULL, _PARTIAL, _MISS)[seed % 3]
            yield _Episode(np.full(2, offset), seed)

    def _cause(self, episode: _Episode, trace: Trace) -> Cause | None:
        """Change one thing at a time."""
        if self._difference(self.blind, replayed(self.stack, self.probe)):
            return Cause.CHANCE
        for dice in range(_N_REPEATS):
            if self._difference(trace, self._play(episode, dice)):
                return Cause.CHANCE
        same_rewards = _Episode(-episode.offsets, episode.seed + 1, episode.member - 1)
        if self._difference(trace, self._play(same_rewards)):
            return Cause.STATE
        no_rewards = episode._replace(offsets=np.full(len(episode.offsets), _MISS))
        if self._difference(self.blind, self._play(no_rewards)) is None:
            return Cause.REWARD
        return None

    def _play(self, episode: _Episode, dice: int | None = None) -> Trace:
        options: dict[str, Any] = {"signal": self._signal(episode)}
        if self._members():
            options["task"] = self._members()[episode.member]
        rng = np.random.default_rng([episode.seed, 0 if dice is None else dice + 1])
        with loaded_dice(self.venv, rng) if self.disposable else contextlib.nullcontext():
            return played(self.venv, self.probe, options)

    def _signal(self, episode: _Episode) -> Signal:
        n = len(episode.offsets)
        screen = self.task.screen
        state = screen.onto(self.blind.clicks[:n]) + episode.offsets * self.task.reward.radius
        if screen.circular:
            state = screen.onto(state)
        run_length = self.task.sample(n + 1, seed=episode.seed).run_length
        return Signal(self.probe.stimuli[: n + 1], np.append(state, state[-1]), run_length)

    def _members(self) -> tuple[Task, ...]:
        task: Any = self.task
        return tuple(task.tasks) if isinstance(task, TaskMix) else ()

    def _difference(self, first: Trace, second: Trace) -> Difference | None:
        return first.difference(second, self.task.screen, self.exact)


def _streaks(n_trials: int) -> np.ndarray:
    """Offsets that earn each reward, by turns at random and in long streaks."""
    rng = np.random.default_rng(0)
    length = min(_LONGEST_STREAK, n_trials // 6 + 1)
    pieces: list[np.ndarray] = []
    while len(pieces) * length < n_trials:
        for streak in (_MISS, _PARTIAL, _FULL):
            pieces.append(np.full(length, streak))
            pieces.append(rng.choice([_FULL, _PARTIAL, _MISS, -_FULL, -_PARTIAL, -_MISS], length))
    return np.concatenate(pieces)[:n_trials]
