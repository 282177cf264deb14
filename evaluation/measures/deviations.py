"""How far each response lies from those of the others who saw the same trial."""

import numpy as np

from cpenv.tasks.steps import without_turn_error
from evaluation.tables.group import Group


def moments(group: Group) -> np.ndarray:
    """A number for each trial, equal for the same trial of the same signal."""
    earliest = group.starts[np.unique(group.signals, return_index=True)[1]]
    return np.arange(len(group.trial)) + group.spread(earliest[group.signals] - group.starts)


def deviations(group: Group) -> np.ndarray:
    """Each response less the mean of all who saw that trial, times sqrt(n / (n - 1))."""
    moment, answered = moments(group), ~np.isnan(group.measured)
    n = np.bincount(moment, answered)
    n[n < 2] = np.nan
    response = group.task.screen.unwrap(group.measured, moment)
    mean = np.bincount(moment, np.nan_to_num(response)) / n
    deviation = without_turn_error(group.task.screen, response - mean[moment])
    return deviation * np.sqrt(n / (n - 1))[moment]
