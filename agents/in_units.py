"""An agent for a given environment: its task, and its units."""

from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import SyncVectorEnv, VectorEnv
from numpy.typing import ArrayLike

from agents.base import Agent, as_block, as_number
from cpenv.envs.rules import Rules, Units
from cpenv.envs.stacks import refuse_remapping


def rules_of(env: gymnasium.Env | VectorEnv) -> Rules:
    """Our environment inside `env`, whose wrappers must leave observations and actions as they are."""
    refuse_remapping(env, "an agent needs the environment's own stimuli and clicks")
    innermost = env.unwrapped
    if isinstance(innermost, SyncVectorEnv):
        return _shared_rules(innermost)
    if not isinstance(innermost, Rules):
        raise TypeError(f"an agent needs a cpenv.Task, or one of cpenv's environments in this process, not {env}")
    return innermost


def refuse_summed_rewards(agent: Agent, rules: Rules) -> None:
    """A reward of 0 would be taken for a miss, where it is only not yet paid."""
    if agent.sees_reward and rules.reward_every != 1:
        raise ValueError(
            f"{agent} must be told the reward of each click, but with reward_every={rules.reward_every} this "
            "environment pays their sum. Make it with reward_every=1"
        )


def _shared_rules(envs: SyncVectorEnv) -> Rules:
    """Those of the first sub-environment, with whose task and units the others must agree."""
    first, *others = [rules_of(env) for env in envs.envs]
    for other in others:
        if other.task != first.task or other.normalized != first.normalized:
            raise ValueError("an agent believes in one task, but these environments differ")
    return first


class InUnits(Agent):
    """Sees and clicks in a normalised environment's units. Its other attributes are those of the `agent` inside."""

    def __init__(self, agent: Agent, units: Units) -> None:
        super().__init__(agent.task)
        self.agent = agent
        self.stochastic = agent.stochastic
        self.sees_reward = agent.sees_reward
        self._units = units

    def __str__(self) -> str:
        return str(self.agent)

    def __getattr__(self, name: str) -> Any:
        # A copy is asked for attributes before it has an `agent`, and must not then look for one without end.
        if name.startswith("_") or name == "agent":
            raise AttributeError(name)
        return getattr(self.agent, name)

    def reset(self, seed: int | None = None) -> None:
        self.agent.reset(seed)

    def act(self, observation: ArrayLike) -> np.ndarray:
        stimulus = self._in_task_units([as_number(observation, "an observation")])
        click = self.agent.act(stimulus)
        return self._normalized(click)

    def feedback(self, reward: float, *state: float) -> None:
        """`ToldState` takes the state too, in task units as the environment reveals it."""
        self.agent.feedback(reward, *state)

    def respond(self, stimulus: ArrayLike, seed: int | None = None) -> np.ndarray:
        clicks = self.agent.respond(self._in_task_units(stimulus), seed)
        return self._normalized(clicks)

    def beliefs(self, stimulus: ArrayLike, seed: int | None = None) -> np.ndarray:
        """`ModelAgent.beliefs`, for normalised stimuli."""
        beliefs_of = self.agent.beliefs  # type: ignore[attr-defined]  # not every agent has them
        stimuli = self._in_task_units(np.ravel(stimulus))
        return beliefs_of(stimuli.reshape(np.shape(stimulus)), seed)

    def _in_task_units(self, observations: ArrayLike) -> np.ndarray:
        block = as_block(observations)
        magnitudes = np.abs(block)
        if (magnitudes > 1).any():
            raise ValueError(f"{self} was made for a normalised environment, but sees {block[magnitudes.argmax()]:g}")
        return self._units.click(block).astype(np.float32)

    def _normalized(self, clicks: np.ndarray) -> np.ndarray:
        """One map serves stimuli and clicks alike."""
        return self._units.observe(clicks)
