"""A window for the pictures of `drawing`."""

import os

import numpy as np

from cpenv.rendering import drawing
from cpenv.utils.extras import require

require("play", "a window")
os.environ.setdefault("PYGAME_HIDE_SUPPORT_PROMPT", "1")
import pygame  # noqa: E402

_LINE_HEIGHT = 30


class Window:
    def __init__(self, height: int = drawing.HEIGHT) -> None:
        try:
            pygame.display.init()
            # With no display SDL falls back to drawing into memory, where nobody could see or click.
            unseen = pygame.display.get_driver() in ("offscreen", "dummy") and not os.environ.get("SDL_VIDEODRIVER")
            self._surface = pygame.display.set_mode((drawing.WIDTH, height))
        except pygame.error:
            unseen = True
        if unseen:
            pygame.display.quit()
            raise OSError("there is no display to open a window on: run this on a desktop, or use ssh -X")
        pygame.display.set_caption("changepoint-gym")
        pygame.font.init()
        self._font = pygame.font.Font(None, 28)
        self._clock = pygame.time.Clock()

    def show(self, picture: np.ndarray | None, text: str = "") -> None:
        """Put the picture in the middle, and the text at the top."""
        self._surface.fill(drawing.GREY)
        if picture is not None:
            image = pygame.image.frombuffer(picture.data, (drawing.WIDTH, drawing.HEIGHT), "RGB")
            self._surface.blit(image, (0, (self._surface.get_height() - drawing.HEIGHT) // 2))
        for number, line in enumerate(text.splitlines()):
            for column, cell in enumerate(line.split("\t")):
                place = (drawing.LINE_START + 100 * column, 40 + _LINE_HEIGHT * number)
                self._surface.blit(self._font.render(cell, True, drawing.WHITE), place)
        pygame.display.flip()

    def wait(self, frames_per_second: float) -> None:
        self._clock.tick(frames_per_second)

    def play_frame(self, picture: np.ndarray, frames_per_second: float) -> None:
        pygame.event.clear()  # an unread queue makes the system think that the window hangs
        self.show(picture)
        self.wait(frames_per_second)

    def close(self) -> None:
        pygame.display.quit()
