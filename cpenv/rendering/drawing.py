"""Draw a trial as an RGB array. It needs no display, and serves videos, windows and the game."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cpenv.tasks.task import Task

WIDTH, HEIGHT = 1280, 240
LINE_LENGTH = 1088  # on the snowball screen, one pixel of the task is one pixel of the picture
LINE_START = (WIDTH - LINE_LENGTH) // 2
GREY, WHITE, GREEN, RED = (128, 128, 128), (255, 255, 255), (0, 200, 70), (215, 40, 40)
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
    picture[_place(task, np.linspace(task.screen.low, task.screen.high, 2 * length + 1))] = WHITE

    def disc(position: float | None, radius: int, colour: _Colour) -> None:
        if position is not None:
            _disc(picture, *_place(task, position), radius, colour)

    disc(scene.state, round(task.reward.radius / task.screen.width * length), RED)
    fading = scene.past_stimuli[-N_FADING:]
    for age, position in zip(range(len(fading), 0, -1), fading, strict=True):
        disc(position, 5, (round(WHITE[0] - (WHITE[0] - GREY[0]) * age / (N_FADING + 1)),) * 3)
    disc(scene.stimulus, 15 if scene.fresh else 8, WHITE)
    for position in scene.clicks:
        disc(position, 3, GREEN)
    disc(scene.pointer, 6, GREEN)
    return picture


def _place(task: Task, position: Any) -> tuple[Any, Any]:
    """Row and column. A circle begins at the top, and runs clockwise."""
    share = (np.asarray(position) - task.screen.low) / task.screen.width
    if task.screen.circular:
        angle = 2 * np.pi * share
        row, column = HEIGHT // 2 - CIRCLE_RADIUS * np.cos(angle), WIDTH // 2 + CIRCLE_RADIUS * np.sin(angle)
    else:
        row, column = np.full(share.shape, HEIGHT // 2), LINE_START + share * LINE_LENGTH
    return np.rint(row).astype(int), np.rint(column).astype(int)


def _disc(picture: np.ndarray, row: int, centre: int, radius: int, colour: _Colour) -> None:
    left, right = np.clip([centre - radius, centre + radius + 1], 0, WIDTH)
    rows, columns = np.ogrid[:HEIGHT, left:right]
    picture[:, left:right][np.hypot(rows - row, columns - centre) <= radius + 0.25] = colour
