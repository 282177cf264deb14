"""An agent for a given environment: its task, and its units."""

from typing import Any

import numpy as np
from gymnasium.vector import SyncVectorEnv
from numpy.typing import ArrayLike

from agents.base import Agent, as_block, as_number
from cpenv.envs.rules import Rules, Units
from cpenv.envs.stacks import refuse_remapping


def rules_of(env: Any) -> Rules:
    """Our environment inside `env`, whose wrappers must leave observations and actions as they are."""
    refuse_remapping(env, "an agent needs the environment's own stimuli and clicks")
    if isinstance(env.unwrapped, SyncVectorEnv):
        first, *others = map(rules_of, env.unwrapped.envs)
        if any((own.task, own.normalized) != (first.task, first.normalized) for own in others):
            raise ValueError("an agent believes in one task, but these environments differ")
        return first
    if not isinstance(env.unwrapped, Rules):
        raise TypeError(f"an agent needs a cpenv.Task, or one of cpenv's environments in this process, not {env}")
    return env.unwrapped


class InUnits(Agent):
    """Sees and clicks in a normalised environment's units. Its other attributes are those of the `agent` inside."""

    def __init__(self, agent: Agent, units: Units) -> None:
        super().__init__(agent.task)
        self.agent, self._units, self.stochastic = agent, units, agent.stochastic

    def __str__(self) -> str:
        return str(self.agent)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name == "agent":
            raise AttributeError(name)
        return getattr(self.agent, name)

    def reset(self, seed: int | None = None) -> None:
        self.agent.reset(seed)

    def act(self, observation: ArrayLike) -> np.ndarray:
        return self._units.observe(self.agent.act(self._stimuli([as_number(observation, "an observation")])))

    def respond(self, stimulus: ArrayLike, seed: int | None = None) -> np.ndarray:
        return self._units.observe(self.agent.respond(self._stimuli(stimulus), seed))

    def beliefs(self, stimulus: ArrayLike, seed: int | None = None) -> np.ndarray:
        agent: Any = self.agent
        return agent.beliefs(self._stimuli(np.ravel(stimulus)).reshape(np.shape(stimulus)), seed)

    def _stimuli(self, observations: ArrayLike) -> np.ndarray:
        block = as_block(observations)
        if (np.abs(block) > 1).any():
            raise ValueError(
                f"{self} was made for a normalised environment, but sees {block[np.abs(block).argmax()]:g}"
            )
        return self._units.click(block).astype(np.float32)
