"""Did an agent play what the people played? Traits depend on the task as well as on the player."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from cpenv import Screen, Task
from cpenv.tasks.presets import Experiment, people_condition
from cpenv.tasks.reward import Reward
from evaluation.tables import variants
from evaluation.tables.group import Group

_SHARE_TOLERANCE = 0.15  # of all trials, by which those of one task may differ
_LENGTH_TOLERANCE = 2.0  # the factor by which the blocks' lengths may differ
_ANY_REWARD = Reward(1.0)


@dataclass(frozen=True)
class Setting:
    """What was played."""

    share_of: dict[Task, float]  # of the trials. No trait depends on the reward, so these tasks all have the same
    name_of: dict[Task, str]
    n_trials: int  # in the median block

    @classmethod
    def of_experiment(cls, experiment: Experiment) -> "Setting":
        name_of = {_without_reward(task): condition for condition, task in experiment.task_of.items()}
        return cls(dict.fromkeys(name_of, 1 / len(name_of)), name_of, experiment.n_trials)

    @classmethod
    def of_groups(cls, groups: list[Group]) -> "Setting":
        n_trials_of: Counter[Task] = Counter()
        name_of = {}
        for group in groups:
            for rows, part in group.parts():
                label = "" if group.task_values is None else group.task_values[rows][0]
                task = _without_reward(part.task)
                n_trials_of[task] += len(part.trial)
                name_of[task] = people_condition(part.task) or f"condition {variants.title(group.condition, label)}"
        share_of = {task: n_trials / n_trials_of.total() for task, n_trials in n_trials_of.items()}
        block_lengths = np.concatenate([np.diff(group.starts, append=len(group.trial)) for group in groups])
        return cls(share_of, name_of, round(np.median(block_lengths)))

    @property
    def screens(self) -> set[Screen]:
        return {task.screen for task in self.share_of}

    def mismatch(self, people: "Setting") -> str:
        """How this differs from the setting of the `people`, if it does so enough to matter."""
        if self.share_of.keys() != people.share_of.keys():
            return f"played other tasks ({self._tasks_in_words()}) than the people ({people._tasks_in_words()})"
        if any(abs(share - people.share_of[task]) > _SHARE_TOLERANCE for task, share in self.share_of.items()):
            return f"played other shares ({self._tasks_in_words()}) than the people ({people._tasks_in_words()})"
        if not 1 / _LENGTH_TOLERANCE <= self.n_trials / people.n_trials <= _LENGTH_TOLERANCE:
            return f"played blocks of {self.n_trials:,} trials, and the people blocks of {people.n_trials:,}"
        return ""

    def _tasks_in_words(self) -> str:
        return ", ".join(f"{self.name_of[task]}: {share:.0%}" for task, share in self.share_of.items())


def _without_reward(task: Task) -> Task:
    if isinstance(task, Task):
        return replace(task, reward=_ANY_REWARD)
    return task  # a mix, whose reward is in its members
