"""How far each response lies from those of the others who saw the same trial."""

import numpy as np

from cpenv.tasks.steps import without_turn_error
from evaluation.tables.group import Group


def first_showing_rows(group: Group) -> np.ndarray:
    """For each row, the first row that shows the same trial of the same signal."""
    first_start = group.starts[group.first_showings]  # of each signal
    shift = first_start[group.signals] - group.starts  # of each block
    return np.arange(len(group.trial)) + group.spread(shift)


def deviations(group: Group) -> np.ndarray:
    """Each response less the mean of the n who answered that trial, times sqrt(n / (n - 1)). NaN if n is 1."""
    screen = group.task.screen
    showing = first_showing_rows(group)
    n = np.bincount(showing, weights=~np.isnan(group.measured))
    n[n < 2] = np.nan
    response = screen.unwrap(group.measured, showing)
    mean = np.bincount(showing, weights=np.nan_to_num(response)) / n
    deviation = without_turn_error(screen, response - mean[showing])
    return deviation * np.sqrt(n / (n - 1))[showing]
