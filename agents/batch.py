"""Policies that step many blocks at once, in any framework."""

import functools
import inspect
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from agents.base import (
    Agent,
    as_array,
    as_block,
    as_number,
    check_turn_for_feedback,
    check_turn_to_act,
    no_feedback_method,
    refuse_without_rewards,
)
from agents.rewards import Referee

# An environment and an agent given the same seed must not draw the same numbers.
_BATCH_STREAM = (0xBA7C4,)

Pay = Callable[[int, slice, np.ndarray], np.ndarray]  # from a trial's number, some blocks and their clicks, to rewards


class BatchAgent(Agent):
    """A policy in PyTorch, JAX or NumPy, which plays many blocks at once. Write `step`; the rest follows.

    Args:
        task: The task that the policy is for. Stimuli and clicks are in its units.

    Attributes:
        stochastic: False, so the policy is taken as deterministic. If it is not, set this to True, and draw from `rng`.
        rng: The generator for the policy's random draws. `reset` and `respond_many` seed it.
        sees_reward: False. Set it to True and write `feedback`, to be told the reward of each click.

    >>> import cpenv
    >>> class Halfway(BatchAgent):
    ...     def step(self, stimuli, memory):
    ...         clicks = stimuli if memory is None else (stimuli + memory) / 2
    ...         return clicks, clicks
    >>> Halfway(cpenv.snowball("HD")).respond([100, 110]).tolist()
    [100.0, 105.0]
    """

    stochastic = False
    rng: np.random.Generator
    _memory: Any = None  # of the block that `act` is playing
    _awaits_reward = False  # for the last click of `act`

    def __init_subclass__(cls) -> None:
        """A subclass's `feedback` need not know that `act` has a memory."""
        super().__init_subclass__()
        feedback = inspect.getattr_static(cls, "feedback")
        is_written = feedback is not BatchAgent.feedback and inspect.isfunction(feedback)
        if is_written and not hasattr(feedback, "serves_act"):
            cls.feedback = _also_serving_act(feedback)  # type: ignore[method-assign]

    def step(self, stimuli: np.ndarray, memory: Any) -> tuple[Any, Any]:
        """Play one trial of n blocks.

        Args:
            stimuli: A float32 array of shape (n, 1), in task units. Each row belongs to a block of its own.
            memory: What `step` returned on the trial before, or None on the first trial.

        Returns:
            A tuple of the clicks and the memory for the next trial, which may be anything. The clicks are finite and
            in task units, in an array or a tensor of shape (n, 1) or (n,).
        """
        raise NotImplementedError(f"{type(self).__name__} needs a method step(self, stimuli, memory)")

    def feedback(self, rewards: Any, memory: Any = None) -> Any:
        """Be told what the clicks of the last `step` earned, if the agent `sees_reward`.

        After `act`, call it with that one reward alone, as for any other agent.

        Args:
            rewards: A float32 array of shape (n,).
            memory: What `step` returned.

        Returns:
            The memory for the next `step`.
        """
        raise NotImplementedError(no_feedback_method(self, "feedback(self, rewards, memory)"))

    def reset(self, seed: int | None = None) -> None:
        """Forget the memory, for a new block.

        Args:
            seed: Of `rng`. With None its stream goes on, or if it has none yet begins at random.
        """
        self._memory = None
        self._awaits_reward = False
        if seed is not None or not hasattr(self, "rng"):
            self.rng = _generator([seed])

    def act(self, observation: ArrayLike) -> np.ndarray:
        """See one stimulus, and click: a `step` of one block, whose memory the agent keeps until `reset`.

        Args:
            observation: The stimulus: one number, alone or in an array.

        Returns:
            The click, as a float32 array of shape (1,).

        Raises:
            ValueError: If the observation is not one finite number, or `step` does not return what it should. Also
                if the agent `sees_reward`, and has not been told that of its last click.
        """
        check_turn_to_act(self, awaits_reward=self._awaits_reward)
        if not hasattr(self, "rng"):  # it has never been reset
            self.reset()
        stimulus = as_number(observation, "an observation")
        batch_of_one = np.full((1, 1), stimulus, np.float32)
        clicks, self._memory = self._checked_step(batch_of_one, self._memory)
        self._awaits_reward = self.sees_reward
        return clicks

    def respond_many(self, stimuli: Sequence[np.ndarray], seeds: Sequence[int]) -> list[np.ndarray]:
        """Play several blocks side by side, with one `step` for each trial.

        Args:
            stimuli: The stimuli of each block. A short block sees its last stimulus again until the longest ends.
            seeds: One for each block. Together they seed `rng`, from which all the blocks draw.

        Returns:
            The clicks of each block, as a float32 array of that block's length.

        Raises:
            ValueError: If a block is not a row of finite numbers, or `step` does not return what it should. Also
                if the agent `sees_reward`, since stimuli alone do not tell the rewards.
        """
        refuse_without_rewards(self, "respond_many")
        return self._respond_side_by_side(stimuli, seeds, pay=None)

    def _respond_for_rewards(
        self, stimuli: Sequence[np.ndarray], seeds: Sequence[int], referee: Referee
    ) -> list[np.ndarray]:
        states = _side_by_side(referee.states)

        def pay(trial: int, blocks: slice, clicks: np.ndarray) -> np.ndarray:
            recorded = clicks.astype(np.float32)  # those are the ones that are scored
            return referee.task.score(recorded, states[blocks, trial])

        return self._respond_side_by_side(stimuli, seeds, pay)

    def _respond_side_by_side(
        self, stimuli: Sequence[np.ndarray], seeds: Sequence[int], pay: Pay | None
    ) -> list[np.ndarray]:
        lengths = [len(block) for block in stimuli]
        self.rng = _generator(seeds)
        clicks = self._respond_to_batch(_side_by_side(stimuli).astype(np.float32), pay)
        return [row[:length] for row, length in zip(clicks, lengths, strict=True)]

    def _respond_to_batch(self, stimuli: np.ndarray, pay: Pay | None) -> np.ndarray:
        """From stimuli (n_blocks, n_trials) to clicks of the same shape. Without `pay` there is no feedback."""
        clicks = np.empty_like(stimuli)
        memory = None
        for trial in range(stimuli.shape[1]):
            shown = stimuli[:, trial, None].copy()  # `step` may keep it, or change it in place
            clicks[:, trial], memory = self._checked_step(shown, memory)
            if pay is not None:
                memory = self._checked_feedback(pay(trial, slice(None), clicks[:, trial]), memory)
        return clicks

    def _checked_feedback(self, rewards: np.ndarray, memory: Any) -> Any:
        next_memory = self.feedback(rewards.astype(np.float32), memory)
        if next_memory is None and memory is not None:
            raise ValueError(f"{self}'s feedback must return the memory, or each trial would be taken for a first one")
        return next_memory

    def _checked_step(self, stimuli: np.ndarray, memory: Any) -> tuple[np.ndarray, Any]:
        """`step`, with the clicks as a float32 array of shape (n,)."""
        returned = self.step(stimuli, memory)
        if not isinstance(returned, tuple) or len(returned) != 2:
            raise ValueError(f"{self}'s step must return a pair: the clicks and the memory")
        raw_clicks, next_memory = returned
        clicks = as_array(raw_clicks)
        n_blocks = len(stimuli)
        if clicks.shape not in ((n_blocks,), (n_blocks, 1)) or not np.isfinite(clicks).all():
            raise ValueError(f"{self}'s step must return finite clicks of shape ({n_blocks}, 1), not {clicks!r:.200}")
        return clicks.astype(np.float32).ravel(), next_memory


