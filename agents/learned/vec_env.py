"""The native vector environment, as Stable-Baselines3 expects one."""

import time
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import iterate
from stable_baselines3.common.vec_env import VecEnv

from cpenv.envs.rules import Rules
from cpenv.envs.stacks import layers


class SB3VecEnv(VecEnv):
    """Adapt `gymnasium.make_vec(...)`, wrapped or not, to SB3's `VecEnv`.

    SB3 resets on the step that ends an episode, and finds that episode's last observation in
    `info["terminal_observation"]`. All sub-environments are one object, which owns their attributes.
    """

    def __init__(self, env: VectorEnv) -> None:
        if not isinstance(env, VectorEnv) or not isinstance(env.unwrapped, Rules):
            raise ValueError("to_sb3 needs the native vector environment, from gymnasium.make_vec")
        self.env, self._start_time = env, time.time()
        super().__init__(env.num_envs, env.single_observation_space, env.single_action_space)

    def reset(self) -> Any:
        first = self._options[0]
        if any(options != first for options in self._options):
            raise ValueError("all sub-environments must be given the same reset options")
        seeds: Any = self._seeds
        observations, info = self.env.reset(seed=seeds, options=first)
        self._begin(info)
        self._reset_seeds()
        self._reset_options()
        return observations

    def set_options(self, options: Any = None) -> None:
        """SB3 would copy them for each sub-environment, and copies of a signal are not equal."""
        self._options = list(options) if isinstance(options, list) else [options or {}] * self.num_envs

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions

    def step_wait(self) -> tuple[Any, np.ndarray, np.ndarray, list[dict[str, Any]]]:
        observations, rewards, _, truncated, info = self.env.step(self._actions)
        infos, ended = self._split(info), bool(truncated[0])
        self._returns += rewards
        self._length += 1
        if ended:
            observations, infos = self._end(observations, infos)
        for own in infos:
            own["TimeLimit.truncated"] = ended
        return observations, rewards.astype(np.float32), truncated, infos

    def _begin(self, info: Any) -> None:
        self.reset_infos = self._split(info)
        self._returns, self._length = np.zeros(self.num_envs), 0

    def _end(self, observations: Any, infos: list[dict[str, Any]]) -> tuple[Any, list[dict[str, Any]]]:
        """Note each episode as SB3's `Monitor` would, and begin the next."""
        fresh: Any
        if self.env.metadata["autoreset_mode"] == AutoresetMode.SAME_STEP:
            last, fresh = [own.pop("final_obs") for own in infos], infos
            infos = [
                own.pop("final_info") | ({"episode": own.pop("episode")} if "episode" in own else {}) for own in fresh
            ]
        else:
            last = list(iterate(self.env.observation_space, observations))
            observations, fresh = self.env.reset()
        seconds = round(time.time() - self._start_time, 6)
        for own, observation, points in zip(infos, last, self._returns.tolist(), strict=True):
            own["terminal_observation"] = observation
            own.setdefault("episode", {"r": points, "l": self._length, "t": seconds})
        self._begin(fresh)
        return observations, infos

    def _split(self, info: Any) -> list[dict[str, Any]]:
        """From Gymnasium's dict of arrays, nested and masked, to a dict for each sub-environment."""
        if isinstance(info, list):
            return info
        infos: list[dict[str, Any]] = [{} for _ in range(self.num_envs)]
        for name, values in info.items():
            if not (name.startswith("_") and name[1:] in info):
                each = self._split(values) if isinstance(values, dict) else values
                shared = not isinstance(each, np.ndarray | list | tuple)
                for index in np.flatnonzero(info.get(f"_{name}", np.ones(self.num_envs))):
                    infos[index][name] = each if shared else each[index]
        return infos

    def close(self) -> None:
        self.env.close()

    def get_images(self) -> Any:
        return self.env.render()

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        name = f"single_{attr_name}" if attr_name in ("observation_space", "action_space") else attr_name
        return [getattr(self._owner(name), name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        self._require_all(indices)
        setattr(self._owner(attr_name), attr_name, value)

    def env_method(self, method_name: str, *args: Any, indices: Any = None, **kwargs: Any) -> list[Any]:
        self._require_all(indices)
        return [getattr(self._owner(method_name), method_name)(*args, **kwargs)] * self.num_envs

    def env_is_wrapped(self, wrapper_class: type, indices: Any = None) -> list[bool]:
        wrapped = any(isinstance(layer, wrapper_class) for layer in list(layers(self.env))[:-1])
        return [wrapped for _ in self._get_indices(indices)]

    def _owner(self, name: str) -> Any:
        """The outermost layer that has this attribute."""
        return next((layer for layer in layers(self.env) if hasattr(layer, name)), self.env)

    def _require_all(self, indices: Any) -> None:
        if len(set(self._get_indices(indices))) != self.num_envs:
            raise ValueError("the sub-environments are one object: leave `indices` out")
