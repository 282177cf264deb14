"""Record what a stack of wrappers makes of fixed stimuli and actions, and compare two such recordings."""

import copy
from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

import numpy as np
from gymnasium.spaces import Discrete
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvObs

from agents.learned.vec_stacks import bottom_attribute, inner_envs
from agents.learned.wrapper_stack import WrapperStack
from agents.wrapped.replay import action_masks, takes_masks
from agents.wrapped.stand_ins import ResetOptions, ScriptedEnv, ScriptedVectorEnv
from cpenv import Screen, Task

MIN_TRIALS = 40  # that every replay must get through
_TOLERANCE = 1e-5  # as a share of a feature's range, or of the screen's width
_ROUNDING = 4 * float(np.finfo(np.float32).eps)  # as a share of a feature's size


@dataclass(frozen=True)
class Probe:
    """Random actions, and one stimulus more. They owe nothing to what the policy would click."""

    stimuli: np.ndarray
    actions: np.ndarray
    recurrent: bool  # whether the policy minds where episodes start
    masked: bool  # whether it is given action masks

    @classmethod
    def for_model(cls, model: BaseAlgorithm, task: Task, n_trials: int) -> "Probe":
        action_space = copy.deepcopy(model.action_space)  # the model's own must keep its generator
        action_space.seed(0)
        actions = np.array([action_space.sample() for _ in range(n_trials)])
        return cls(
            stimuli=task.sample(n_trials + 1, seed=0).stimulus,
            actions=actions,
            recurrent=hasattr(model.policy, "lstm_actor"),
            masked=takes_masks(model.policy),
        )


class Difference(Enum):
    """Where two recordings part. Each value ends a sentence such as "a replay would make other ..."."""

    OBSERVATIONS = "observations from the same stimuli"
    MASKS = "action masks from the same stimuli"
    STARTS = "episodes from the same trials"
    CLICKS = "clicks from the same actions"


class Recording(NamedTuple):
    """All that a policy would be given, and the clicks that the probe's actions came to. A row for each trial."""

    observations: np.ndarray  # each one flattened
    starts: np.ndarray  # empty unless the policy is recurrent
    masks: np.ndarray  # empty unless the policy takes masks and the wrappers give them
    clicks: np.ndarray  # in task units; one fewer if the last trial's step was not completed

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
        return None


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


def record_replay(stack: WrapperStack, probe: Probe, *, online: bool = False, in_company: bool = False) -> Recording:
    """The probe in blind environments, as the agent would replay it.

    With `online` the clicks are previewed, as in `act`. With `in_company` another signal is played beside the probe.
    """
    signals = [probe.stimuli]
    if in_company:
        signals.append(probe.stimuli[::-1])
    stimuli_by_trial = np.stack(signals, axis=1)
    replay = stack.replay(len(signals))
    recorder = _Recorder(replay.venv, probe)

    shown = replay.show(stimuli_by_trial[0])
    for next_stimuli in stimuli_by_trial[1:]:
        try:
            replay.actions = recorder.act(shown.observations, is_start=shown.episode_starts[0])
            if online:
                clicks = replay.preview()
                shown = replay.show(next_stimuli)
            else:
                shown = replay.show(next_stimuli)
                clicks = replay.clicks
        except Exception:
            # A wrapper may be built for shorter episodes. It will stop the agent on the same trial.
            if len(recorder.clicks) < MIN_TRIALS:
                raise
            break
        recorder.clicks.append(clicks[0])
    return recorder.recording()


def record_episode(venv: VecEnv, probe: Probe, options: ResetOptions) -> Recording:
    """The probe's actions in real environments, until the signal in `options` or the episode ends."""
    _set_reset_options(venv, options)
    recorder = _Recorder(venv, probe)
    observations = venv.reset()
    # The signal's last trial is left unplayed, so that no monitor logs an episode.
    n_trials = len(options["signal"]) - 1
    for trial in range(n_trials):
        actions = recorder.act(observations, is_start=trial == 0)
        observations, _, ended, _ = venv.step(actions)
        if ended[0]:
            break
        clicks = bottom_attribute(venv, "clicks")
        recorder.clicks.append(np.ravel(clicks)[0])
    return recorder.recording()


def _set_reset_options(venv: VecEnv, options: ResetOptions) -> None:
    """A scripted environment is given them directly. Any other must get them through its wrappers."""
    envs = inner_envs(venv)
    bottom = envs[0].unwrapped if envs else None
    if isinstance(bottom, ScriptedEnv | ScriptedVectorEnv):
        bottom.script = options
    else:
        venv.set_options(options)


class _Recorder:
    """Stands in for the policy: answers with the probe's actions, and notes what the first environment shows."""

    def __init__(self, venv: VecEnv, probe: Probe) -> None:
        self._venv = venv
        self._probe = probe
        self._observations: list[np.ndarray] = []
        self._starts: list[bool] = []
        self._masks: list[np.ndarray] = []
        self.clicks: list[float] = []  # for the caller to add, once each is known

    def act(self, observations: VecEnvObs, is_start: bool) -> np.ndarray:
        """Note what a policy would be given, and return the probe's next action for every environment."""
        trial = len(self._observations)
        masks = action_masks(self._venv) if self._probe.masked else None
        self._observations.append(_first_row(observations))
        if self._probe.recurrent:
            self._starts.append(is_start)
        if masks is not None:
            self._masks.append(masks[0])

        action = self._probe.actions[trial]
        if masks is not None and isinstance(self._venv.action_space, Discrete):
            return np.array([_allowed(action, mask) for mask in masks])
        return np.repeat(action[None], self._venv.num_envs, axis=0)

    def recording(self) -> Recording:
        return Recording(
            observations=np.array(self._observations),
            starts=np.array(self._starts),
            masks=np.array(self._masks),
            clicks=np.array(self.clicks),
        )


def _allowed(action: int, mask: np.ndarray) -> int:
    """Turn a random action into one that the mask allows, since a wrapper may refuse the others."""
    choices = np.flatnonzero(mask)
    if len(choices) == 0:
        return action
    return choices[action % len(choices)]


def _first_row(observations: VecEnvObs) -> np.ndarray:
    """The first environment's observation, as one flat array of floats."""
    if isinstance(observations, dict):
        return np.concatenate([_first_row(observations[key]) for key in sorted(observations)])
    return np.ravel(observations[0]).astype(float)
