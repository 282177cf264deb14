"""Pairs of successive trials (t, t + 1), from which all behavioural measures are made."""

import warnings
from dataclasses import dataclass

import numpy as np

from cpenv import Task, snowball
from cpenv.tasks.screen import turn_tolerance
from cpenv.tasks.steps import step_taken, surprise_met, without_turn_error
from cpenv.utils.limits import positive, real
from evaluation.measures.deviations import deviations
from evaluation.tables.group import Group

# The paper's thresholds, on its own task. Other tasks scale them by their noise and their screen.
_SNOWBALL = snowball("HI")
_SURPRISE_WINDOW = (8.0, 18.0)
_BINARY_WINDOW = (0.25 + 1e-6, 1.0)  # of its last figure: above 0.25
_ROUNDING = 1e-4


@dataclass(frozen=True)
class Thresholds:
    surprise_window: tuple[float, float] | None = None
    percentile: float = 90.0

    def __post_init__(self) -> None:
        real("percentile", self.percentile, 0, 100)
        if self.surprise_window is not None:
            low, high = self.surprise_window
            real("the surprise window's upper end", high, positive("the surprise window's lower end", low))

    def window(self, task: Task) -> tuple[float, float]:
        if task.noise.binary:
            return self.surprise_window or _BINARY_WINDOW
        scale = task.noise_sd / _SNOWBALL.noise_sd
        return self.surprise_window or (_SURPRISE_WINDOW[0] * scale, _SURPRISE_WINDOW[1] * scale)


@dataclass(frozen=True, eq=False)
class Pairs:
    row: np.ndarray  # of trial t + 1 in the group
    run_length: np.ndarray  # empirical, at t
    correction: np.ndarray
    learning_rate: np.ndarray  # NaN outside the surprise window
    repeated: np.ndarray
    deviation: np.ndarray  # from the mean across subjects; NaN where no one else saw the signal


def pairs(group: Group, thresholds: Thresholds, deviation: np.ndarray | None = None) -> Pairs:
    """The pairs with two responses, less those whose second trial is at or just after a true change.

    Give each trial's `deviation` if the group holds only some of the subjects.
    """
    every_surprise = surprises(group)
    correction = _steps_to(group, group.response, every_surprise)
    usable = ~np.isnan(correction + group.measured)
    # Where the state drifts, every trial follows a change.
    drifts = all(part.task.drifts for _, part in group.parts())
    if group.run_length is not None and not drifts:
        usable &= ~(group.run_length <= 1)
    elif not drifts:
        warnings.warn(
            "the true state is unknown, so trials just after a change stay in the curves: "
            "this raises learning rates at the run-lengths where changes are common",
            stacklevel=2,
        )
    row = np.flatnonzero(usable)
    surprise = every_surprise[row]
    low = group.by_part(lambda own: np.full(len(own.trial), thresholds.window(own.task)[0]))[row]
    high = group.by_part(lambda own: np.full(len(own.trial), thresholds.window(own.task)[1]))[row]
    size, tolerance = np.abs(surprise), turn_tolerance(group.task.screen)
    in_window = (size >= low - tolerance) & (size <= high + tolerance)
    return Pairs(
        row=row,
        run_length=_empirical_run_length(group, correction, thresholds.percentile)[row - 1],
        correction=correction[row],
        learning_rate=correction[row] / np.where(in_window, surprise, np.nan),
        repeated=group.pixel[row] == group.pixel[row - 1],
        deviation=(deviations(group) if deviation is None else deviation)[row],
    )


def corrections(group: Group, surprise: np.ndarray | None = None) -> np.ndarray:
    """Each response less the one before. NaN unless both were made, on successive trials, and this one counts.

    Give the group's `surprises` if they are at hand.
    """
    return _steps_to(group, group.measured, surprises(group) if surprise is None else surprise)


def surprises(group: Group) -> np.ndarray:
    """Each stimulus less the response before it. NaN unless that was made, on the trial just before."""
    surprise = surprise_met(group.task.screen, group.stimulus[1:], group.response[:-1], group.response[1:])
    return _by_second_trial(group, surprise)


def _steps_to(group: Group, responses: np.ndarray, surprise: np.ndarray) -> np.ndarray:
    step = step_taken(group.task.screen, responses[1:], group.response[:-1], surprise[1:])
    return _by_second_trial(group, step)


def _by_second_trial(group: Group, distances: np.ndarray) -> np.ndarray:
    """From a distance for each two neighbouring rows to one for each trial, which is NaN where they are no pair."""
    by_trial = np.append(np.nan, without_turn_error(group.task.screen, distances))
    by_trial[~group.follows] = np.nan
    return by_trial


def _empirical_run_length(group: Group, correction: np.ndarray, percentile: float) -> np.ndarray:
    """Trials since the block began, or since a correction that was large for that subject."""
    size, restarts = np.abs(correction), group.first.copy()
    rounding = _ROUNDING * group.task.screen.width / _SNOWBALL.screen.width
    edges = np.flatnonzero(np.diff(group.subject_number)) + 1
    for own, own_restarts in zip(np.split(size, edges), np.split(restarts, edges), strict=True):
        if len(made := own[~np.isnan(own)]):
            own_restarts |= own > np.percentile(made, percentile) + rounding
    index = np.arange(len(size))
    return index - np.maximum.accumulate(index * restarts)
