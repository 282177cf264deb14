"""Record what a stack of wrappers makes of fixed stimuli and actions, and compare two such records."""

import copy
from dataclasses import dataclass
from enum import Enum
from typing import Any, NamedTuple

import numpy as np
from gymnasium.spaces import Discrete

from agents.learned.replay import Stack, action_masks, takes_masks
from agents.learned.stand_ins import ScriptedEnv, ScriptedVectorEnv
from agents.learned.vec_stacks import bottom_attribute, inner_envs
from cpenv import Screen, Task

MIN_TRIALS = 40
_TOLERANCE = 1e-5
_ROUNDING = 4 * float(np.finfo(np.float32).eps)


class Difference(Enum):
    OBSERVATIONS = "observations from the same stimuli"
    MASKS = "action masks from the same stimuli"
    STARTS = "episodes from the same trials"
    CLICKS = "clicks from the same actions"


class Trace(NamedTuple):
    """A row for each trial. `starts` and `masks` have no columns unless the policy is given them."""

    observations: np.ndarray
    starts: np.ndarray
    masks: np.ndarray
    clicks: np.ndarray

    def difference(self, other: "Trace", screen: Screen, exact: bool = False) -> Difference | None:
        """Over the trials that both have. Only traces from the same code can be held to `exact` observations."""
        n = min(len(self.observations), len(other.observations))
        tolerance = 0.0 if exact else self._tolerances()
        if not np.allclose(self.observations[:n], other.observations[:n], rtol=0, atol=tolerance, equal_nan=True):
            return Difference.OBSERVATIONS
        if not np.array_equal(self.masks[:n], other.masks[:n]):
            return Difference.MASKS
        if not np.array_equal(self.starts[:n], other.starts[:n]):
            return Difference.STARTS
        n = min(len(self.clicks), len(other.clicks))
        gaps = screen.difference(screen.onto(self.clicks[:n]), screen.onto(other.clicks[:n]))
        return None if (np.abs(gaps) <= _TOLERANCE * screen.width).all() else Difference.CLICKS

    def _tolerances(self) -> np.ndarray:
        """One for each feature, so that a large one does not hide a small one."""
        finite = np.where(np.isfinite(self.observations), self.observations, 0)
        return _TOLERANCE * np.ptp(finite, axis=0) + _ROUNDING * np.abs(finite).max(axis=0)


@dataclass(frozen=True)
class Probe:
    """Random actions, and one stimulus more. They owe nothing to what the policy would click."""

    stimuli: np.ndarray
    actions: np.ndarray
    recurrent: bool
    masked: bool

    @classmethod
    def of(cls, model: Any, task: Task, n_trials: int) -> "Probe":
        space = copy.deepcopy(model.action_space)
        space.seed(0)
        actions = np.array([space.sample() for _ in range(n_trials)])
        stimuli = task.sample(n_trials + 1, seed=0).stimulus
        return cls(stimuli, actions, hasattr(model.policy, "lstm_actor"), takes_masks(model.policy))


class _Recorder:
    """Follows the first environment of `venv`."""

    def __init__(self, venv: Any, probe: Probe) -> None:
        self._venv = venv
        self._probe = probe
        self._observations: list[np.ndarray] = []
        self._starts: list[list[bool]] = []
        self._masks: list[np.ndarray] = []
        self.clicks: list[float] = []

    def act(self, observations: Any, start: bool) -> np.ndarray:
        """Note what a policy would be given, and return the probe's next action for every environment."""
        action = self._probe.actions[len(self._observations)]
        masks = action_masks(self._venv) if self._probe.masked else None
        self._observations.append(_first_row(observations))
        self._starts.append([start] if self._probe.recurrent else [])
        self._masks.append(np.empty(0) if masks is None else masks[0])
        actions = np.repeat(action[None], self._venv.num_envs, axis=0)
        if masks is not None and isinstance(self._venv.action_space, Discrete):
            actions = np.array([_allowed(action, mask) for mask in masks])
        return actions

    def trace(self) -> Trace:
        return Trace(np.array(self._observations), np.array(self._starts), np.array(self._masks), np.array(self.clicks))


def replayed(stack: Stack, probe: Probe, online: bool = False, in_company: bool = False) -> Trace:
    """The probe as the agent would replay it: alone, or `in_company` of another signal."""
    rows = [probe.stimuli, probe.stimuli[::-1]] if in_company else [probe.stimuli]
    stimuli = np.stack(rows, axis=1)
    replay = stack.replay(len(rows))
    recorder = _Recorder(replay.venv, probe)
    observations, starts = replay.show(stimuli[0])
    for shown in stimuli[1:]:
        try:
            replay.actions = recorder.act(observations, starts[0])
            previewed = replay.preview() if online else None
            observations, starts = replay.show(shown)
        except Exception:
            # A wrapper may be built for shorter episodes. It will stop the agent on the same trial.
            if len(recorder.clicks) < MIN_TRIALS:
                raise
            break
        clicks = replay.clicks if previewed is None else previewed
        recorder.clicks.append(clicks[0])
    return recorder.trace()


def played(venv: Any, probe: Probe, options: dict[str, Any]) -> Trace:
    """The probe in real environments, after a reset with these `options`, until the signal or the episode ends."""
    envs = inner_envs(venv)
    if envs and isinstance(envs[0].unwrapped, ScriptedEnv | ScriptedVectorEnv):
        envs[0].unwrapped.script = options
    else:
        venv.set_options(options)
    recorder = _Recorder(venv, probe)
    observations = venv.reset()
    # The signal's last trial is left unplayed, so that no monitor logs an episode.
    for trial in range(len(options["signal"]) - 1):
        actions = recorder.act(observations, start=trial == 0)
        observations, _, ended, _ = venv.step(actions)
        if ended[0]:
            break
        recorder.clicks.append(np.ravel(bottom_attribute(venv, "clicks"))[0])
    return recorder.trace()


def _allowed(action: int, mask: np.ndarray) -> int:
    """A wrapper may refuse an action that it has masked."""
    choices = np.flatnonzero(mask)
    return choices[action % len(choices)] if len(choices) else action


def _first_row(observation: Any) -> np.ndarray:
    parts = [observation[key] for key in sorted(observation)] if isinstance(observation, dict) else [observation]
    return np.concatenate([np.ravel(part[0]) for part in parts]).astype(float)
