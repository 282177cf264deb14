"""Draw a trial as an RGB array. It needs no display, and serves videos, windows and the game."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cpenv.tasks.task import Task

WIDTH = 1280
HEIGHT = 240
LINE_LENGTH = 1088  # on the snowball screen, one pixel of the task is one pixel of the picture
LINE_START = (WIDTH - LINE_LENGTH) // 2
GREY = (128, 128, 128)
WHITE = (255, 255, 255)
GREEN = (0, 200, 70)
RED = (215, 40, 40)
CIRCLE_RADIUS = 90
N_FADING = 8

_Colour = tuple[int, ...]


@dataclass(frozen=True)
class Scene:
    """What is on the screen, in task units. Whatever is None is not drawn."""

    stimulus: float | None = None
    fresh: bool = True  # a new stimulus is drawn large
    past_stimuli: Sequence[float] = ()  # oldest first
    clicks: Sequence[float] = ()
    pointer: float | None = None
    state: float | None = None


def position_at(task: Task, column: int) -> float:
    """The position of the task's pixel under a column of the picture."""
    position = task.screen.low + (column - LINE_START) / LINE_LENGTH * task.screen.width
    return float(task.screen.positions[task.screen.pixel(position)])


def draw(task: Task, scene: Scene) -> np.ndarray:
    """The scene as a (HEIGHT, WIDTH, 3) array of bytes."""
    picture = np.full((HEIGHT, WIDTH, 3), GREY[0], dtype=np.uint8)
    length = round(2 * np.pi * CIRCLE_RADIUS) if task.screen.circular else LINE_LENGTH
    whole_screen = np.linspace(task.screen.low, task.screen.high, 2 * length + 1)
    picture[_place(task, whole_screen)] = WHITE

    def disc(position: float | None, radius: int, colour: _Colour) -> None:
        if position is not None:
            row, column = _place(task, position)
            _disc(picture, row, column, radius, colour)

    reward_radius = round(task.reward.radius / task.screen.width * length)
    disc(scene.state, reward_radius, RED)
    fading = scene.past_stimuli[-N_FADING:]
    for age, position in zip(range(len(fading), 0, -1), fading, strict=True):
        disc(position, 5, _faded(age))
    disc(scene.stimulus, 15 if scene.fresh else 8, WHITE)
    for position in scene.clicks:
        disc(position, 3, GREEN)
    disc(scene.pointer, 6, GREEN)
    return picture


def _faded(age: int) -> _Colour:
    """The grey of a stimulus that many trials old, on its way from white to the background."""
    level = round(WHITE[0] - (WHITE[0] - GREY[0]) * age / (N_FADING + 1))
    return level, level, level


def _place(task: Task, position: Any) -> tuple[Any, Any]:
    """Row and column. A circle begins at the top, and runs clockwise."""
    share = (np.asarray(position) - task.screen.low) / task.screen.width
    if task.screen.circular:
        angle = 2 * np.pi * share
        row = HEIGHT // 2 - CIRCLE_RADIUS * np.cos(angle)
        column = WIDTH // 2 + CIRCLE_RADIUS * np.sin(angle)
    else:
        row = np.full(share.shape, HEIGHT // 2)
        column = LINE_START + share * LINE_LENGTH
    return np.rint(row).astype(int), np.rint(column).astype(int)


def _disc(picture: np.ndarray, row: int, column: int, radius: int, colour: _Colour) -> None:
    left, right = np.clip([column - radius, column + radius + 1], 0, WIDTH)
    rows, columns = np.ogrid[:HEIGHT, left:right]
    inside = np.hypot(rows - row, columns - column) <= radius + 0.25
    strip = picture[:, left:right]
    strip[inside] = colour
