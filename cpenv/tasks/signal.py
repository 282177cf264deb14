"""Blocks of trials: one, or many of equal length."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cpenv.utils.limits import MAX_TRIALS, whole


@dataclass(frozen=True, eq=False)
class Signal:
    """One block of trials, as three arrays of shape (n_trials,).

    Args:
        stimulus: What is shown on each trial, in task units. It is stored as float32.
        state: The hidden position behind it, stored as float64.
        run_length: The trials since the state last changed, stored as int64. It is 0 on the trial of a change.

    Raises:
        ValueError: If the arrays differ in shape, are empty, or hold a number that is not finite.
    """

    stimulus: np.ndarray
    state: np.ndarray
    run_length: np.ndarray

    def __post_init__(self) -> None:
        for name, dtype in (("stimulus", np.float32), ("state", np.float64), ("run_length", np.int64)):
            values = np.asarray(getattr(self, name), dtype=float)
            if values.ndim != 1 or values.shape != np.shape(self.stimulus):
                raise ValueError(f"a signal's arrays need one shape (n_trials,); {name} has {values.shape}")
            if not np.isfinite(values).all():
                raise ValueError(f"a signal's {name} must be finite")
            object.__setattr__(self, name, values.astype(dtype))
        whole("a signal's length", len(self), 1, MAX_TRIALS)

    def __len__(self) -> int:
        return len(self.stimulus)


class Signals(NamedTuple):
    """The arrays of several signals, each of shape (n_signals, n_trials)."""

    stimulus: np.ndarray
    state: np.ndarray
    run_length: np.ndarray
