"""Are an agent's clicks in the task's units? In any others they would be clipped or wrapped, and scored."""

import math

import numpy as np

from cpenv import Screen, Task

_FEWEST_CLICKS = 20
_MOST_CLICKS = 20_000  # that are looked at
_NORMALISED = 1.1  # a little over 1, for an output that is not squashed
_FAR_OFF = 0.1  # of the screen's width
_OFTEN = 0.2  # of the clicks
_N_FIXED_CLICKS = 33  # that are tried, evenly spread over the screen


def sign_of_other_units(clicks: np.ndarray, stimuli: np.ndarray, task: Task) -> str | None:
    """What is suspect about clicks that are not yet put onto the screen, if anything. Poor play alone is not."""
    if len(clicks) < _FEWEST_CLICKS:
        return None
    stride = math.ceil(len(clicks) / _MOST_CLICKS)
    clicks = clicks[::stride]
    stimuli = stimuli[::stride].astype(float)
    if _huddle_at_zero(clicks, stimuli, task.screen):
        if task.screen.circular:
            return "all lie near 0, as if normalised or in radians"
        return "all lie near 0, as if normalised"
    reading = _better_reading(clicks, stimuli, task.screen)
    if reading:
        return f"would follow the stimuli if they were read as {reading}"
    if _often_far_off(clicks, task):
        return "often lie far off the screen"
    return None


def _huddle_at_zero(clicks: np.ndarray, stimuli: np.ndarray, screen: Screen) -> bool:
    """Whether all the clicks lie near 0, although the screen is wide and most stimuli are elsewhere."""
    reach = max(_NORMALISED, 0.02 * screen.width)  # on a circle of degrees, that takes in a turn of radians
    if screen.width < 10 * reach or np.abs(clicks).max() > reach:
        return False
    zero_is_a_fair_guess = screen.circular or screen.low + reach < 0 < screen.high - reach
    if zero_is_a_fair_guess and np.ptp(clicks) == 0:
        return False
    distances_from_zero = np.abs(screen.difference(stimuli, 0))
    return bool(np.median(distances_from_zero) > 2 * reach)


def _better_reading(clicks: np.ndarray, stimuli: np.ndarray, screen: Screen) -> str | None:
    """The units in which the clicks would be far better than they are, and than any fixed click."""
    if np.ptp(clicks) == 0:
        return None

    def mean_distance(positions: np.ndarray | float) -> float:
        return float(np.abs(screen.difference(positions, stimuli)).mean())

    fixed_clicks = np.linspace(screen.low, screen.high, _N_FIXED_CLICKS).tolist()
    fixed_clicks.append(float(np.median(stimuli)))
    distance_of_best_fixed = min(mean_distance(click) for click in fixed_clicks)
    distance_to_beat = min(mean_distance(clicks), distance_of_best_fixed)

    readings = _readings(clicks, stimuli, screen)
    distance_of = {reading: mean_distance(positions) for reading, positions in readings.items()}
    best_reading = min(distance_of, key=lambda reading: distance_of[reading])
    return best_reading if distance_of[best_reading] < 0.5 * distance_to_beat else None


def _readings(clicks: np.ndarray, stimuli: np.ndarray, screen: Screen) -> dict[str, np.ndarray]:
    """The positions that the clicks would stand for in other units."""
    middle = screen.low + screen.width / 2
    readings = {
        "shares of the screen, from 0 to 1": screen.low + clicks * screen.width,
        "normalised, from -1 to 1": middle + clicks * screen.width / 2,
        "percentages of the screen": screen.low + clicks * screen.width / 100,
    }
    if not _rise_together(clicks, stimuli):  # any small click is a good distance, that of a timid agent too
        readings["distances from the stimulus"] = stimuli + clicks
    if screen.circular:
        readings["radians"] = clicks * screen.width / (2 * math.pi)
        readings["degrees"] = clicks * screen.width / 360
    else:
        readings["distances from the middle"] = middle + clicks
    readings["numbers of pixels"] = screen.low + clicks * screen.pixel_size
    return readings


def _rise_together(clicks: np.ndarray, stimuli: np.ndarray) -> bool:
    return bool(np.ptp(stimuli) > 0 and np.corrcoef(clicks, stimuli)[0, 1] > 0.5)


def _often_far_off(clicks: np.ndarray, task: Task) -> bool:
    """An angle may be written with any number of turns, and a click may follow a stimulus off the screen."""
    if task.screen.circular:
        return False
    low, high = task.stimulus_range
    margin = _FAR_OFF * task.screen.width
    far_below = clicks < min(low, task.screen.low) - margin
    far_above = clicks > max(high, task.screen.high) + margin
    return bool(np.mean(far_below | far_above) > _OFTEN)
