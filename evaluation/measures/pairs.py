"""Pairs of successive trials (t, t + 1), from which all behavioural measures are made."""

import warnings
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cpenv import Task, snowball
from cpenv.tasks.screen import turn_tolerance
from cpenv.tasks.steps import step_taken, surprise_met, without_turn_error
from cpenv.utils.limits import positive, real
from evaluation.measures.deviations import deviations
from evaluation.tables.group import Group


class SurpriseWindow(NamedTuple):
    """The sizes of surprise that give a learning rate, both ends included."""

    low: float
    high: float


# The paper's thresholds, on its own task. Other tasks scale them by their noise and their screen.
_SNOWBALL = snowball("HI")
_SNOWBALL_WINDOW = SurpriseWindow(8.0, 18.0)
_BINARY_WINDOW = SurpriseWindow(0.25 + 1e-6, 1.0)  # of its last figure: above 0.25
_ROUNDING = 1e-4


@dataclass(frozen=True)
class Thresholds:
    """Which surprises give a learning rate, and which corrections are large. See `curves`."""

    surprise_window: tuple[float, float] | None = None
    percentile: float = 90.0

    def __post_init__(self) -> None:
        real("percentile", self.percentile, 0, 100)
        if self.surprise_window is not None:
            low, high = self.surprise_window
            low = positive("the surprise window's lower end", low)
            real("the surprise window's upper end", high, low)

    def window(self, task: Task) -> SurpriseWindow:
        """The window that was set, or else the paper's, scaled to the task."""
        if self.surprise_window is not None:
            return SurpriseWindow(*self.surprise_window)
        if task.noise.binary:
            return _BINARY_WINDOW
        scale = task.noise_sd / _SNOWBALL.noise_sd
        return SurpriseWindow(_SNOWBALL_WINDOW.low * scale, _SNOWBALL_WINDOW.high * scale)


@dataclass(frozen=True, eq=False)
class Pairs:
    """Arrays with an entry for each pair."""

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
    surprise = surprises(group)
    # An ignored response ends no pair, but a large step to it still restarts the run-length.
    correction = _steps_to(group, group.response, surprise)
    is_pair = ~np.isnan(correction) & ~np.isnan(group.measured)
    rows = np.flatnonzero(is_pair & ~_just_after_change(group))

    run_length = _empirical_run_length(group, correction, thresholds.percentile)[rows - 1]
    learning_rate = correction[rows] / _within_window(group, thresholds, surprise, rows)
    if deviation is None:
        deviation = deviations(group)
    return Pairs(
        row=rows,
        run_length=run_length,
        correction=correction[rows],
        learning_rate=learning_rate,
        repeated=group.pixel[rows] == group.pixel[rows - 1],
        deviation=deviation[rows],
    )


def corrections(group: Group, surprise: np.ndarray | None = None) -> np.ndarray:
    """Each response less the one before. NaN unless both were made, on successive trials, and this one counts.

    Give the group's `surprises` if they are at hand.
    """
    if surprise is None:
        surprise = surprises(group)
    return _steps_to(group, group.measured, surprise)


def surprises(group: Group) -> np.ndarray:
    """Each stimulus less the response before it. NaN unless that was made, on the trial just before."""
    surprise = surprise_met(group.task.screen, group.stimulus[1:], old=group.response[:-1], new=group.response[1:])
    return _by_second_trial(group, surprise)


def _steps_to(group: Group, responses: np.ndarray, surprise: np.ndarray) -> np.ndarray:
    """The step to each of these `responses` from the group's response before it."""
    step = step_taken(group.task.screen, new=responses[1:], old=group.response[:-1], surprise=surprise[1:])
    return _by_second_trial(group, step)


def _by_second_trial(group: Group, distances: np.ndarray) -> np.ndarray:
    """From a distance for each two neighbouring rows to one for each trial, which is NaN where they are no pair."""
    by_trial = np.append(np.nan, without_turn_error(group.task.screen, distances))
    by_trial[~group.follows] = np.nan
    return by_trial


def _just_after_change(group: Group) -> np.ndarray:
    """Whether each trial's true run-length is known to be 0 or 1."""
    # Where the state drifts, every trial follows a change, so none is singled out.
    if all(part.task.drifts for _, part in group.parts()):
        return np.zeros(len(group.trial), bool)
    if group.run_length is None:
        warnings.warn(
            "the true state is unknown, so trials just after a change stay in the curves: "
            "this raises learning rates at the run-lengths where changes are common",
            stacklevel=3,
        )
        return np.zeros(len(group.trial), bool)
    return group.run_length <= 1


def _within_window(group: Group, thresholds: Thresholds, surprise: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """The surprises of these rows, with NaN for those outside the window of their block's task."""
    low = group.by_part(lambda part: np.full(len(part.trial), thresholds.window(part.task).low))[rows]
    high = group.by_part(lambda part: np.full(len(part.trial), thresholds.window(part.task).high))[rows]
    tolerance = turn_tolerance(group.task.screen)
    surprise = surprise[rows]
    size = np.abs(surprise)
    in_window = (size >= low - tolerance) & (size <= high + tolerance)
    return np.where(in_window, surprise, np.nan)


def _empirical_run_length(group: Group, correction: np.ndarray, percentile: float) -> np.ndarray:
    """Rows since the block began, or since a correction that was large for that subject."""
    restarts = group.first | _is_large(group, correction, percentile)
    row = np.arange(len(correction))
    last_restart = np.maximum.accumulate(np.where(restarts, row, 0))
    return row - last_restart


def _is_large(group: Group, correction: np.ndarray, percentile: float) -> np.ndarray:
    """Whether each correction's size exceeds that percentile of its subject's, by more than rounding error."""
    rounding = _ROUNDING * group.task.screen.width / _SNOWBALL.screen.width
    subject_starts = np.flatnonzero(np.diff(group.subject_number)) + 1
    is_large = []
    for sizes in np.split(np.abs(correction), subject_starts):
        known_sizes = sizes[~np.isnan(sizes)]
        threshold = np.percentile(known_sizes, percentile) if len(known_sizes) else np.inf
        is_large.append(sizes > threshold + rounding)
    return np.concatenate(is_large)
