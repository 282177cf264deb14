"""A policy that plays through its own wrappers."""

from abc import abstractmethod
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from agents.base import as_block, check_turn_to_act, refuse_without_rewards
from agents.batch import BatchAgent, Pay
from agents.wrapped import checks
from agents.wrapped.envs import first_of
from agents.wrapped.replay import Replay, Shown
from agents.wrapped.stand_ins import no_rewards, paying


class _ReplayMemory(NamedTuple):
    """What is carried from one trial to the next."""

    replay: Replay
    policy_memory: Any = None
    rewards: np.ndarray | None = None  # of the last clicks, once they are told


class WrappedAgent(BatchAgent):
    """A subclass sets `_accepted` and `_name`, and writes `_choose`."""

    _accepted: checks.Accepted
    _name: str
    _n_trials_rehearsed = 0  # with the policy's own actions

    def __str__(self) -> str:
        return self._name

    @abstractmethod
    def _choose(self, shown: Shown, replay: Replay, policy_memory: Any) -> tuple[Any, Any]:
        """The policy's actions, and its next memory."""

    def step(self, stimuli: np.ndarray, memory: Any) -> tuple[np.ndarray, Any]:
        """Play one trial of n blocks, through the wrappers and the policy.

        Args:
            stimuli: A float32 array of shape (n, 1), in task units. Each row belongs to a block of its own.
            memory: What `step` or `feedback` last returned, which this call changes, or None on the first trial.

        Returns:
            The clicks in task units, of shape (n,), and the memory for the next trial.

        Raises:
            ValueError: If the wrappers count their actions and cannot be copied, so that only whole blocks can be
                played, or if the block has outlasted their time limit.
        """
        if self._accepted.stack.preview is None:
            raise ValueError(
                "these wrappers count their steps or remember their actions, and cannot be copied, so the agent cannot "
                "`act` trial by trial: use `respond` or `simulate`"
            )
        if memory is None:
            memory = _ReplayMemory(self._accepted.stack.replay(len(stimuli)))
        elif self.sees_reward:
            check_turn_to_act(self, awaits_reward=memory.rewards is None)
        replay = memory.replay
        self._accepted.stack.check_length(replay.n_shown + 1)
        judge = no_rewards if memory.rewards is None else paying(memory.rewards)
        shown = replay.show(stimuli[:, 0], judge)
        replay.actions, policy_memory = self._choose(shown, replay, memory.policy_memory)
        return replay.preview(self._accepted.stack.preview), _ReplayMemory(replay, policy_memory)

    def feedback(self, rewards: Any, memory: Any = None) -> Any:
        if not self.sees_reward:
            return super().feedback(rewards, memory)
        return memory._replace(rewards=np.array(rewards, float))

    def respond(self, stimulus: ArrayLike, seed: int | None = None) -> np.ndarray:
        if self._accepted.stack.preview is not None:
            return super().respond(stimulus, seed)  # after which `act` can go on with the block
        refuse_without_rewards(self, "respond")
        seeds: Sequence[Any] = [seed]
        return self.respond_many([as_block(stimulus)], seeds)[0]

    def _respond_to_batch(self, stimuli: np.ndarray, pay: Pay | None) -> np.ndarray:
        """With all the stimuli at hand no click need be previewed: it comes down when the next stimulus is shown."""
        n_blocks, n_trials = stimuli.shape
        self._accepted.stack.check_length(n_trials)
        replay = self._accepted.stack.replay(n_blocks)
        clicks = np.empty_like(stimuli)
        must_rehearse = n_trials > self._n_trials_rehearsed and checks.has_unknown_wrappers(replay.envs)
        first_blocks_actions = []
        policy_memory = None
        shown = replay.show(stimuli[:, 0])
        for trial in range(n_trials):
            replay.actions, policy_memory = self._choose(shown, replay, policy_memory)
            if must_rehearse:
                first_blocks_actions.append(first_of(replay.actions))
            # The last stimulus is shown twice, to bring down the last click.
            next_stimuli = stimuli[:, min(trial + 1, n_trials - 1)]
            shown = replay.show(next_stimuli, no_rewards if pay is None else partial(pay, trial))
            clicks[:, trial] = replay.clicks
        if must_rehearse:
            checks.rehearse_own_actions(self._accepted, stimuli[0], first_blocks_actions)
            self._n_trials_rehearsed = n_trials
        return clicks
