"""The two bridges to plain Stable-Baselines3: environments going in, and models coming out.

`import agents` loads this module. SB3 is optional and slow to import, so all that needs it is imported on first use.
"""

from collections.abc import Callable
from typing import Any

import cloudpickle
from gymnasium.vector import VectorEnv

from agents.wrapped.agent import WrappedAgent
from agents.wrapped.replay import Replay, Shown
from cpenv import Task
from cpenv.utils.extras import require
from cpenv.utils.limits import flag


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


class SB3Agent(WrappedAgent):
    """A user's Stable-Baselines3 model. It takes its most likely action, and carries a recurrent policy's state.

    It plays in its own wrappers, as a `PolicyAgent` does. The model is refused if its observations, action masks or
    clicks depend on the state, on chance, or without `sees_reward` on the reward. If it still has its training
    environment, that must map stimuli and clicks in the same way.

    Args:
        model: As trained, or from `load(path, env=training_env)`. Later training does not change the agent.
        task: The task of the training environment.
        name: The agent's name in tables. The default is "SB3" and the algorithm, such as "SB3 PPO".
        wrappers: The function that wrapped the Gymnasium environment, scalar or vector.
        vec_wrappers: The function that wrapped the vectorised environment, such as in `VecFrameStack`.
        normalization: A `VecNormalize` whose statistics to use, in place of any that the model has.
        normalized: Whether it trained on a normalised id. Needed only where nothing else tells.
        sees_reward: Whether the wrappers are paid the true rewards, summed by the `reward_every` of the training
            environment. The agent is then ranked on a track of its own.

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
        sees_reward: bool = False,
    ) -> None:
        # These need the extra.
        from agents.learned.matching import matching_stack
        from agents.learned.sb3_envs import takes_masks

        super().__init__(task)
        flag("sees_reward", sees_reward)
        self.sees_reward = sees_reward
        self._accepted = matching_stack(
            model,
            task,
            wrappers=wrappers,
            vec_wrappers=vec_wrappers,
            normalization=normalization,
            normalized=normalized,
            sees_reward=sees_reward,
        )
        # A snapshot, cut loose from the last gradient step, whose graph would make it impossible to copy.
        self._policy = cloudpickle.loads(cloudpickle.dumps(model.policy))
        self._masked = takes_masks(model.policy)
        self._name = name or f"SB3 {type(model).__name__}"

    def _choose(self, shown: Shown, replay: Replay, policy_memory: Any) -> tuple[Any, Any]:
        masks = {"action_masks": replay.envs.masks()} if self._masked else {}
        return self._policy.predict(
            shown.observations, policy_memory, shown.episode_starts, deterministic=True, **masks
        )
