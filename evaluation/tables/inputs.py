"""The further columns of a trial table that a user's learner reads."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from evaluation.tables.group import Group


def with_inputs(groups: list[Group], trials: pd.DataFrame, names: Sequence[str], model: str) -> list[Group]:
    """The groups of these trials, which then also hold the columns that the model reads."""
    for name in names:
        if name not in trials:
            raise ValueError(
                f"{model} reads the column {name}, which the trials lack: read them with --keep {name} (keep=)"
            )
        numbers = pd.to_numeric(trials[name].astype(object), errors="coerce").to_numpy(float)
        for group in groups:
            _check_known(group, trials[name], numbers, model)
        groups = [replace(group, inputs=group.inputs | {name: numbers[group.row]}) for group in groups]
    return groups


def inputs_of(group: Group, names: Sequence[str]) -> np.ndarray | None:
    """(trial, input), as the engine takes them, or None if there are none."""
    return np.column_stack([group.inputs[name] for name in names]) if names else None


def _check_known(group: Group, cells: pd.Series, numbers: np.ndarray, model: str) -> None:
    """A comparison with NaN is quietly false, so none reaches a learner. A block's first trial has no update."""
    is_unknown = ~np.isfinite(numbers[group.row]) & ~group.first
    if not is_unknown.any():
        return
    position = is_unknown.argmax()
    assert group.row is not None
    cell = cells.iloc[group.row[position]]
    content = "empty" if pd.isna(cell) else repr(str(cell))
    raise ValueError(
        f"{model} reads {cells.name} as a number, but for subject {group.subject[position]}, block "
        f"{group.block[position]}, trial {group.trial[position]} it is {content}: give every trial a number there"
    )
