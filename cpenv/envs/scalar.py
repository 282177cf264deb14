"""The task as a Gymnasium environment."""

import math
from typing import TYPE_CHECKING, Any

import gymnasium
import numpy as np
from gymnasium.error import ResetNeeded

from cpenv.envs.rules import NOT_STARTED, Rules, TaskLike
from cpenv.rendering import drawing
from cpenv.tasks.base import NO_MEMBER

if TYPE_CHECKING:
    from cpenv.rendering.window import Window


class _Integer(int):
    """TorchRL needs a dtype, which `int` lacks, and JSON needs an `int`, which `np.int64` is not."""

    dtype = np.dtype(np.int64)


class ChangePointEnv(Rules, gymnasium.Env[np.ndarray, np.ndarray]):
    """Track a hidden point that jumps now and then, from noisy stimuli around it.

    ## Spaces
    The observation is the stimulus and the action is the click: float32 boxes of shape (1,), in
    task units. If `normalized`, one affine map takes both to [-1, 1].
    A click off a line is clipped, and one off a circle wraps.

    ## Reward
    That of the task, against the state behind the stimulus just seen.

    ## Start
    `reset(seed=...)` draws a signal, which no click can alter. `reset(options={"signal": signal})`
    replays one, whole, and `options={"task": task}` plays one episode of another task.

    ## End
    The last trial sets `truncated`. Its observation is the stimulus that would have come next, or
    in a replay the last one again.

    ## Arguments
    - `task`: a `Task`, its dict, or a preset's name.
    - `n_trials`: the length of a drawn episode.
    - `reveal_state`: put the `state` and `run_length` of the trial just scored in `info`, and draw the state.
      At a reset they are the first trial's. For a mix, `task` numbers the episode's member.
    - `reward_every`: pay the points earned so far only on every n-th trial, and on the last.
    - `render_mode`: "rgb_array", or "human" with the extra `play`.
    """

    metadata = {"render_modes": ["rgb_array", "human"], "render_fps": 4}  # noqa: RUF012

    def __init__(
        self,
        task: TaskLike = "HD",
        n_trials: int = 1000,
        reveal_state: bool = False,
        reward_every: int = 1,
        normalized: bool = False,
        render_mode: str | None = None,
    ) -> None:
        self._set_rules(task, n_trials, reveal_state, reward_every, normalized, render_mode)
        self.observation_space = self.units.observation_space()
        self.action_space = self.units.action_space()
        self._trial = 0
        self._length = 0  # of the episode; 0 before the first
        self._window: Window | None = None

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        """Begin an episode.

        Args:
            seed: Sets this episode's signal and those after it. With None, the generator goes on from where it was.
            options: May hold a "signal" to replay, or a "task" to play for this episode alone.

        Returns:
            The first observation, and an info that is empty unless `reveal_state` is set.
        """
        replayed = self._signal_to_replay(options)
        task = self._episode_task(options)
        super().reset(seed=seed)
        # There is one more stimulus than there are trials, since the last step returns an observation too.
        if replayed is None:
            drawn, members = task.draw_episodes([self.np_random], self.n_trials + 1)
            self._stimulus = drawn.stimulus[0]
            self._state = drawn.state[0]
            self._run_length = drawn.run_length[0]
        else:
            members = np.array([NO_MEMBER])
            self._stimulus = np.append(replayed.stimulus, replayed.stimulus[-1])
            self._state = replayed.state.copy()
            self._run_length = replayed.run_length.copy()
        self._playing = task
        self._member = self._members(task, members)
        self._observations = self.units.observe(self._stimulus)[:, None]
        self._trial = 0
        self._length = len(self._stimulus) - 1
        self._unpaid = 0.0
        self._click: float | None = None
        if self.render_mode == "human":
            self.render()
        return self._observations[0].copy(), self._info(0)

    def step(self, action: np.ndarray) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        """Score a click, and show the next stimulus.

        Args:
            action: The click, in an array of shape (1,).

        Returns:
            The observation, the reward, `terminated`, which is never true, `truncated`, which is true on the last
            trial, and the info.

        Raises:
            ValueError: If the action has another shape, is NaN, or is infinite on a circle.
            gymnasium.error.ResetNeeded: Before the first reset, or after the last trial.
        """
        trial = self._trial
        if trial == self._length:
            raise ResetNeeded("the episode has ended: call reset()" if trial else NOT_STARTED)
        click = self._read_click(action)
        self._click = click
        # Task.score for one click, in plain Python: NumPy would take several times the whole step.
        task = self._playing
        inner, outer = task.reward_bounds
        distance = abs(task.screen.difference(click, self._state.item(trial)))
        if distance <= inner:
            self._unpaid += 1.0
        elif distance <= outer:
            self._unpaid += task.reward.partial

        self._trial = trial + 1
        truncated = self._trial == self._length
        reward = 0.0
        if truncated or self._trial % self.reward_every == 0:
            reward = self._unpaid
            self._unpaid = 0.0
        info = self._info(trial) if self.reveal_state else {}
        if self.render_mode == "human":
            self.render()
        return self._observations[trial + 1].copy(), reward, False, truncated, info

    def _info(self, trial: int) -> dict[str, Any]:
        """Numbers with a dtype, under the same keys at a reset and a step, as recorders of trajectories need."""
        if not self.reveal_state:
            return {}
        info = {"state": self._state[trial], "run_length": _Integer(self._run_length[trial])}
        if self._member is not None:
            info["task"] = _Integer(self._member[0])
        return info

    @property
    def clicks(self) -> np.ndarray:
        """The last click, in task units, in an array of shape (1,). NaN before an episode's first."""
        return np.array([self._click], float)

    def _read_click(self, action: np.ndarray) -> float:
        """The action as a position on the screen, in task units."""
        action = np.asarray(action)
        if action.shape != (1,) or action.dtype.kind not in "fiu":
            raise ValueError(f"an action must be one number in an array of shape (1,), not {action!r}")
        click = self.units.centre + self.units.scale * action.item()
        if math.isnan(click):
            raise ValueError("the action is NaN")
        screen = self._playing.screen
        if not screen.circular:
            return min(max(click, screen.low), screen.high)
        if math.isinf(click):
            raise ValueError("the action is infinite, which is no place on a circle")
        return screen.low + (click - screen.low) % screen.width

    def render(self) -> Any:
        """Draw the current stimulus, a few before it, and the last click.

        Returns:
            In the mode "rgb_array", the picture, of shape (240, 1280, 3). Otherwise None.
        """
        if self.render_mode is None:
            gymnasium.logger.warn("render() needs a render_mode: pass one to gymnasium.make")
            return None
        if not self._length:
            raise ResetNeeded(NOT_STARTED)
        trial = min(self._trial, self._length - 1)
        scene = drawing.Scene(
            stimulus=self._stimulus.item(trial),
            past_stimuli=self._stimulus[max(0, trial - drawing.N_FADING) : trial].tolist(),
            clicks=[] if self._click is None else [self._click],
            state=self._state.item(trial) if self.reveal_state else None,
        )
        picture = drawing.draw(self._playing, scene)
        if self.render_mode == "rgb_array":
            return picture
        if self._window is None:
            from cpenv.rendering import window  # needs the extra `play`

            self._window = window.Window()
        self._window.play_frame(picture, self.metadata["render_fps"])
        return None

    def close(self) -> None:
        """Close the window, if one is open."""
        if self._window is not None:
            self._window.close()
            self._window = None

    def __getstate__(self) -> dict[str, Any]:
        """A window cannot be pickled, so a copy opens its own."""
        return {**self.__dict__, "_window": None}
