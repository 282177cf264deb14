"""The two bridges to plain Stable-Baselines3: environments going in, and models coming out.

`import agents` loads this module. SB3 is optional and slow to import, so all that needs it is imported on first use.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import cloudpickle
import numpy as np
from gymnasium.vector import VectorEnv

from agents.batch import BatchAgent
from cpenv import Task
from cpenv.utils.extras import require

if TYPE_CHECKING:
    from agents.wrapped.replay import Replay


def to_sb3(env: VectorEnv) -> Any:
    """Adapt our vector environment to Stable-Baselines3.

    Args:
        env: One of cpenv's environments from `gymnasium.make_vec`, wrapped or not. It must be the native one, which
            is the default, and not that of `vectorization_mode="sync"` or `"async"`.

    Returns:
        An SB3 `VecEnv`, which logs episodes as `Monitor` does. Its sub-environments are one object, so they share
        their reset options, and `set_attr` and `env_method` reach them all at once.

    Raises:
        ImportError: If the extra `rl` is not installed.
        ValueError: If `env` is not the native vector environment.
    """
    require("rl", "agents.to_sb3")
    from agents.learned.vec_env import SB3VecEnv  # needs the extra

    return SB3VecEnv(env)


class _ReplayMemory(NamedTuple):
    """What an `SB3Agent` carries from one trial to the next."""

    replay: "Replay"
    policy_state: tuple[np.ndarray, ...] | None  # None at first, and always unless the policy is recurrent


class SB3Agent(BatchAgent):
    """A user's Stable-Baselines3 model. It takes its most likely action, and carries a recurrent policy's state.

    Signals are replayed through the model's own wrappers, which see no reward and no true state. The model is refused
    if its observations, action masks or clicks depend on either, or on chance. If it still has its training
    environment, that must map stimuli and clicks in the same way.

    Args:
        model: As trained, or from `load(path, env=training_env)`. Later training does not change the agent.
        task: The task of the training environment.
        name: The agent's name in tables. The default is "SB3" and the algorithm, such as "SB3 PPO".
        wrappers: The function that wrapped the Gymnasium environment, scalar or vector.
        vec_wrappers: The function that wrapped the vectorised environment, such as in `VecFrameStack`.
        normalization: A `VecNormalize` whose statistics to use, in place of any that the model has.
        normalized: Whether it trained on a normalised id. Needed only where nothing else tells.

    Raises:
        ValueError: If the model is refused, the wrappers do not give its spaces, or the statistics of its normaliser
            are missing.
        TypeError: If `task` is no task, or `normalization` is no `VecNormalize`.

    Warns:
        UserWarning: If the model has no open training environment against which to check the wrappers, or its
            `VecNormalize` or `NormalizeObservation` has seen fewer observations than half of the model's steps.
    """

    def __init__(
        self,
        model: Any,
        task: Task,
        name: str | None = None,
        *,
        wrappers: Callable | None = None,
        vec_wrappers: Callable | None = None,
        normalization: Any = None,
        normalized: bool | None = None,
    ) -> None:
        # These need the extra.
        from agents.learned.matching import matching_stack
        from agents.wrapped.replay import takes_masks

        super().__init__(task)
        self._stack = matching_stack(
            model,
            task,
            wrappers=wrappers,
            vec_wrappers=vec_wrappers,
            normalization=normalization,
            normalized=normalized,
        )
        # A snapshot, cut loose from the last gradient step, whose graph would make it impossible to copy.
        self._policy = cloudpickle.loads(cloudpickle.dumps(model.policy))
        self._masked = takes_masks(model.policy)
        self._name = name or f"SB3 {type(model).__name__}"

    def __str__(self) -> str:
        return self._name

    def step(self, stimuli: np.ndarray, memory: Any) -> tuple[np.ndarray, Any]:
        """Play one trial of n blocks, through the wrappers and the policy.

        Args:
            stimuli: A float32 array of shape (n, 1), in task units. Each row belongs to a block of its own.
            memory: What `step` returned on the trial before, which this call changes, or None on the first trial.

        Returns:
            The clicks in task units, of shape (n,), and the memory for the next trial.

        Raises:
            ValueError: If the wrappers count their steps or remember their actions, so that only `respond_many` can
                play them, or if they read a time limit and the block has outlasted it.
        """
        if memory is None:
            self._stack.check_online()
            memory = self._begin(len(stimuli))
        self._stack.check_length(memory.replay.n_shown + 1)
        memory = self._show_and_choose(stimuli[:, 0], memory)
        return memory.replay.preview(), memory

    def _respond_to_batch(self, stimuli: np.ndarray, pay: Any) -> np.ndarray:
        """With all the stimuli at hand no click need be previewed: it comes down when the next stimulus is shown."""
        n_blocks, n_trials = stimuli.shape
        self._stack.check_length(n_trials)
        # The last stimulus is shown twice, to bring down the last click.
        next_stimuli = np.column_stack([stimuli[:, 1:], stimuli[:, -1]])
        clicks = np.empty_like(stimuli)
        memory = self._show_and_choose(stimuli[:, 0], self._begin(n_blocks))
        for trial in range(n_trials):
            memory = self._show_and_choose(next_stimuli[:, trial], memory)
            clicks[:, trial] = memory.replay.clicks
        return clicks

    def _begin(self, n_blocks: int) -> _ReplayMemory:
        return _ReplayMemory(self._stack.replay(n_blocks), policy_state=None)

    def _show_and_choose(self, stimuli: np.ndarray, memory: _ReplayMemory) -> _ReplayMemory:
        """Show one stimulus of each block, and leave the policy's actions with the replay."""
        replay = memory.replay
        shown = replay.show(stimuli)
        masks = {"action_masks": replay.masks} if self._masked else {}
        replay.actions, policy_state = self._policy.predict(
            shown.observations, memory.policy_state, shown.episode_starts, deterministic=True, **masks
        )
        return _ReplayMemory(replay, policy_state)
