"""Many copies of the environment, stepped as arrays."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.utils.seeding import np_random
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from cpenv.envs.rules import NOT_STARTED, Rules, TaskLike, as_objects
from cpenv.envs.vector_loops import Scorekeeper, store_as_columns
from cpenv.rendering import drawing
from cpenv.tasks.base import NO_MEMBER
from cpenv.tasks.signal import Signal
from cpenv.tasks.task import Task
from cpenv.utils.alignment import aligned_zeros
from cpenv.utils.limits import MAX_TRIALS, MAX_VECTOR_TRIALS, one_of, whole

# Signals are drawn about this many trials at a time, so that the scratch arrays stay in the CPU's cache.
_TRIALS_PER_DRAW = 32_768


class ChangePointVectorEnv(Rules, VectorEnv):
    """`num_envs` of `ChangePointEnv`, of which number i equals the scalar one seeded with seed + i.

    All episodes end together. A replayed signal is shown in every sub-environment.

    Args:
        num_envs: How many sub-environments there are.
        task: As for `ChangePointEnv`, and so are the next five.
        n_trials: The length of an episode.
        reveal_state: Whether `info` holds the hidden state and its run-length.
        reward_every: Rewards are summed, and paid once in so many trials.
        normalized: Whether observations and actions run from -1 to 1.
        render_mode: None or "rgb_array".
        max_episode_steps: Cuts episodes short, as `TimeLimit` does.
        autoreset_mode: Whether the next episodes begin on the "NextStep" or the "SameStep".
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
        mode_name = getattr(autoreset_mode, "value", autoreset_mode)
        self._autoreset_mode = AutoresetMode(one_of("autoreset_mode", mode_name, ["NextStep", "SameStep"]))
        self.metadata = self.metadata | {"autoreset_mode": self._autoreset_mode}
        self._generators: list[Any] = [None] * self.num_envs
        self._allocate(0)
        self._trial = 0
        self._length = 0  # of this episode; 0 before the first

    @property
    def autoreset_mode(self) -> AutoresetMode:
        """As in `metadata`. Gymnasium's own vector environments have this too, and TorchRL looks for it."""
        return self._autoreset_mode

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        """Begin an episode in every sub-environment.

        Args:
            seed: That of the first, which the others count up from; or one for each, where None goes on unseeded.
            options: A "signal" to replay, or a "task" for this episode alone.

        Returns:
            The first stimuli, of shape (num_envs, 1), and `info`.
        """
        signal = self._signal_to_replay(options)
        task = self._episode_task(options)
        self._seed(seed)
        length = self.n_trials if signal is None else len(signal)
        n_rows = length + 1  # the last step returns an observation too
        if len(self._stimulus) != n_rows:
            whole("num_envs * n_trials", self.num_envs * length, 1, MAX_VECTOR_TRIALS)
            self._allocate(n_rows)
        members = self._draw(task, n_rows) if signal is None else self._replay(signal)
        self._member = self._members(task, members)
        self._playing = task
        self._scorekeeper = Scorekeeper(task, self.units, self.num_envs)
        self._trial = 0
        self._length = min(length, self._limit)
        self.clicks = np.full(self.num_envs, np.nan)
        return self._observation(), self._info(0)

    def step(self, actions: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, dict]:
        """Click once in every sub-environment.

        Args:
            actions: The clicks, of shape (num_envs, 1).

        Returns:
            The next stimuli, the rewards, `terminated`, which is never true, `truncated` and `info`.
        """
        if self._length == 0:
            raise ResetNeeded(NOT_STARTED)
        terminated = np.zeros(self.num_envs, bool)
        truncated = np.zeros(self.num_envs, bool)
        if self._trial == self._length:  # the last step ended the episodes
            observations, info = self.reset()
            return observations, np.zeros(self.num_envs), terminated, truncated, info

        self.clicks = self._scorekeeper.score(self._checked(actions), self._state[self._trial])
        info = self._info(self._trial)
        self._trial += 1
        rewards = self._pay()
        observations = self._observation()
        if self._trial == self._length:
            truncated[:] = True
            if self._autoreset_mode is AutoresetMode.SAME_STEP:
                final = self._with_masks({"final_obs": as_objects(observations), "final_info": info})
                observations, info = self.reset()
                info |= final
        return observations, rewards, terminated, truncated, info

    def render(self) -> Any:
        """Draw the present trial.

        Returns:
            An RGB picture for each sub-environment, or None without a `render_mode`.
        """
        if self.render_mode is None:
            return None
        if self._length == 0:
            raise ResetNeeded(NOT_STARTED)
        return tuple(drawing.draw(self._playing, self._scene(env)) for env in range(self.num_envs))

    def _scene(self, env: int) -> drawing.Scene:
        trial = min(self._trial, self._length - 1)
        oldest_shown = max(0, trial - drawing.N_FADING)
        return drawing.Scene(
            stimulus=self._stimulus.item(trial, env),
            past_stimuli=self._stimulus[oldest_shown:trial, env].tolist(),
            clicks=[self.clicks[env]] if self._trial > 0 else [],
            state=self._state.item(trial, env) if self.reveal_state else None,
        )

    def _seed(self, seed: int | Sequence[int | None] | None) -> None:
        seeds = self._seed_for_each(seed)
        first_seed = next((env_seed for env_seed in seeds if env_seed is not None), None)
        if first_seed is not None:
            self._np_random, self._np_random_seed = np_random(int(first_seed))
        generators = list(self._generators)  # a bad seed leaves them all as they were
        for env, env_seed in enumerate(seeds):
            if env_seed is not None:
                generators[env], _ = np_random(int(env_seed))
            elif generators[env] is None:
                generators[env], _ = np_random()
        self._generators = generators

    def _seed_for_each(self, seed: int | Sequence[int | None] | None) -> Sequence[int | None]:
        if seed is None:
            return [None] * self.num_envs
        if isinstance(seed, int | np.integer):
            return range(seed, seed + self.num_envs)
        if len(seed) != self.num_envs:
            raise ValueError(f"got {len(seed)} seeds for {self.num_envs} environments")
        return seed

    def _allocate(self, n_rows: int) -> None:
        """A row for each trial, so that a step reads contiguous memory."""
        self._stimulus = aligned_zeros(n_rows, self.num_envs, dtype=np.float32)
        self._state = aligned_zeros(n_rows, self.num_envs)
        self._run_length = np.empty((self.num_envs, n_rows), np.int32)  # seldom read, so stored as drawn

    def _draw(self, task: Task, n_rows: int) -> np.ndarray:
        """Store a new signal for each sub-environment. Returns the member of a mix that each came from."""
        members = np.empty(self.num_envs, np.int64)
        n_at_once = max(1, _TRIALS_PER_DRAW // n_rows)
        for first_env in range(0, self.num_envs, n_at_once):
            envs = slice(first_env, first_env + n_at_once)
            signals, members[envs] = task.draw_episodes(self._generators[envs], n_rows)
            store_as_columns(signals.stimulus, self._stimulus, first_env)
            store_as_columns(signals.state, self._state, first_env)
            self._run_length[envs] = signals.run_length
        return members

    def _replay(self, signal: Signal) -> np.ndarray:
        """`_draw`, with this signal for all. Its last trial fills the extra row."""
        self._stimulus[:] = np.pad(signal.stimulus, (0, 1), "edge")[:, None]
        self._state[:] = np.pad(signal.state, (0, 1), "edge")[:, None]
        self._run_length[:] = np.pad(signal.run_length, (0, 1), "edge")
        return np.full(self.num_envs, NO_MEMBER)

    def _checked(self, actions: np.ndarray) -> np.ndarray:
        actions = np.asarray(actions)
        if actions.shape != (self.num_envs, 1) or actions.dtype.kind not in "fiu":
            raise ValueError(
                f"actions must be numbers of shape ({self.num_envs}, 1), not {actions.dtype} of shape {actions.shape}"
            )
        return actions

    def _pay(self) -> np.ndarray:
        """The points that are due after this many trials: all that are unpaid, or none."""
        signal_ended = self._trial == len(self._stimulus) - 1
        if signal_ended or self._trial % self.reward_every == 0:
            return self._scorekeeper.pay()
        return np.zeros(self.num_envs)

    def _observation(self) -> np.ndarray:
        return self.units.observe(self._stimulus[self._trial, :, None])

    def _info(self, trial: int) -> dict[str, Any]:
        if not self.reveal_state:
            return {}
        info = {"state": self._state[trial].copy(), "run_length": self._run_length[:, trial].astype(np.int64)}
        if self._member is not None:
            info["task"] = self._member.copy()
        return self._with_masks(info)

    def _with_masks(self, info: dict[str, Any]) -> dict[str, Any]:
        """Gymnasium wants, for each key, the sub-environments that have it."""
        return info | {f"_{name}": np.ones(self.num_envs, bool) for name in info}
