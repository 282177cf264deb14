"""Record what a stack of wrappers makes of fixed stimuli and actions, and compare two such recordings."""

import copy
from dataclasses import dataclass, replace
from enum import Enum
from typing import Any, NamedTuple

import numpy as np
from gymnasium.spaces import Discrete, Space

from agents.base import as_array
from agents.wrapped.envs import EpisodeEnded, WrappedEnvs, as_batch
from agents.wrapped.replay import Preview
from agents.wrapped.stack import Stack
from agents.wrapped.stand_ins import ResetOptions, paying
from cpenv import Screen, Task

MIN_TRIALS = 40  # that every replay must get through
_TOLERANCE = 1e-5  # as a share of a feature's range, or of the screen's width
_ROUNDING = 4 * float(np.finfo(np.float32).eps)  # as a share of a feature's size


@dataclass(frozen=True)
class Probe:
    """Fixed actions, and one stimulus more. The actions do not answer to what the wrappers show."""

    stimuli: np.ndarray
    actions: list[Any]
    sees_reward: bool
    rewards: np.ndarray  # that a replay pays for the actions: random ones, or zeros unless the policy sees them
    recurrent: bool = False  # whether the policy minds where episodes start
    masked: bool = False  # whether it is given action masks
    minds_ends: bool = False  # whether the user's own loop stops where a wrapper ends the episode

    @classmethod
    def drawn(cls, action_space: Space, task: Task, n_trials: int, sees_reward: bool) -> "Probe":
        action_space = copy.deepcopy(action_space)  # the user's own must keep its generator
        action_space.seed(0)
        actions = [action_space.sample() for _ in range(n_trials)]
        stimuli = task.sample(n_trials + 1, seed=0).stimulus
        return cls(stimuli, actions, sees_reward, _random_rewards(task, n_trials, sees_reward))

    def with_trials(self, stimuli: np.ndarray, actions: list[Any], task: Task) -> "Probe":
        rewards = _random_rewards(task, len(actions), self.sees_reward)
        return replace(self, stimuli=stimuli, actions=actions, rewards=rewards)

    def first(self, n_trials: int) -> "Probe":
        """Only so many of its trials."""
        stimuli = self.stimuli[: n_trials + 1]
        return replace(self, stimuli=stimuli, actions=self.actions[:n_trials], rewards=self.rewards[:n_trials])


def _random_rewards(task: Task, n_trials: int, sees_reward: bool) -> np.ndarray:
    levels = [0.0, task.reward.partial, 1.0] if sees_reward else [0.0]
    return np.random.default_rng(0).choice(levels, n_trials)


class Difference(Enum):
    """Where two recordings part. Each value ends a sentence such as "a replay would make other ..."."""

    OBSERVATIONS = "observations from the same stimuli"
    MASKS = "action masks from the same stimuli"
    STARTS = "episodes from the same trials"
    ENDS = "ends of episodes"
    CLICKS = "clicks from the same actions"


class Recording(NamedTuple):
    """All that a policy would be given, and the clicks that the probe's actions came to. A row for each trial."""

    observations: np.ndarray  # each one flattened
    starts: np.ndarray  # empty unless the policy is recurrent
    masks: np.ndarray  # empty unless the policy takes masks and the wrappers give them
    clicks: np.ndarray  # in task units; one fewer if the last trial's step was not completed
    ends: np.ndarray  # whether each step ended the episode; empty unless the probe minds that

    def difference(self, other: "Recording", screen: Screen, *, exact: bool = False) -> Difference | None:
        """Over the trials that both have. Only recordings of the same code can be held to `exact` observations."""
        tolerance = 0.0 if exact else _tolerances(self.observations)
        n_trials = min(len(self.observations), len(other.observations))
        both = slice(n_trials)
        if not np.allclose(self.observations[both], other.observations[both], rtol=0, atol=tolerance, equal_nan=True):
            return Difference.OBSERVATIONS
        if not np.array_equal(self.masks[both], other.masks[both]):
            return Difference.MASKS
        if not np.array_equal(self.starts[both], other.starts[both]):
            return Difference.STARTS
        if not _same_clicks(self.clicks, other.clicks, screen):
            return Difference.CLICKS
        n_steps = min(len(self.ends), len(other.ends))
        if not np.array_equal(self.ends[:n_steps], other.ends[:n_steps]):
            return Difference.ENDS
        return None


class Candidate(NamedTuple):
    """A stack that runs."""

    stack: Stack
    probe: Probe
    blind: Recording  # of the probe, in the stack's replay

    def difference(self, other: Recording) -> Difference | None:
        """How another recording of the probe differs from the blind one."""
        return self.blind.difference(other, self.stack.options.task.screen)


