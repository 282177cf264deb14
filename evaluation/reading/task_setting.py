"""Give a new trial table its tasks, and the columns that follow from them."""

import numpy as np
import pandas as pd

from evaluation.reading import checks, contradictions
from evaluation.reading.gathering import GatheredTrials
from evaluation.reading.notes import Note
from evaluation.tables import table, tasks, variants
from evaluation.tables.columns import TASK_VALUES
from evaluation.tables.group import reward_of
from evaluation.tables.tasks import ONLY_CONDITION, TaskLike, Tasks
from evaluation.tables.variants import TaskChanges

_MAX_TASKS_SHOWN = 20


def apply(trials: pd.DataFrame, task: TaskLike, changes: TaskChanges, gathered: GatheredTrials) -> list[Note]:
    """Check the table against the task, and record the task and the rewards in it. Returns notes for the user."""
    task_conditions = list(tasks.resolve(task))
    if task_conditions != [ONLY_CONDITION]:
        trials["condition"] = _as_the_task_spells_them(trials["condition"], task_conditions)
    unchanged_task_of = tasks.resolve(task, trials["condition"].unique())
    task_of = {
        condition: variants.changed(unchanged, changes.numbers) for condition, unchanged in unchanged_task_of.items()
    }
    if changes.columns:
        trials[TASK_VALUES] = variants.labels(gathered.task_numbers, for_all=changes.numbers)

    on_screen = checks.fit_to_screen(trials, task_of, gathered.origin)
    trials["response"] = on_screen.response
    if "state" in trials:
        trials["reward"] = _rewards(trials, task_of)
    table.stamped(trials, task_of)
    contradictions.warn(trials, task_of)

    task_notes = [
        Note(topic=f"Task ({rows.name})", text=f"{variants.describe(rows.task)}.")
        for rows in table.by_task(trials, task_of)
    ]
    moved_note = Note(text=f"Responses just off the screen, and wrapped or clipped: {on_screen.n_moved:,}.")
    return [moved_note, *task_notes[:_MAX_TASKS_SHOWN]]


def _as_the_task_spells_them(conditions: pd.Series, task_conditions: list[str]) -> pd.Series:
    """Each condition must be one of the task's, but for its letter case."""
    spelling_of = {name.casefold(): name for name in task_conditions}
    distinct = conditions.unique()
    unknown = [name for name in distinct if name.casefold() not in spelling_of]
    if unknown:
        what = "no condition column" if unknown == [ONLY_CONDITION] else f"the condition {unknown[0]!r}"
        raise ValueError(
            f"the data have {what}, but the task's conditions are {', '.join(task_conditions)}. Name the column with "
            "--columns condition=NAME, or choose the task with --task, such as --task snowball:HD"
        )
    respelt = {name: name if name in task_conditions else spelling_of[name.casefold()] for name in distinct}
    return conditions.map(respelt)


def _rewards(trials: pd.DataFrame, task_of: Tasks) -> np.ndarray:
    response = trials["response"].to_numpy(float)
    state = trials["state"].to_numpy(float)
    reward = np.full(len(trials), np.nan)
    for rows in table.by_task(trials, task_of):
        reward[rows.mask] = reward_of(rows.task, response[rows.mask], state[rows.mask])
    return reward
