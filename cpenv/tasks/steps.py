"""Surprises, steps and places on a screen, such that turning a circle changes none of them."""

from typing import Any

import numpy as np

from cpenv.tasks.screen import Screen, short_way, turn_tolerance


def without_turn_error(screen: Screen, distance: np.ndarray) -> np.ndarray:
    """Distances without the last digits, which depend on where a circle's zero lies, so that ties stay ties."""
    if not screen.circular:
        return distance
    return np.round(distance / screen.pixel_size, 10) * screen.pixel_size


def surprise_met(screen: Screen, stimulus: Any, old: Any, new: Any) -> Any:
    """The stimulus less the `old` position. Half a turn is as far either way, so it goes the way to the `new` one.

    >>> float(surprise_met(Screen(0, 360, 360, circular=True), stimulus=180, old=0, new=54))
    180.0
    """
    surprise = short_way(screen, stimulus, old)
    if not screen.circular:
        return surprise
    tolerance = turn_tolerance(screen)
    half_turn = surprise < tolerance - screen.width / 2
    went_up = short_way(screen, new, old) > tolerance
    return np.where(half_turn & went_up, surprise + screen.width, surprise)


def step_taken(screen: Screen, new: Any, old: Any, surprise: Any) -> Any:
    """The `new` position less the `old`. Round a circle it goes the way nearest to half the `surprise`.

    So a step that overshoots a large surprise is not taken for one backwards. In a tie it goes the short way.

    >>> float(step_taken(Screen(0, 360, 360, circular=True), new=185, old=0, surprise=175))
    185.0
    """
    step = short_way(screen, new, old)
    if not screen.circular:
        return step
    excess = step - surprise / 2
    other_way = np.abs(excess) > screen.width / 2 + turn_tolerance(screen)
    return np.where(other_way, step - np.sign(excess) * screen.width, step)


def wrapped(screen: Screen, positions: np.ndarray) -> np.ndarray:
    """Positions brought onto a circle. Those already on it keep every digit, and a line's are not clipped."""
    if not screen.circular:
        return positions
    on_screen = (positions >= screen.low) & (positions < screen.high)
    return np.where(on_screen, positions, screen.onto(positions))


def place_keys(screen: Screen, positions: np.ndarray) -> np.ndarray:
    """Numbers that are equal where positions are one place, such as 0 and 360, or -10.3 and 349.7."""
    if not screen.circular:
        return positions
    as_stored = wrapped(screen, positions).astype(np.float32).astype(float)
    thousandths = np.rint(1000 * (as_stored - screen.low) / screen.pixel_size)
    return thousandths % (1000 * screen.n_pixels)