def _tolerances(observations: np.ndarray) -> np.ndarray:
    """One for each feature, so that a large one does not hide a small one."""
    finite = np.where(np.isfinite(observations), observations, 0)
    ranges = np.ptp(finite, axis=0)
    sizes = np.abs(finite).max(axis=0)
    return _TOLERANCE * ranges + _ROUNDING * sizes


def _same_clicks(first: np.ndarray, second: np.ndarray, screen: Screen) -> bool:
    """Whether they land on the same places of the screen, over the trials that both have."""
    n_trials = min(len(first), len(second))
    gaps = screen.difference(screen.onto(first[:n_trials]), screen.onto(second[:n_trials]))
    return bool((np.abs(gaps) <= _TOLERANCE * screen.width).all())


def record_replay(stack: Stack, probe: Probe, *, preview: Preview | None = None, in_company: bool = False) -> Recording:
    """The probe in blind environments, as the agent would replay it.

    With a `preview` the clicks are found as in `act`. With `in_company` another signal is played beside the probe.
    """
    stimuli_by_trial = _with_company(probe.stimuli) if in_company else probe.stimuli[:, None]
    rewards_by_trial = _with_company(probe.rewards) if in_company else probe.rewards[:, None]
    replay = stack.replay(n_signals=stimuli_by_trial.shape[1])
    recorder = _Recorder(replay.envs, probe)

    shown = replay.show(stimuli_by_trial[0])
    for next_stimuli, rewards in zip(stimuli_by_trial[1:], rewards_by_trial, strict=True):
        try:
            replay.actions = recorder.act(shown.observations, is_start=shown.episode_starts[0])
            previewed = None if preview is None else replay.preview(preview)
            shown = replay.show(next_stimuli, paying(rewards))
        except Exception as error:
            # A wrapper may be built for shorter episodes. It will stop the agent on the same trial.
            if len(recorder.clicks) < MIN_TRIALS and not isinstance(error, EpisodeEnded):
                raise
            break
        clicks = replay.clicks if previewed is None else previewed
        recorder.clicks.append(clicks[0])
        recorder.ends.append(shown.episode_starts[0])
    return recorder.recording()


def _with_company(by_trial: np.ndarray) -> np.ndarray:
    return np.column_stack([by_trial, by_trial[::-1]])


def record_episode(envs: WrappedEnvs, probe: Probe, options: ResetOptions) -> Recording:
    """The probe's actions in real environments, until the signal in `options` or the episode ends."""
    envs.script(options)
    recorder = _Recorder(envs, probe)
    observations = envs.reset()
    # The signal's last trial is left unplayed, so that no monitor logs an episode.
    n_trials = len(options["signal"]) - 1
    for trial in range(n_trials):
        actions = recorder.act(observations, is_start=trial == 0)
        observations, ended = envs.step(actions)
        recorder.ends.append(ended[0])
        if ended[0]:
            break
        clicks = envs.bottom_attribute("clicks")
        recorder.clicks.append(np.ravel(clicks)[0])
    return recorder.recording()


class _Recorder:
    """Stands in for the policy: answers with the probe's actions, and notes what the first environment shows."""

    def __init__(self, envs: WrappedEnvs, probe: Probe) -> None:
        self._envs = envs
        self._probe = probe
        self._observations: list[np.ndarray] = []
        self._starts: list[bool] = []
        self._masks: list[np.ndarray] = []
        # For the caller to add, once each is known.
        self.clicks: list[float] = []
        self.ends: list[bool] = []

    def act(self, observations: Any, is_start: bool) -> Any:
        """Note what a policy would be given, and return the probe's next action for every environment."""
        trial = len(self._observations)
        masks = self._envs.masks() if self._probe.masked else None
        self._observations.append(_first_row(observations))
        if self._probe.recurrent:
            self._starts.append(is_start)
        if masks is not None:
            self._masks.append(masks[0])

        action = self._probe.actions[trial]
        if masks is not None and isinstance(self._envs.action_space, Discrete):
            return np.array([_allowed(action, mask) for mask in masks])
        return as_batch(self._envs.action_space, [action] * self._envs.num_envs)

    def recording(self) -> Recording:
        return Recording(
            observations=np.array(self._observations),
            starts=np.array(self._starts),
            masks=np.array(self._masks),
            clicks=np.array(self.clicks),
            ends=np.array(self.ends if self._probe.minds_ends else []),
        )


def _allowed(action: int, mask: np.ndarray) -> int:
    """Turn a random action into one that the mask allows, since a wrapper may refuse the others."""
    choices = np.flatnonzero(mask)
    if len(choices) == 0 or action in choices:
        return action
    return choices[action % len(choices)]


def _first_row(observations: Any) -> np.ndarray:
    """The first environment's observation, as one flat array of floats."""
    if isinstance(observations, dict):
        return np.concatenate([_first_row(observations[key]) for key in sorted(observations)])
    if isinstance(observations, tuple):
        return np.concatenate([_first_row(part) for part in observations])
    return np.ravel(as_array(observations)[0]).astype(float)
