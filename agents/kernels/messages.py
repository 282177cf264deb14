"""What one stage of a trial hands to the next: stimulus -> Evidence -> Belief -> Aim -> click.

Positions are in pixels.
"""

from typing import NamedTuple

import numpy as np


class Evidence(NamedTuple):
    """One stimulus. Its likelihood is zero outside the window of pixels that begins at `start`."""

    stimulus: float
    start: int
    likelihood: np.ndarray
    first: bool  # of its block: forget the past


class Belief(NamedTuple):
    """Probabilities of the pixels from `start` on."""

    start: int
    mass: np.ndarray
    anchor: float  # a heuristic's estimate; otherwise the stimulus, which breaks ties


class Aim(NamedTuple):
    """Probabilities of aiming at start, start + 1, ..., before motor noise."""

    start: float
    mass: np.ndarray


class Feedback(NamedTuple):
    """What comes back after a click, to a model that sees its reward. These positions are in task units."""

    click: float
    reward: float
    state: float  # NaN for all but the bound, `ToldState`
