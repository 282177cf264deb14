"""The native vector environment, as Stable-Baselines3 expects one."""

from typing import Any

import numpy as np
from gymnasium.vector import VectorEnv
from stable_baselines3.common.vec_env import VecEnv

from cpenv.envs.rules import Rules


class SB3VecEnv(VecEnv):
    """Adapt `gymnasium.make_vec(...)`, wrapped or not, to SB3's `VecEnv`.

    SB3 resets on the step that ends an episode, and finds that episode's last observation in
    `info["terminal_observation"]`. All sub-environments are one object, which owns their attributes.
    """

    def __init__(self, env: VectorEnv) -> None:
        if not isinstance(env, VectorEnv) or not isinstance(env.unwrapped, Rules):
            raise ValueError("SB3VecEnv needs the native vector environment, from gymnasium.make_vec")
        self.env = env
        super().__init__(env.num_envs, env.single_observation_space, env.single_action_space)

    def reset(self) -> np.ndarray:
        if any(options.get("signal") is not self._options[0].get("signal") for options in self._options):
            raise ValueError("all sub-environments must be given the same reset options")
        seeds: Any = self._seeds
        observations, _ = self.env.reset(seed=seeds, options=self._options[0])
        self._reset_seeds()
        self._reset_options()
        return observations

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions

    def step_wait(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[dict[str, Any]]]:
        observations, rewards, _, truncated, info = self.env.step(self._actions)
        ended = bool(truncated[0])
        infos: list[dict[str, Any]] = [{"TimeLimit.truncated": ended} for _ in range(self.num_envs)]
        extras = {name: values for name, values in info.items() if not name.startswith("_")}
        if ended:
            extras["terminal_observation"] = observations
            observations, _ = self.env.reset()
        for name, values in extras.items():
            for own_info, value in zip(infos, values, strict=True):
                own_info[name] = value
        return observations, rewards.astype(np.float32), truncated, infos

    def close(self) -> None:
        self.env.close()

    def get_images(self) -> Any:
        return self.env.render()

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        return [getattr(self.env.unwrapped, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        self._require_all(indices)
        setattr(self.env.unwrapped, attr_name, value)

    def env_method(self, method_name: str, *args: Any, indices: Any = None, **kwargs: Any) -> list[Any]:
        self._require_all(indices)
        return [getattr(self.env.unwrapped, method_name)(*args, **kwargs)] * self.num_envs

    def env_is_wrapped(self, wrapper_class: type, indices: Any = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]

    def _require_all(self, indices: Any) -> None:
        if len(set(self._get_indices(indices))) != self.num_envs:
            raise ValueError("the sub-environments are one object: leave `indices` out")
