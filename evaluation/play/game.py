"""The trials in a window."""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import replace

from cpenv.rendering import drawing
from cpenv.rendering.window import Window, pygame
from evaluation.play.protocol import TASK_PHASE, TRIALS_PER_TOTAL, Run
from evaluation.play.record import Record

HEIGHT = 520
_LARGE_FOR, _GAP, _PASSIVE_TRIAL = 0.4, 0.1, 0.8  # seconds
_DEAF_FOR = 0.5  # a page ignores clicks at first, so that a quick player does not skip it unread
_POLLS_PER_SECOND = 250


class Quit(Exception):
    """The window was closed."""


class Game:
    def __init__(self, window: Window, record: Record, past_stimuli: bool) -> None:
        self._window, self._record, self._past_stimuli = window, record, past_stimuli
        self._shown: object = None

    def play(self, runs: list[Run]) -> None:
        for block, run in enumerate(runs):
            responses = self._record.responses[block]
            if len(responses) < len(run.signal):
                self.page(
                    run.instructions + f"\nYou stopped after {len(responses)}, and go on from there." * bool(responses)
                )
            while len(responses) < len(run.signal):
                self._trial(block, run, responses)
                ended = len(responses) == len(run.signal)
                if (
                    run.phase == TASK_PHASE
                    and (ended or len(responses) % TRIALS_PER_TOTAL == 0)
                    and not self._record.finished
                ):
                    total = run.task.score(responses, run.signal.state[: len(responses)]).sum()
                    self.page(f"After {len(responses)} of {len(run.signal)} snowballs, your total is {total:g} points.")

    def page(self, text: str, prompt: str = "Click to go on. Esc stops, and nothing is lost.") -> None:
        for elapsed, click in self._reading(f"{text}\n\n{prompt}"):
            if click is not None and elapsed > _DEAF_FOR:
                return

    def busy(self, text: str, is_done: Callable[[], bool]) -> None:
        for _ in self._reading(text):
            if is_done():
                return

    def _reading(self, text: str) -> Iterator[tuple[float, int | None]]:
        pygame.mouse.set_visible(True)
        for tick in self._ticks():
            if self._shown != text:
                self._window.show(None, text)
                self._shown = text
            yield tick

    def _trial(self, block: int, run: Run, responses: list[float]) -> None:
        pygame.mouse.set_visible(False)
        scene, response, reaction_time = self._scene(run, responses), math.nan, math.nan
        for elapsed, click in self._ticks():
            scene = replace(scene, fresh=elapsed < _LARGE_FOR)
            self._draw(run, scene)
            if run.passive and elapsed > _PASSIVE_TRIAL:
                break
            if not run.passive and click is not None:
                response, reaction_time = drawing.position_at(run.task, click), elapsed
                scene = replace(scene, clicks=[response])
                break
        ticks = self._ticks(time.perf_counter())  # the write is part of the gap
        self._record.add(block, response, reaction_time)
        for elapsed, _ in ticks:
            if elapsed >= _GAP:
                return
            self._draw(run, scene)

    def _scene(self, run: Run, responses: list[float]) -> drawing.Scene:
        trial, signal = len(responses), run.signal
        scene = drawing.Scene(
            stimulus=signal.stimulus.item(trial),
            past_stimuli=signal.stimulus[:trial][-drawing.N_FADING :].tolist() if self._past_stimuli else [],
            clicks=[] if run.passive else responses[-1:],
            state=signal.state.item(trial) if run.shows_state else None,
        )
        if run.reviews_changes and trial and signal.run_length[trial] == 0:
            since = trial - 1 - signal.run_length[trial - 1]
            return replace(scene, state=signal.state.item(trial - 1), clicks=responses[since:])
        return scene

    def _draw(self, run: Run, scene: drawing.Scene) -> None:
        if not run.passive:
            scene = replace(scene, pointer=drawing.position_at(run.task, pygame.mouse.get_pos()[0]))
        if scene != self._shown:
            self._window.show(drawing.draw(run.task, scene))
            self._shown = scene

    def _ticks(self, start: float | None = None) -> Iterator[tuple[float, int | None]]:
        """For ever: the seconds since `start`, and the column of a click, if one has just been made."""
        start = start or time.perf_counter()
        while True:
            click = None
            for event in pygame.event.get():
                if event.type == pygame.QUIT or (event.type == pygame.KEYDOWN and event.key == pygame.K_ESCAPE):
                    raise Quit
                if event.type == pygame.MOUSEBUTTONDOWN and event.button == pygame.BUTTON_LEFT and click is None:
                    click = event.pos[0]
                if event.type == pygame.WINDOWEXPOSED:
                    self._shown = None
            yield time.perf_counter() - start, click
            self._window.wait(_POLLS_PER_SECOND)
