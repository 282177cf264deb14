"""The responses of groups of trials: which of them are scored, and how the engine takes them."""

from collections.abc import Sequence

import numpy as np

from agents.engine.scoring import MISSED, Responses
from evaluation.fitting import lattice
from evaluation.tables.group import Group
from evaluation.tables.inputs import inputs_of


def split_by_task(groups: list[Group]) -> list[Group]:
    """The same trials, in groups that each have one task."""
    parts: list[Group] = []
    for group in groups:
        parts += [part for _, part in group.parts()]
    return parts


def answered(group: Group) -> np.ndarray:
    """Whether each trial has a response that is scored."""
    return ~np.isnan(group.measured)


def count_responses(groups: list[Group]) -> int:
    """Those that are neither missed nor ignored."""
    return sum(int(answered(group).sum()) for group in groups)


def responses_of(group: Group, response_step: float | None, input_names: Sequence[str]) -> Responses:
    """The group as the engine takes it, for a model that reads these further columns."""
    pixel = np.nan_to_num(group.pixel, nan=MISSED).astype(np.int64)
    cells = lattice.cells(group, response_step) if response_step else None
    inputs = inputs_of(group, input_names)
    return Responses(
        stimulus=group.stimulus, pixel=pixel, first=group.first, ignored=group.ignored, cells=cells, inputs=inputs
    )
