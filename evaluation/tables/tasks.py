"""Which task belongs to which condition."""

import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import cpenv
from cpenv import Task, TaskMix
from cpenv.tasks.mix import from_dict
from cpenv.tasks.presets import PRESETS
from cpenv.tasks.task import FORMAT_VERSION
from cpenv.utils import files
from cpenv.utils.limits import one_of

Tasks = dict[str, Task]
TaskLike = Task | Mapping[Any, Task] | files.PathLike
ONLY_CONDITION = "all"  # the label of data, or of a task, that has no conditions


def resolve(task: TaskLike | None, conditions: Iterable[Any] | None = None) -> Tasks:
    """The task of each condition, from a task, a mapping, a JSON file, a preset's name or "name:condition".

    A single task serves every condition. Without `conditions`, all of the task's own are taken.
    """
    loaded = _load("snowball" if task is None else task)
    if conditions is None:
        return {ONLY_CONDITION: loaded} if isinstance(loaded, Task | TaskMix) else loaded
    labels = [conditions] if isinstance(conditions, str) else [str(condition) for condition in conditions]
    if not labels:
        raise ValueError("give at least one condition")
    if isinstance(loaded, Task | TaskMix):
        return dict.fromkeys(labels, loaded)
    return {label: loaded[one_of("condition of this task", label, loaded)] for label in labels}


def of_table(trials: Any, task: TaskLike | None) -> Tasks:
    """The tasks of a trial table: those given, else those that it was made with, else the snowball task."""
    conditions = [str(condition) for condition in trials["condition"].unique()]
    if task is not None:
        return resolve(task, conditions)
    known = resolve(None) | from_json(trials.attrs.get("tasks", {}))
    if unknown := [condition for condition in conditions if condition not in known]:
        warnings.warn(
            f"no task is known for the conditions {unknown}, so snowball HI is assumed: pass task=", stacklevel=3
        )
    return {condition: known.get(condition, cpenv.snowball("HI")) for condition in conditions}


def to_json(tasks: Tasks) -> dict[str, Any]:
    return {condition: task.to_dict() for condition, task in tasks.items()}


def from_json(saved: Mapping[str, Any]) -> Tasks:
    return {condition: from_dict(task) for condition, task in saved.items()}


def _load(task: TaskLike) -> Task | Tasks:
    if isinstance(task, Task | TaskMix):
        return task
    if isinstance(task, Mapping):
        if not task or not all(isinstance(value, Task | TaskMix) for value in task.values()):
            raise ValueError("a mapping of tasks must give a cpenv.Task for each condition")
        return {str(condition): value for condition, value in task.items()}
    preset, _, condition = str(task).partition(":")
    if preset in PRESETS and condition:
        return resolve(preset, [condition])[condition]
    if task in PRESETS or not (Path(task).suffix or Path(task).exists()):
        return PRESETS[one_of("task (give a name or a JSON file)", str(task), PRESETS)]()
    content = files.read_json(task)
    if "conditions" not in content:
        return (TaskMix if "tasks" in content else Task).load(task)
    try:
        files.check_version(content, FORMAT_VERSION, "the file")
        return _load(from_json(content["conditions"]))
    except (AttributeError, ValueError) as error:
        raise ValueError(f"{task}: 'conditions' must map names to tasks: {error}") from None