def _also_serving_act(feedback: Callable[..., Any]) -> Callable[..., Any]:
    """A subclass's `feedback(rewards, memory)`, which can also be called as `Agent.feedback(reward)`.

    A user's own loop can then tell any agent in one way. Given a reward alone, it works on the memory of `act`.
    """

    @functools.wraps(feedback)
    def feedback_to_either(self: BatchAgent, *arguments: Any, **keywords: Any) -> Any:
        given = [*arguments, *keywords.values()]
        if len(given) != 1 or not self.sees_reward:
            return feedback(self, *arguments, **keywords)
        check_turn_for_feedback(self, awaits_reward=self._awaits_reward)
        batch_of_one = np.array([as_number(given[0], "a reward")])
        self._memory = self._checked_feedback(batch_of_one, self._memory)
        self._awaits_reward = False
        return None

    vars(feedback_to_either)["serves_act"] = True
    return feedback_to_either


def _side_by_side(blocks: Sequence[np.ndarray]) -> np.ndarray:
    """A row for each block, with its last number repeated until the longest ends."""
    longest = max(len(block) for block in blocks)
    return np.stack([np.pad(as_block(block), (0, longest - len(block)), mode="edge") for block in blocks])


def _generator(seeds: Sequence[int | None]) -> np.random.Generator:
    """One generator from all the seeds, or an unseeded one if any is None."""
    entropy: Any = None if None in seeds else list(seeds)
    return np.random.default_rng(np.random.SeedSequence(entropy, spawn_key=_BATCH_STREAM))
