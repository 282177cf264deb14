"""A saved policy as an ordinary agent."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np

from agents.batch import BatchAgent
from agents.learned.networks import FORWARD, prepared
from agents.learned.storage import STEPS_DONE, WEIGHTS, Settings, load_arrays, steps_at_checkpoint
from cpenv import Task
from cpenv.envs.rules import Units
from cpenv.envs.views import Frame, Window
from cpenv.utils.files import PathLike
from cpenv.utils.limits import one_of


class UnfinishedTraining(UserWarning):
    """The weights are those of a checkpoint."""


class LearnedAgent(BatchAgent):
    """Takes its policy's most likely action. Its `task` is the one it was trained on."""

    def __init__(self, folder: PathLike, name: str = "Learned", task: Task | None = None) -> None:
        settings = Settings.load(Path(folder))
        weights = load_arrays(Path(folder) / WEIGHTS)
        super().__init__(settings.task)
        if task is not None and task.screen != self.task.screen:
            raise ValueError(f"{name} was trained on {self.task.screen}, but this task has {task.screen}")
        self.recipe, self._name = settings.recipe, name
        self._forward = FORWARD[one_of("algorithm", self.recipe.algorithm, FORWARD)]
        steps_done = int(weights.pop(STEPS_DONE)) if STEPS_DONE in weights else steps_at_checkpoint(Path(folder))
        self._weights = prepared(weights)
        if steps_done is not None and steps_done < self.recipe.steps:
            warnings.warn(
                f"the training in {folder} is unfinished: {steps_done:,} of {self.recipe.steps:,} steps are done. If "
                f"it was stopped, go on with `cpenv train --out {folder} --resume`",
                UnfinishedTraining,
                stacklevel=2,
            )

    def __str__(self) -> str:
        return self._name

    def _views(self) -> tuple[Window, Frame]:
        units, recipe = Units(self.task, normalized=False), self.recipe
        return (
            Window(units.observation_space(), units.action_space(), recipe.window),
            Frame(self.task, recipe.window, recipe.origin, recipe.mirror, recipe.summaries),
        )

    def step(self, stimuli: np.ndarray, memory: Any) -> tuple[np.ndarray, Any]:
        first = memory is None
        window, frame, hidden = (*self._views(), None) if first else memory
        actions, hidden = self._forward(self._weights, frame.observe(window.observe(stimuli, first), first), hidden)
        return frame.act(actions), (window, frame, hidden)
