"""Let a person play the snowball task, and record each click."""

import enum
import itertools
import shlex
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from cpenv.utils.extras import require
from evaluation.play import standings
from evaluation.play.protocol import GameRun, paper_protocol, short_game
from evaluation.play.record import Record, path_of
from evaluation.running.threads import limited_threads
from evaluation.workflows.telling import Listener

if TYPE_CHECKING:  # needs the extra "play"
    from evaluation.play.game import Game

_PAPERS_TRIALS = 1000
_SHORT_GAMES_TRIALS = 100


@dataclass(frozen=True, kw_only=True)
class PlayOptions:
    """Those of `cpenv play`."""

    follows_paper: bool  # its whole experiment, and not a short game
    subject: str | None  # None for the next of player-1, player-2, ...
    condition: str  # of the short game
    n_trials: int | None  # None for the protocol's own number
    past_stimuli: bool
    out: Path
    seed: int


class GameEnding(enum.Enum):
    HAD_FINISHED = enum.auto()  # in an earlier sitting, so no window was opened
    STOPPED_EARLY = enum.auto()
    QUIT_AFTER_LAST_TRIAL = enum.auto()  # perhaps before the standings were ready
    SAW_STANDINGS = enum.auto()


@dataclass(frozen=True)
class GameConclusion:
    """Where the subject's trials are, and how far they got."""

    path: Path
    ending: GameEnding


@dataclass(frozen=True)
class _Sitting:
    runs: list[GameRun]
    record: Record


@limited_threads()
def run(options: PlayOptions, listener: Listener) -> GameConclusion:
    """Play from where the subject stopped. The listener hears the standings when the window shows them."""
    require("play", "cpenv play")
    if options.subject is not None:
        sitting = _sitting_of(options.subject, options)
    elif options.follows_paper:
        raise ValueError("the paper's protocol needs --subject ID")
    else:
        sitting = _sitting_of_next_player(options)
    options.out.mkdir(parents=True, exist_ok=True)
    if sitting.record.finished:
        return GameConclusion(sitting.record.path, GameEnding.HAD_FINISHED)
    ending = _play_in_window(sitting, options, listener)
    return GameConclusion(sitting.record.path, ending)


def how_to_analyse(path: Path) -> str:
    return f"To analyse your trials: cpenv analyze {shlex.quote(str(path))}"


def _sitting_of(subject: str, options: PlayOptions) -> _Sitting:
    path = path_of(options.out, subject)
    runs = _runs_of(subject, options)
    return _Sitting(runs, Record(path, subject, runs, options.past_stimuli))


def _runs_of(subject: str, options: PlayOptions) -> list[GameRun]:
    if options.follows_paper:
        return paper_protocol(subject, options.n_trials or _PAPERS_TRIALS, options.seed)
    return short_game(subject, options.condition, options.n_trials or _SHORT_GAMES_TRIALS, options.seed)


def _sitting_of_next_player(options: PlayOptions) -> _Sitting:
    """The first of player-1, player-2, ... who has not played, or who stopped this very game."""
    numbers = itertools.count(1)
    while True:
        subject = f"player-{next(numbers)}"
        path = path_of(options.out, subject)
        runs = _runs_of(subject, options)
        try:
            record = Record(path, subject, runs, options.past_stimuli)
        except ValueError:  # that player's file is of another game
            continue
        if not record.finished:
            return _Sitting(runs, record)


def _play_in_window(sitting: _Sitting, options: PlayOptions, listener: Listener) -> GameEnding:
    # These need the extra "play".
    from cpenv.rendering.window import Window
    from evaluation.play.game import HEIGHT, Game, Quit

    window = Window(HEIGHT)
    try:
        game = Game(window, sitting.record, options.past_stimuli)
        game.play(sitting.runs)
        last_page = _last_page(game, sitting, options.seed)
        listener.on_note(last_page)
        game.page(last_page, "Click to close.")
    except Quit:
        return GameEnding.QUIT_AFTER_LAST_TRIAL if sitting.record.finished else GameEnding.STOPPED_EARLY
    finally:
        window.close()
    return GameEnding.SAW_STANDINGS


def _last_page(game: "Game", sitting: _Sitting, seed: int) -> str:
    """The standings. The agents play only now, since compiling them would disturb the timing of trials."""
    with ThreadPoolExecutor(1) as pool:
        rivals = pool.submit(standings.rival_points, sitting.runs, seed)
        game.busy("That was the last one. The agents are playing the same snowballs...", rivals.done)
    points = standings.standings(sitting.runs, sitting.record.responses, rivals.result())
    return f"{points}\n\n{how_to_analyse(sitting.record.path)}"
