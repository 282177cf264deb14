"""The two bridges to plain Stable-Baselines3: environments going in, and models coming out."""

from collections.abc import Callable
from typing import Any

import cloudpickle
import numpy as np

from agents.batch import BatchAgent
from cpenv import Task
from cpenv.utils.extras import require


def to_sb3(env: Any) -> Any:
    """Adapt `env`, from `gymnasium.make_vec` and wrapped or not, to SB3's `VecEnv`."""
    require("rl", "agents.to_sb3")
    from agents.learned.vec_env import SB3VecEnv

    return SB3VecEnv(env)


class SB3Agent(BatchAgent):
    """A user's Stable-Baselines3 model. It takes its most likely action, and carries a recurrent policy's state.

    Signals are replayed through the model's own wrappers, which see no reward and no true state. The model is refused
    if its observations, action masks or clicks depend on either, or on chance. If it still has its training
    environment, that must map stimuli and clicks in the same way.

    Args:
        model: As trained, or from `load(path, env=training_env)`. Later training does not change the agent.
        task: The task of the training environment.
        name: In tables.
        wrappers: The function that wrapped the Gymnasium environment, scalar or vector.
        vec_wrappers: The function that wrapped the vectorised environment, such as in `VecFrameStack`.
        normalization: A `VecNormalize` whose statistics to use, if the model has none of its own.
        normalized: Whether it trained on a normalised id. Needed only where nothing else tells.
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
        from agents.learned.matching import matching_stack
        from agents.learned.replay import takes_masks

        super().__init__(task)
        self._stack = matching_stack(model, task, wrappers, vec_wrappers, normalization, normalized)
        # A snapshot, cut loose from the last gradient step, whose graph would make it impossible to copy.
        self._policy = cloudpickle.loads(cloudpickle.dumps(model.policy))
        self._masked = takes_masks(model.policy)
        self._name = name or f"SB3 {type(model).__name__}"

    def __str__(self) -> str:
        return self._name

    def step(self, stimuli: np.ndarray, memory: Any) -> tuple[np.ndarray, Any]:
        replay, state = (self._stack.replay(len(stimuli), online=True), None) if memory is None else memory
        self._stack.check_length(replay.n_shown + 1)
        state = self._act(replay, stimuli[:, 0], state)
        return replay.preview(), (replay, state)

    def _respond_to_batch(self, stimuli: np.ndarray) -> np.ndarray:
        self._stack.check_length(stimuli.shape[1])
        replay = self._stack.replay(len(stimuli))
        clicks = np.empty_like(stimuli)
        state = None
        for trial, shown in enumerate([*stimuli.T, stimuli[:, -1]]):
            state = self._act(replay, shown, state)
            if trial:
                clicks[:, trial - 1] = replay.clicks
        return clicks

    def _act(self, replay: Any, stimuli: np.ndarray, state: Any) -> Any:
        observations, starts = replay.show(stimuli)
        masks = {"action_masks": replay.masks} if self._masked else {}
        replay.actions, state = self._policy.predict(observations, state, starts, deterministic=True, **masks)
        return state
