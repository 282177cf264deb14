"""HazardLearner: exact inference, by an agent who is not told the timing."""

from dataclasses import dataclass, replace
from typing import Any

from agents.inference.base import Filter, Inference, Nested
from agents.inference.optimal import OptimalInference
from cpenv import Task, TaskMix
from cpenv.tasks.presets import MIXED_HAZARDS


@dataclass(frozen=True)
class HazardLearner(Nested):
    """Infers which of the six hazards of `Mixed` holds. HI's and HD's are among them."""

    def believed(self, task: Task) -> Any:
        """Say what the model takes a task to be.

        Args:
            task: The true task.

        Returns:
            A `TaskMix` of that task under each of the six hazards, all equally likely.
        """
        return TaskMix([replace(task, hazard=hazard) for hazard in MIXED_HAZARDS])

    def in_detail(self, task: Task, n_trials: int) -> tuple[Inference, Task]:
        return OptimalInference().in_detail(self.believed(task), n_trials)

    def start(self, task: Task, n_copies: int) -> Filter:
        return OptimalInference().start(self.believed(task), n_copies)
