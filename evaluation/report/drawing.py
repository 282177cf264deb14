"""Draw a report's figures in one batch of jobs, since they take most of its time."""

import gc
from collections.abc import Callable
from typing import TypeAlias

from matplotlib.figure import Figure

from evaluation.report.page import Picture, Pictures, picture
from evaluation.running.activity import Activity
from evaluation.running.jobs import Runner

Drawing: TypeAlias = Callable[[], Figure]
Drawings: TypeAlias = dict[str, Drawing]  # by each figure's description

_DRAWING = Activity(stored_as="figures", shown_as="Drawing the figures")


def draw_all(sections: dict[str, Drawings], n_processes: int = 1) -> dict[str, Pictures]:
    """The pictures of each section."""
    drawings = [drawing for section in sections.values() for drawing in section.values()]
    in_order = iter(Runner(n_processes).map_all(_draw, drawings, _DRAWING))
    return {name: {description: next(in_order) for description in section} for name, section in sections.items()}


def _draw(drawing: Drawing) -> Picture:
    gc.collect(generation=1)  # the last figure, whose cycles would hold its pixels
    return picture(drawing())
