"""Do the data fit the task and the settings? A mismatch here would ruin every result silently."""

import warnings
from collections.abc import Callable

import numpy as np
import pandas as pd

from cpenv import Task
from evaluation.tables import table, tasks
from evaluation.tables.tasks import Tasks

_HINT = "Choose the task with --task and --set, or rescale the data"
_USUAL_CODES = (-1, -9, -99, -999, -9999, 99, 999, 9999, 0)
_JUST_OFF = 0.1  # of the screen's width


def fit_to_screen(trials: pd.DataFrame, task_of: Tasks, origin: Callable[[int], str]) -> tuple[pd.Series, int]:
    """The responses clipped to the screen, and how many were. Data on another scale is refused.

    `origin` says where the n-th trial came from.
    """
    response = trials["response"].astype(float)
    for condition, task, mask in table.by_task(trials, task_of):
        rows, own, screen = np.flatnonzero(mask), trials[mask], task.screen
        if len(own) >= 10 and set(own["stimulus"].unique()) == {0, 1} and not task.noise.binary:
            raise ValueError(
                f"in condition {condition}, every stimulus is 0 or 1, but the task's are not: pass --task bernoulli"
            )
        ranges = {
            "stimulus": (task.stimulus_range, screen.pixel_size),
            "response": ((screen.low, screen.high), _JUST_OFF * screen.width),
        }
        if screen.circular:  # such as -180 to 180 for 0 to 360
            ranges = dict.fromkeys(ranges, ((screen.low, screen.high), 0.51 * screen.width))
        for name, ((low, high), slack) in ranges.items():
            values = own[name].to_numpy(float)
            if (outside := (values < low - slack) | (values > high + slack)).any():
                worst = outside.argmax()
                raise ValueError(
                    f"{origin(rows[worst])}: the {name} {values[worst]:g} is outside the task's range, {low:g} to "
                    f"{high:g}; the data span {np.nanmin(values):g} to {np.nanmax(values):g}. {_HINT}"
                    + f". If it stands for a missed response, pass --missing {values[worst]:g}"
                    * (name == "response")
                )
        _check_spread(own, task, str(condition))
        response.iloc[rows] = screen.onto(own["response"].to_numpy(float))
    return response, int(((response - trials["response"]).abs() > 0).sum())


def _check_spread(trials: pd.DataFrame, task: Task, condition: str) -> None:
    """Data on too small a scale lies inside the screen, but shows too little noise."""
    stimulus, response = trials["stimulus"], trials["response"]
    sd = min(own.noise_sd for own in getattr(task, "tasks", [task]))
    if task.noise.binary:
        return task.check_stimuli(stimulus.to_numpy(float))
    # Between changes the median step between stimuli is about the noise's sd.
    step = task.screen.difference(stimulus, stimulus.shift()).abs().median()
    if len(trials) >= 10 and step < sd * (0.42 if len(trials) >= 200 else 0.05):
        raise ValueError(
            f"in condition {condition}, stimuli span {stimulus.min():g} to {stimulus.max():g} in steps of about "
            f"{step:.2g}, but the task's noise is {sd:.3g} on {task.screen.low:g} to {task.screen.high:g}. {_HINT}"
        )
    if 0 < response.max() - response.min() < 0.02 * (stimulus.max() - stimulus.min()) and response.count() >= 20:
        raise ValueError(
            f"in condition {condition}, responses span only {response.min():g} to {response.max():g}, but stimuli "
            f"{stimulus.min():g} to {stimulus.max():g}: put both on the task's scale"
        )


def check_miss_codes(trials: pd.DataFrame) -> None:
    """Warn of a usual code that comes up where no one would have clicked."""
    distance, stimulus = (trials["response"] - trials["stimulus"]).abs(), trials["stimulus"]
    span = stimulus.max() - stimulus.min()
    for code in _USUAL_CODES:
        coded = trials["response"] == code
        others = trials["response"][~coded]
        # On a circle or near an edge, honest clicks lie around it too.
        n_around = ((others - code).abs() < span / 50).sum()
        far = distance[coded].median() > max(5 * distance[~coded].median(), span / 5) if coded.any() else False
        if far and coded.sum() >= (1 if code < min(others.min(), 0) else 3) and coded.sum() > 2 * n_around:
            warnings.warn(
                f"{coded.sum():,} response(s) are exactly {code}, far from their stimuli. If that is the code for a "
                "missed "
                f"response, pass --missing {code}, or missing=[{code}]",
                stacklevel=4,
            )


def check_timing(trials: pd.DataFrame, block: pd.Series, timing: str) -> None:
    """Warn if responses move with the stimulus before or after their own, rather than with their own."""
    moves = trials[["stimulus", "response"]].groupby(block).diff()
    for task in list(tasks.from_json(trials.attrs.get("tasks", {})).values())[:1]:
        if task.noise.binary:  # each flip undoes part of the last, which this test cannot tell from a shift
            return
        moves = task.screen.difference(moves, 0)
    shift = 1 if timing == "after" else -1
    moves["neighbour"] = moves["stimulus"].groupby(block).shift(shift)
    moves = moves.dropna()
    if len(moves) < 20:
        return
    own, neighbour = moves.corr()["response"][["stimulus", "neighbour"]]
    if neighbour > 2 * max(own, 0) + 2 / np.sqrt(len(moves)):
        other = "before" if timing == "after" else "after"
        warnings.warn(
            f"responses were read as made {timing} the stimulus of their row, but they seem to come {other} it "
            f"(their moves correlate {own:.2f} with the stimulus's as read, and {neighbour:.2f} when shifted by a "
            f"trial). Use --response-timing {other}, or response_timing={other!r}",
            stacklevel=2,
        )
