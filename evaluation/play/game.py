"""The trials in a window."""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

from cpenv.rendering import drawing
from cpenv.rendering.window import Window, pygame
from evaluation.play.protocol import TRIALS_PER_TOTAL, GameRun
from evaluation.play.record import Record

HEIGHT = 520
_POLLS_PER_SECOND = 250

# In seconds.
_LARGE_FOR = 0.4  # a new snowball is drawn larger at first
_GAP = 0.1  # from a click to the next snowball
_PASSIVE_TRIAL = 0.8
_DEAF_FOR = 0.5  # a page ignores clicks at first, so that a quick player does not skip it unread


class Quit(Exception):
    """The window was closed."""


class _Tick(NamedTuple):
    """One look at the clock and the mouse."""

    elapsed: float  # seconds
    click: int | None  # the window's column, if a click has just been made


class _Answer(NamedTuple):
    """How a trial ended."""

    scene: drawing.Scene  # stays up until the next trial
    response: float = math.nan
    reaction_time: float = math.nan


class Game:
    """Shows pages and trials, and adds each click to the record. Every method may raise `Quit`."""

    def __init__(self, window: Window, record: Record, past_stimuli: bool) -> None:
        self._window = window
        self._record = record
        self._past_stimuli = past_stimuli
        self._shown: drawing.Scene | str | None = None  # so that the window is drawn only when it changes

    def play(self, runs: list[GameRun]) -> None:
        """Play every trial that the record lacks."""
        for block, run in enumerate(runs):
            self._play_run(block, run)

    def page(self, text: str, prompt: str = "Click to go on. Esc stops, and nothing is lost.") -> None:
        """Show the text until a click."""
        for tick in self._showing_text(f"{text}\n\n{prompt}"):
            if tick.click is not None and tick.elapsed > _DEAF_FOR:
                return

    def busy(self, text: str, is_done: Callable[[], bool]) -> None:
        """Show the text until some other work is done."""
        for _ in self._showing_text(text):
            if is_done():
                return

    def _play_run(self, block: int, run: GameRun) -> None:
        responses = self._record.responses[block]  # the record adds to this list
        n_trials = len(run.signal)
        if len(responses) >= n_trials:
            return
        instructions = run.instructions
        if responses:
            instructions += f"\nYou stopped after {len(responses)}, and go on from there."
        self.page(instructions)

        while len(responses) < n_trials:
            self._play_trial(block, run, responses)
            n_played = len(responses)
            total_is_due = n_played == n_trials or n_played % TRIALS_PER_TOTAL == 0
            if run.is_scored and total_is_due and not self._record.finished:
                self.page(f"After {n_played} of {n_trials} snowballs, your total is {run.points(responses):g} points.")

    def _play_trial(self, block: int, run: GameRun, responses: list[float]) -> None:
        pygame.mouse.set_visible(False)
        answer = self._await_answer(run, self._scene(run, responses))
        gap_start = time.perf_counter()  # the write is part of the gap
        self._record.add(block, answer.response, answer.reaction_time)
        for tick in self._ticks(gap_start):
            if tick.elapsed >= _GAP:
                return
            self._draw(run, answer.scene)

    def _await_answer(self, run: GameRun, scene: drawing.Scene) -> _Answer:
        """Show the scene until a click, or in a passive run until its time is up."""
        ticks = self._ticks(time.perf_counter())
        while True:
            tick = next(ticks)
            scene = replace(scene, fresh=tick.elapsed < _LARGE_FOR)
            self._draw(run, scene)
            if run.passive and tick.elapsed > _PASSIVE_TRIAL:
                return _Answer(scene)
            if not run.passive and tick.click is not None:
                response = drawing.position_at(run.task, tick.click)
                return _Answer(replace(scene, clicks=[response]), response, reaction_time=tick.elapsed)

    def _scene(self, run: GameRun, responses: list[float]) -> drawing.Scene:
        """What the trial after these responses shows."""
        trial = len(responses)
        signal = run.signal
        earlier_stimuli = signal.stimulus[:trial]
        scene = drawing.Scene(
            stimulus=signal.stimulus.item(trial),
            past_stimuli=earlier_stimuli[-drawing.N_FADING :].tolist() if self._past_stimuli else [],
            clicks=[] if run.passive else responses[-1:],
            state=signal.state.item(trial) if run.shows_state else None,
        )
        has_just_changed = trial > 0 and signal.run_length[trial] == 0
        if run.reviews_changes and has_just_changed:
            previous = trial - 1
            previous_change = previous - signal.run_length[previous]
            return replace(scene, state=signal.state.item(previous), clicks=responses[previous_change:])
        return scene

    def _draw(self, run: GameRun, scene: drawing.Scene) -> None:
        if not run.passive:
            column, _ = pygame.mouse.get_pos()
            scene = replace(scene, pointer=drawing.position_at(run.task, column))
        if scene != self._shown:
            self._window.show(drawing.draw(run.task, scene))
            self._shown = scene

    def _showing_text(self, text: str) -> Iterator[_Tick]:
        """Tick for ever, and keep the text on show."""
        pygame.mouse.set_visible(True)
        for tick in self._ticks(time.perf_counter()):
            if self._shown != text:
                self._window.show(None, text)
                self._shown = text
            yield tick

    def _ticks(self, start: float) -> Iterator[_Tick]:
        """Tick for ever, with the time counted from `start`."""
        while True:
            click = self._handle_events()
            yield _Tick(time.perf_counter() - start, click)
            self._window.wait(_POLLS_PER_SECOND)

    def _handle_events(self) -> int | None:
        """Returns the column of the first click since the last call, if there was one."""
        click = None
        for event in pygame.event.get():
            is_escape = event.type == pygame.KEYDOWN and event.key == pygame.K_ESCAPE
            if event.type == pygame.QUIT or is_escape:
                raise Quit
            is_left_click = event.type == pygame.MOUSEBUTTONDOWN and event.button == pygame.BUTTON_LEFT
            if is_left_click and click is None:
                click, _ = event.pos
            if event.type == pygame.WINDOWEXPOSED:
                self._shown = None
        return click
