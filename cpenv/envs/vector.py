"""Many copies of the environment, stepped as arrays."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.utils.seeding import np_random
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from cpenv.envs.rules import NOT_STARTED, Rules, TaskLike, as_objects
from cpenv.rendering import drawing
from cpenv.utils.compiling import compiled
from cpenv.utils.limits import MAX_TRIALS, MAX_VECTOR_TRIALS, one_of, whole

# Signals are drawn about this many trials at a time, so that the scratch arrays stay in the CPU's cache.
_TRIALS_PER_DRAW = 16_384


class ChangePointVectorEnv(Rules, VectorEnv):
    """`num_envs` of `ChangePointEnv`, of which number i equals the scalar one seeded with seed + i.

    It takes the same arguments, and two more. `max_episode_steps` cuts episodes short, as `TimeLimit`
    does. All episodes end together, and by `autoreset_mode` start again on the "NextStep" or the
    "SameStep". A replayed signal is shown in every sub-environment.
    """

    metadata = {  # noqa: RUF012
        "autoreset_mode": AutoresetMode.NEXT_STEP,
        "render_modes": ["rgb_array"],
        "render_fps": 4,
    }

    def __init__(
        self,
        num_envs: int = 1,
        task: TaskLike = "HD",
        n_trials: int = 1000,
        reveal_state: bool = False,
        reward_every: int = 1,
        normalized: bool = False,
        render_mode: str | None = None,
        max_episode_steps: int | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
    ) -> None:
        self._set_rules(task, n_trials, reveal_state, reward_every, normalized, render_mode)
        self.num_envs = whole("num_envs", num_envs)
        whole("num_envs * n_trials", self.num_envs * self.n_trials, 1, MAX_VECTOR_TRIALS)
        self.single_observation_space = self.units.observation_space()
        self.single_action_space = self.units.action_space()
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        limit = MAX_TRIALS if max_episode_steps in (None, -1) else max_episode_steps
        self._limit = whole("max_episode_steps", limit)
        mode = one_of("autoreset_mode", getattr(autoreset_mode, "value", autoreset_mode), ["NextStep", "SameStep"])
        self.metadata = self.metadata | {"autoreset_mode": AutoresetMode(mode)}
        self._same_step = mode == "SameStep"
        self._generators: list[Any] = [None] * self.num_envs
        self._allocate(0)
        self._trial = self._length = 0

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        signal, task, members = self._signal_to_replay(options), self._episode_task(options), np.full(self.num_envs, -1)
        self._seed(seed)
        length = self.n_trials if signal is None else len(signal)
        if len(self._stimulus) != length + 1:
            whole("num_envs * n_trials", self.num_envs * length, 1, MAX_VECTOR_TRIALS)
            self._allocate(length + 1)
        if signal is None:
            n_at_once = max(1, _TRIALS_PER_DRAW // length)
            for start in range(0, self.num_envs, n_at_once):
                envs = slice(start, start + n_at_once)
                drawn, members[envs] = task.draw_episodes(self._generators[envs], length + 1)
                self._store(envs, *drawn)
        else:
            arrays = (signal.stimulus, signal.state, signal.run_length)
            self._store(slice(None), *(np.append(values, values[-1])[None] for values in arrays))
        self._trial, self._length, self._playing = 0, min(length, self._limit), task
        self._member = self._members(task, members)
        self._unpaid = np.zeros(self.num_envs)
        self.clicks = np.full(self.num_envs, np.nan)
        return self._observation(), self._info(0)

    def step(self, actions: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, dict]:
        if not self._length:
            raise ResetNeeded(NOT_STARTED)
        n, trial = self.num_envs, self._trial
        if trial == self._length:
            observations, info = self.reset()
            return observations, np.zeros(n), np.zeros(n, bool), np.zeros(n, bool), info
        self._score(actions)
        self._trial += 1
        ended = self._trial == self._length
        rewards = np.zeros(n)
        if self._trial == len(self._stimulus) - 1 or self._trial % self.reward_every == 0:
            rewards, self._unpaid = self._unpaid, rewards
        observations, info = self._observation(), self._info(trial)
        if ended and self._same_step:
            final = self._masked(final_obs=as_objects(observations), final_info=info)
            observations, info = self.reset()
            info |= final
        return observations, rewards, np.zeros(n, bool), np.ones(n, bool) if ended else np.zeros(n, bool), info

    def render(self) -> Any:
        if self.render_mode is None:
            return None
        if not self._length:
            raise ResetNeeded(NOT_STARTED)
        trial = min(self._trial, self._length - 1)
        scenes = (
            drawing.Scene(
                stimulus=self._stimulus.item(trial, env),
                past_stimuli=self._stimulus[max(0, trial - drawing.N_FADING) : trial, env].tolist(),
                clicks=[click] if self._trial else [],
                state=self._state.item(trial, env) if self.reveal_state else None,
            )
            for env, click in enumerate(self.clicks)
        )
        return tuple(drawing.draw(self._playing, scene) for scene in scenes)

    def _seed(self, seed: int | Sequence[int | None] | None) -> None:
        seeds: Sequence[int | None]
        if seed is None:
            seeds = [None] * self.num_envs
        elif isinstance(seed, int | np.integer):
            seeds = range(seed, seed + self.num_envs)
        elif len(seeds := seed) != self.num_envs:
            raise ValueError(f"got {len(seeds)} seeds for {self.num_envs} environments")
        if len(given := [own for own in seeds if own is not None]):
            self._np_random, self._np_random_seed = np_random(int(given[0]))
        self._generators = [
            np_random(None if own_seed is None else int(own_seed))[0]
            if own_seed is not None or generator is None
            else generator
            for own_seed, generator in zip(seeds, self._generators, strict=True)
        ]

    def _allocate(self, n_rows: int) -> None:
        """A row for each trial, so that a step reads contiguous memory."""
        self._stimulus = np.empty((n_rows, self.num_envs), np.float32)
        self._state = np.empty((n_rows, self.num_envs))
        self._run_length = np.empty((self.num_envs, n_rows), np.int32)  # seldom read, so stored as drawn

    def _store(self, envs: slice, stimulus: np.ndarray, state: np.ndarray, run_length: np.ndarray) -> None:
        self._stimulus[:, envs], self._state[:, envs] = stimulus.T, state.T
        self._run_length[envs] = run_length

    def _info(self, trial: int) -> dict[str, Any]:
        if not self.reveal_state:
            return {}
        info = {"state": self._state[trial].copy(), "run_length": self._run_length[:, trial].astype(np.int64)}
        return self._masked(**info, **{} if self._member is None else {"task": self._member.copy()})

    def _masked(self, **info: Any) -> dict[str, Any]:
        return info | {f"_{name}": np.ones(self.num_envs, bool) for name in info}

    def _observation(self) -> np.ndarray:
        return self.units.observe(self._stimulus[self._trial, :, None])

    def _score(self, actions: np.ndarray) -> None:
        actions = np.asarray(actions)
        if actions.shape != (self.num_envs, 1) or actions.dtype.kind not in "fiu":
            raise ValueError(f"actions must be numbers of shape ({self.num_envs}, 1), not {actions.shape}")
        clicks = actions.astype(float).ravel()
        task, units = self._playing, self.units
        geometry = (units.centre, units.scale, float(task.screen.low), float(task.screen.high))
        payoff = (*task.reward_bounds, float(task.reward.partial))
        if not _add_points(clicks, self._state[self._trial], geometry, task.screen.circular, payoff, self._unpaid):
            raise ValueError(f"the action of environment {np.isfinite(clicks).argmin()} is NaN or infinite")
        self.clicks = clicks


@compiled
def _add_points(
    clicks: np.ndarray,
    states: np.ndarray,
    geometry: tuple[float, float, float, float],
    circular: bool,
    payoff: tuple[float, float, float],
    points: np.ndarray,
) -> bool:
    """Turn actions into clicks, in place, and add their rewards. Change nothing if one is NaN."""
    centre, scale, low, high = geometry
    inner, outer, partial = payoff
    n_missing = 0
    for env in range(len(clicks)):
        n_missing += np.isnan(clicks[env]) | (circular & np.isinf(clicks[env]))
    if n_missing:
        return False
    for env in range(len(clicks)):
        click = centre + scale * clicks[env]
        clicks[env] = low + (click - low) % (high - low) if circular else min(max(click, low), high)
        distance = abs(clicks[env] - states[env])
        distance = min(distance, high - low - distance) if circular else distance
        points[env] += 1.0 if distance <= inner else partial * (distance <= outer)
    return True
