"""A saved policy as an ordinary agent."""

import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from agents.base import UnsuitableTask
from agents.batch import BatchAgent
from agents.learned.networks import FORWARD, LSTMState, prepared
from agents.learned.storage import TrainingPlan, load_weights
from agents.rewards import checked_reward
from cpenv import Task
from cpenv.envs.feedback import FeedbackView
from cpenv.envs.rules import Units
from cpenv.envs.views import Frame, WindowView
from cpenv.utils.files import PathLike
from cpenv.utils.limits import one_of


class UnfinishedTraining(UserWarning):
    """The weights are those of a checkpoint."""


class _PolicyMemory(NamedTuple):
    """What a `LearnedAgent` carries from one trial to the next. The views are those of its training's wrappers."""

    window: WindowView
    frame: Frame
    feedback: FeedbackView | None  # None unless it sees its reward
    lstm: LSTMState | None  # None at first, and always unless the policy is recurrent


class LearnedAgent(BatchAgent):
    """Takes the most likely action of the policy in `folder`.

    Its own `task` is the one it was trained on. A `task` that is given here must only have the same screen.
    """

    def __init__(self, folder: PathLike, name: str = "Learned", task: Task | None = None) -> None:
        plan = TrainingPlan.load(Path(folder))
        saved = load_weights(Path(folder))
        super().__init__(plan.task)
        if task is not None and task.screen != self.task.screen:
            raise UnsuitableTask(f"{name} was trained on {self.task.screen}, but this task has {task.screen}")
        one_of("algorithm", plan.recipe.algorithm, FORWARD)
        self.recipe = plan.recipe
        self.sees_reward = plan.recipe.sees_reward
        self._name = name
        self._forward = FORWARD[plan.recipe.algorithm]
        self._weights = prepared(saved.weights)
        if saved.steps_done is not None and saved.steps_done < self.recipe.steps:
            warnings.warn(
                f"the training in {folder} is unfinished: {saved.steps_done:,} of {self.recipe.steps:,} steps are "
                f"done. If it was stopped, go on with `cpenv train --out {folder} --resume`",
                UnfinishedTraining,
                stacklevel=2,
            )

    def __str__(self) -> str:
        return self._name

    def step(self, stimuli: np.ndarray, memory: _PolicyMemory | None) -> tuple[np.ndarray, _PolicyMemory]:
        is_first = memory is None
        if memory is None:
            memory = self._empty_memory()
        recent_stimuli = memory.window.observe(stimuli, is_first)
        observations = memory.frame.observe(recent_stimuli, is_first)
        if memory.feedback is not None:
            observations = memory.feedback.observe(observations, is_first)
        actions, lstm = self._forward(self._weights, observations, memory.lstm)
        if memory.feedback is not None:
            actions = memory.feedback.act(actions)
        clicks = memory.frame.act(actions)
        return clicks, memory._replace(lstm=lstm)

    def feedback(self, rewards: Any, memory: Any = None) -> Any:
        if not self.sees_reward:
            return super().feedback(rewards, memory)
        for reward in np.unique(rewards):
            checked_reward(self.task, reward)
        memory.feedback.hear(rewards)
        return memory

    def _empty_memory(self) -> _PolicyMemory:
        recipe = self.recipe
        units = Units(self.task, normalized=False)
        window = WindowView(units.observation_space(), units.action_space(), recipe.window)
        frame = recipe.frame(self.task)
        feedback = FeedbackView(frame.observation_space, frame.action_space) if self.sees_reward else None
        return _PolicyMemory(window, frame, feedback, lstm=None)
