"""A model at work."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from agents.base import Agent, as_block, as_number, check_turn_for_feedback, check_turn_to_act, refuse_without_rewards
from agents.compiler.backends import bind
from agents.engine import shared_aims
from agents.engine.acting import Actor, respond
from agents.engine.hearing import Game, Hearer, hear_and_believe, respond_and_hear
from agents.engine.model import Model, without_inputs
from agents.inference.base import MAX_MEMORY_CELLS, Inference
from agents.inference.mixture import Mixture
from agents.kernels.paying import payer
from agents.rewards import Referee, checked_reward
from agents.selection.base import Selector
from agents.selection.maximum import Max
from agents.selection.repeat import Repeat
from cpenv import Screen, Task
from cpenv.utils.limits import whole

# An environment and an agent given the same seed must not draw the same numbers.
_AGENT_STREAM = (0xA6E27,)


class ModelAgent(Agent):
    """A Bayesian model or a heuristic, at work.

    Args:
        task: What the agent believes, which need not be what the environment does.
        inference: How it turns stimuli into a belief.
        selector: How it turns a belief into a click. The default is `Max`.
        repeat: An optional stage that may make the last click again instead.

    >>> import agents, cpenv
    >>> agent = ModelAgent(cpenv.helicopter(), agents.OptimalInference())
    >>> agent.respond([100, 110]).tolist(), int(agent.belief.argmax())
    ([100.0, 105.0], 105)
    """

    def __init__(
        self, task: Task, inference: Inference, selector: Selector | None = None, repeat: Repeat | None = None
    ) -> None:
        super().__init__(task)
        self.model = Model(inference, Max() if selector is None else selector, repeat)
        self.stochastic = self.model.stochastic
        # A user's part may draw without saying so.
        self._may_draw = self.model.stochastic or not self.model.is_built_in
        self._rng = np.random.default_rng()
        self._actor = Actor(
            stages=self.model.start(task),
            hand=self.model.hand(task.screen),
            rng=self._rng,
            low=float(task.screen.low),
            pixel_size=float(task.screen.pixel_size),
            click=np.full(1, np.nan),
            belief_start=np.zeros(1, np.int64),
            belief_size=np.zeros(1, np.int64),
        )
        self._one_stimulus = np.zeros(1)
        self._compiled_respond: Callable | None = None
        self._compiled_hear: Callable | None = None
        self._hearer: Hearer | None = None
        self._unrewarded_click: float | None = None  # the last of `act`, until its feedback comes
        if inference.sees_reward:
            self.sees_reward = True
            self._sees_state = inference.sees_state
            self._hearer = Hearer(self._actor, inference.listener(self._actor.stages.update.tables, task))

    def __str__(self) -> str:
        return str(self.model)

    def reset(self, seed: int | None = None) -> None:
        self._actor.click[0] = np.nan
        self._unrewarded_click = None
        if seed is not None and self._may_draw:  # seeding takes as long as hundreds of a heuristic's trials
            seeds = np.random.SeedSequence(seed, spawn_key=_AGENT_STREAM)
            # Set in place, because compiled code holds a pointer to this generator.
            self._rng.bit_generator.state = np.random.PCG64(seeds).state

    def act(self, observation: ArrayLike) -> np.ndarray:
        self._one_stimulus[0] = as_number(observation, "an observation")
        if self._hearer is None:
            return self._run(self._one_stimulus)
        check_turn_to_act(self, awaits_reward=self._unrewarded_click is not None)
        click = self._run(self._one_stimulus)
        self._unrewarded_click = click.item()
        return click

    def feedback(self, reward: float, state: float | None = None) -> None:
        """Be told what the last click earned, if the model sees its reward. The `belief` then takes that in.

        Args:
            reward: 1, the task's partial reward, or 0.
            state: The hidden position of that trial, in task units. Only `ToldState` reads it.

        Raises:
            ValueError: If no click of this task earns such a reward, the last click has had its feedback, or
                `ToldState` is given no state.
        """
        if self._hearer is None:
            super().feedback(reward)
        check_turn_for_feedback(self, awaits_reward=self._unrewarded_click is not None)
        level = checked_reward(self.task, as_number(reward, "a reward"))
        told_state = math.nan
        if self._sees_state:
            told_state = float(as_number(state, f"the state in {self}'s feedback(reward, state)"))
        if self._compiled_hear is None:
            self._compiled_hear = bind(hear_and_believe, self._hearer)
        self._compiled_hear(self._unrewarded_click, level, told_state)
        self._unrewarded_click = None

    def respond(self, stimulus: ArrayLike, seed: int | None = None) -> np.ndarray:
        refuse_without_rewards(self, "respond")
        block = as_block(stimulus)
        self.reset(seed)
        return self._run(block)

    def respond_many(self, stimuli: Sequence[np.ndarray], seeds: Sequence[int]) -> list[np.ndarray]:
        refuse_without_rewards(self, "respond_many")
        if type(self) is ModelAgent and self.stochastic and self.model.aims_alike_for_all_seeds:
            blocks = [as_block(stimulus) for stimulus in stimuli]
            if self._gains_from_shared_aims(blocks, seeds):
                return self._respond_with_shared_aims(blocks, seeds)
        return super().respond_many(stimuli, seeds)

    @property
    def belief(self) -> np.ndarray:
        """The probability of each pixel after the last stimulus, or before the first the prior: (n_pixels,)."""
        if not self._has_seen_a_stimulus():
            return self.task.prior
        belief = np.zeros(self.task.screen.n_pixels)
        self._write_belief(belief)
        return belief

    def beliefs(self, stimulus: ArrayLike, seed: int | None = None) -> np.ndarray:
        """Play whole blocks, and keep the `belief` after each stimulus.

        Args:
            stimulus: One block, of shape (n_trials,), or several, of shape (n_blocks, n_trials).
            seed: For a stochastic model. Each later block goes on with the random numbers of the first.

        Returns:
            Probabilities, with the shape of `stimulus` and a last axis for the pixels.
        """
        refuse_without_rewards(self, "beliefs")
        stimuli = np.asarray(stimulus)
        shape = (*stimuli.shape, self.task.screen.n_pixels)
        whole("trials * pixels", math.prod(shape), 0, MAX_MEMORY_CELLS)
        beliefs = np.zeros(shape)
        if stimuli.ndim == 2:
            for number, block in enumerate(stimuli):
                self._write_beliefs(block, beliefs[number], seed if number == 0 else None)
        else:
            self._write_beliefs(stimuli, beliefs, seed)
        return beliefs

    @property
    def belief_by_task(self) -> np.ndarray:
        """After the last stimulus, the probability of each task of a mix, or of each of a `HazardLearner`'s hazards."""
        memory = self._actor.stages.update.tables
        return memory.weights.copy() if isinstance(memory, Mixture) else np.ones(1)

    @property
    def belief_by_run_length(self) -> dict[float, np.ndarray]:
        """`belief`, split by the run-lengths that the model holds. Empty for a heuristic, or before a stimulus."""
        memory = self._actor.stages.update.tables
        if not self._has_seen_a_stimulus() or not hasattr(memory, "by_run_length"):
            return {}
        return dict(sorted(memory.by_run_length().items()))

    def _respond_for_rewards(
        self, stimuli: Sequence[np.ndarray], seeds: Sequence[int], referee: Referee
    ) -> list[np.ndarray]:
        may_have_own_feedback = type(self) is not ModelAgent and not self._sees_state
        if self._hearer is None or may_have_own_feedback:
            return super()._respond_for_rewards(stimuli, seeds, referee)
        _check_rewards_alike(self, referee.task)
        play = bind(respond_and_hear, Game(self._hearer, payer(referee.task), self._sees_state))
        clicks_by_block = []
        for stimulus, seed, states in zip(stimuli, seeds, referee.states, strict=True):
            block = as_block(stimulus)
            self.task.check_stimuli(block)
            clicks = np.empty(len(block), np.float32)
            self.reset(seed)
            play(block, _within_a_turn(states, referee.task.screen), clicks)
            clicks_by_block.append(clicks)
        return clicks_by_block

    def _has_seen_a_stimulus(self) -> bool:
        return not np.isnan(self._actor.click[0])

    def _write_beliefs(self, block: np.ndarray, rows: np.ndarray, seed: int | None) -> None:
        self.reset(seed)
        stimuli = as_block(block)
        for trial in range(len(stimuli)):
            self._run(stimuli[trial : trial + 1])
            self._write_belief(rows[trial])

    def _write_belief(self, zeros: np.ndarray) -> None:
        start = self._actor.belief_start[0]
        size = self._actor.belief_size[0]
        zeros[start : start + size] = self._actor.stages.buffer[:size]

    def _run(self, stimuli: np.ndarray) -> np.ndarray:
        """The clicks for the next stimuli of this block."""
        if len(self._actor.stages.inputs):
            raise without_inputs(self.model.inference)
        return self._clicks(stimuli)

    def _clicks(self, stimuli: np.ndarray) -> np.ndarray:
        self.task.check_stimuli(stimuli)
        if self._compiled_respond is None:
            self._compiled_respond = bind(respond, self._actor)
        clicks = np.empty(len(stimuli), np.float32)
        self._compiled_respond(stimuli, clicks)
        return clicks

    def _gains_from_shared_aims(self, blocks: list[np.ndarray], seeds: Sequence[int]) -> bool:
        """Whether a block comes twice, and there is room for the aims of each. Without seeds, the order matters."""
        n_distinct = len({block.tobytes() for block in blocks})
        if n_distinct == len(blocks) or any(seed is None for seed in seeds):
            return False
        longest = max(len(block) for block in blocks)
        return longest * self.task.screen.n_pixels <= shared_aims.MOST_NUMBERS

    def _respond_with_shared_aims(self, blocks: list[np.ndarray], seeds: Sequence[int]) -> list[np.ndarray]:
        find_aims = bind(shared_aims.find_aims, self._actor)
        draw_clicks = bind(shared_aims.draw_clicks, self._actor)
        clicks = [np.empty(len(block), np.float32) for block in blocks]
        showings_of: dict[bytes, list[tuple[int, np.ndarray]]] = {}
        for block, seed, clicks_to_fill in zip(blocks, seeds, clicks, strict=True):
            showings_of.setdefault(block.tobytes(), []).append((seed, clicks_to_fill))

        last_signal = blocks[-1].tobytes()
        showings_of[last_signal] = showings_of.pop(last_signal)  # goes last, to leave its belief behind

        for signal, showings in showings_of.items():
            block = np.frombuffer(signal).copy()
            self.task.check_stimuli(block)
            aims = shared_aims.room_for_aims(len(block), self.task.screen.n_pixels)
            find_aims(block, aims)
            for seed, clicks_to_fill in showings:
                self.reset(seed)
                draw_clicks(aims, clicks_to_fill)
        return clicks

    def _predict_seeds(self) -> np.random.Generator:
        return np.random.default_rng(self._rng.integers(2**63))

    def __getstate__(self) -> dict[str, Any]:
        """Compiled code holds the addresses of this agent's arrays, so a copy binds its own."""
        return self.__dict__ | {"_compiled_respond": None, "_compiled_hear": None}


def respond_to_inputs(agent: ModelAgent, stimulus: np.ndarray, inputs: np.ndarray, seed: int) -> np.ndarray:
    """`respond`, for a model that reads further columns, of the shape (trial, input).

    It is not a method, since those of an agent are public.
    """
    block = as_block(stimulus)
    agent.reset(seed)
    clicks = np.empty(len(block), np.float32)
    for trial in range(len(block)):
        agent._actor.stages.inputs[:] = inputs[trial]
        clicks[trial : trial + 1] = agent._clicks(block[trial : trial + 1])
    return clicks


def _check_rewards_alike(agent: ModelAgent, true_task: Task) -> None:
    """It may be wrong about the radius, but a reward that it does not know would tell it nothing."""
    believed = agent.task.reward.partial
    if true_task.reward.partial not in (0, believed, 1):
        raise ValueError(f"{agent} knows a partial reward of {believed:g}, but this task pays {true_task.reward}")


def _within_a_turn(states: np.ndarray, screen: Screen) -> np.ndarray:
    return screen.onto(states) if screen.circular else np.array(states, float)
