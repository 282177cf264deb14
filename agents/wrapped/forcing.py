"""Show wrappers every reward, state and throw of the dice, and find out whether a blind replay still agrees.

The probe's actions are fixed, and the replay has shown which clicks they come to. So a reward can be forced: the state
of each trial is put at a chosen distance from that trial's click. The stimuli stay those of the probe.
Where the policy sees its reward, the replay is paid the same rewards, so that only the state can tell the two apart.
"""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import Enum
from typing import NamedTuple

import numpy as np

from agents.wrapped.chance import loaded_dice
from agents.wrapped.envs import WrappedEnvs
from agents.wrapped.recordings import MIN_TRIALS, Candidate, Difference, Recording, record_episode, record_replay
from agents.wrapped.stand_ins import ResetOptions
from cpenv import Signal, Task, TaskMix

# The distances from the click to the state that earn each reward, in reward radii.
_FULL = 0.4
_PARTIAL = 1.5
_MISS = 3.0
_EACH_REWARD = (_FULL, _PARTIAL, _MISS)
_LONGEST_STREAK = 60
_NEARER = 0.8  # times any of those distances, it still earns the same
_N_RETHROWS = 3


class Cause(Enum):
    """What a wrapper uses that a replay lacks. Each value ends the sentence "a wrapper uses ..."."""

    REWARD = "the reward"
    STATE = "the hidden state"
    CHANCE = "chance, or something kept from an earlier episode"


class Mismatch(NamedTuple):
    difference: Difference
    cause: Cause | None  # None if the two differ whatever is forced


class _Episode(NamedTuple):
    """What to force in one episode."""

    offsets: np.ndarray  # of the state from each trial's click, in reward radii
    seed: int = 0  # of the run-lengths and the dice
    member: int = 0  # which task of a mix is played; -1 is the last


@dataclass(frozen=True)
class Comparison:
    """Real environments against the blind replay of a candidate."""

    candidate: Candidate
    envs: WrappedEnvs  # the real ones
    task: Task | TaskMix  # that of `envs`
    disposable: bool  # whether the generators of `envs` may be replaced
    exact: bool  # whether observations must agree to the last bit

    def first_mismatch(self, n_trials: int, n_short_episodes: int) -> Mismatch | None:
        """Play two episodes of up to `n_trials`, one more for each other task of a mix, and then the short ones."""
        n_known_clicks = min(n_trials, len(self.candidate.blind.clicks))
        for episode in self._episodes(n_known_clicks, n_short_episodes):
            blind = self._blind(episode)
            real = self._play(episode, blind)
            difference = self._difference(blind, real)
            if difference is not None:
                return Mismatch(difference, self._cause(episode, blind, real))
        return None

    def _episodes(self, n_trials: int, n_short_episodes: int) -> Iterator[_Episode]:
        yield _Episode(np.full(n_trials, _FULL))
        yield _Episode(_streaks(n_trials), seed=1)
        if isinstance(self.task, TaskMix):
            for member in range(1, len(self.task.tasks)):
                yield _Episode(_streaks(min(n_trials, MIN_TRIALS)), member=member)
        # A wrapper may throw its dice just once an episode, or mind the first reward alone.
        for seed in range(n_short_episodes):
            offset = _EACH_REWARD[seed % len(_EACH_REWARD)]
            yield _Episode(np.full(2, offset), seed=seed)

    def _cause(self, episode: _Episode, blind: Recording, real: Recording) -> Cause | None:
        """Why the `real` recording of this episode is not the `blind` one. Changes one thing at a time."""
        stack, probe, first_blind = self.candidate

        # Does anything change when nothing does, or only the dice?
        if self._differ(first_blind, record_replay(stack, probe)):
            return Cause.CHANCE
        for throw in range(1, _N_RETHROWS + 1):
            if self._differ(real, self._play(episode, blind, throw)):
                return Cause.CHANCE

        # This replay pays nothing. Do the two agree when the real environments pay nothing either?
        no_rewards = episode._replace(offsets=np.full(len(episode.offsets), _MISS))
        if not probe.sees_reward and not self._differ(blind, self._play(no_rewards, blind)):
            return Cause.REWARD

        # The same rewards, with the state nearer and on the other side, other run-lengths, and another task of a mix.
        other_state = _Episode(-_NEARER * episode.offsets, seed=episode.seed + 1, member=episode.member - 1)
        if self._differ(real, self._play(other_state, blind)):
            return Cause.STATE
        return None

    def _blind(self, episode: _Episode) -> Recording:
        """The replay that the episode should equal."""
        stack, probe, unpaid = self.candidate
        if not probe.sees_reward:
            return unpaid
        click = self.task.screen.low
        rewards = self.task.score(click, click + episode.offsets * self.task.reward.radius)
        return record_replay(stack, replace(probe.first(len(rewards)), rewards=rewards))

    def _play(self, episode: _Episode, blind: Recording, throw: int = 0) -> Recording:
        """Record the episode in the real environments. Each `throw` loads the dice in another way."""
        options: ResetOptions = {"signal": self._signal(episode, blind)}
        if isinstance(self.task, TaskMix):
            options["task"] = self.task.tasks[episode.member]
        rng = np.random.default_rng([episode.seed, throw])
        dice = loaded_dice(self.envs, rng) if self.disposable else contextlib.nullcontext()
        with dice:
            return record_episode(self.envs, self.candidate.probe, options)

    def _signal(self, episode: _Episode, blind: Recording) -> Signal:
        """The probe's stimuli over the forced states, and one more trial that is never played."""
        n_trials = min(len(episode.offsets), len(blind.clicks))  # a wrapper may have ended the replay sooner
        screen = self.task.screen
        clicks = screen.onto(blind.clicks[:n_trials])
        state = clicks + episode.offsets[:n_trials] * self.task.reward.radius
        if screen.circular:  # on a line it may stay off the screen: to clip it would change the reward
            state = screen.onto(state)
        return Signal(
            stimulus=self.candidate.probe.stimuli[: n_trials + 1],
            state=np.append(state, state[-1]),
            run_length=self.task.sample(n_trials + 1, seed=episode.seed).run_length,
        )

    def _difference(self, first: Recording, second: Recording) -> Difference | None:
        return first.difference(second, self.task.screen, exact=self.exact)

    def _differ(self, first: Recording, second: Recording) -> bool:
        return self._difference(first, second) is not None


def _streaks(n_trials: int) -> np.ndarray:
    """Offsets that earn each reward in a long streak, with a stretch of random rewards after each streak."""
    rng = np.random.default_rng(0)
    either_side = [_FULL, _PARTIAL, _MISS, -_FULL, -_PARTIAL, -_MISS]
    n_pieces_in_round = 2 * len(_EACH_REWARD)
    length = min(_LONGEST_STREAK, n_trials // n_pieces_in_round + 1)
    pieces: list[np.ndarray] = []
    while len(pieces) * length < n_trials:
        for offset in (_MISS, _PARTIAL, _FULL):
            pieces.append(np.full(length, offset))
            pieces.append(rng.choice(either_side, length))
    return np.concatenate(pieces)[:n_trials]
