"""Positions over time, as a line to draw."""

import numpy as np

from cpenv import Screen

_GAP = (np.nan, np.nan)  # matplotlib breaks a line here


def line(screen: Screen, trials: np.ndarray, positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The x and y of the line. Over a circle's seam it leaves by one edge of the plot and comes back by the other."""
    if not screen.circular:
        return trials, positions
    points = [(trials[0], positions[0])]
    for trial, position in zip(trials[1:], positions[1:], strict=True):
        last_trial, last_position = points[-1]
        if abs(position - last_position) > screen.width / 2:
            step = float(screen.difference(position, last_position))
            points.append((trial, last_position + step))  # out over one edge
            points.append(_GAP)
            points.append((last_trial, position - step))  # and in from beyond the other
        points.append((trial, position))
    x, y = np.array(points, dtype=float).T
    return x, y
