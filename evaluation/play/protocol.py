"""What a subject goes through: runs of trials, each with its instructions."""

import re
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from cpenv import Signal, Task, TriangularNoise, snowball

TASK_PHASE = "task"
TRIALS_PER_TOTAL = 100

_STORY = "Someone hidden on the line is throwing snowballs. Each one lands near them, and now and then they move."
_AIM = "Click where you think they are. A hit earns 1 point, and a near miss 0.25."
_TOTAL = f"You will see your total every {TRIALS_PER_TOTAL} snowballs. Take as long as you like."
_REVIEW = "After each move you will see where they were (red), and your shots at that place (green)."
_HALFWAY = "This is the second half. There are differences from the first."


@dataclass(frozen=True, eq=False)
class GameRun:
    """One block of trials, and how it is shown."""

    phase: str  # as the subject's file names it
    condition: str
    task: Task
    signal: Signal
    instructions: str
    passive: bool = False  # trials go by without clicks
    shows_state: bool = False
    reviews_changes: bool = False  # after a change, the old state is shown with the clicks that were aimed at it

    @property
    def is_scored(self) -> bool:
        """Tutorials earn no points."""
        return self.phase == TASK_PHASE

    def points(self, responses: Sequence[float] | np.ndarray) -> float:
        """The total for these responses to the run's first trials."""
        states = self.signal.state[: len(responses)]
        return self.task.score(responses, states).sum()


@dataclass(frozen=True)
class _Tutorial:
    """The plan of a practice run. Its last three fields are those of `GameRun`."""

    n_trials: int
    instructions: str
    halves_noise: bool = False
    passive: bool = False
    shows_state: bool = False
    reviews_changes: bool = False


# The paper gives only the tutorials' total, 297 trials in each condition. The split is ours.
_TUTORIALS = (
    _Tutorial(
        32, f"{_STORY}\nPractice 1 of 5: just watch. For now you can see them, in red.", passive=True, shows_state=True
    ),
    _Tutorial(40, f"Practice 2 of 5: you can still see them.\n{_AIM}", shows_state=True),
    _Tutorial(
        75,
        f"Practice 3 of 5: now they hide, but their aim is good.\n{_REVIEW}",
        halves_noise=True,
        reviews_changes=True,
    ),
    _Tutorial(75, "Practice 4 of 5: their aim is still good, and they stay hidden throughout.", halves_noise=True),
    _Tutorial(75, f"Practice 5 of 5: their aim is as poor as in the real game.\n{_REVIEW}", reviews_changes=True),
)


def short_game(subject: str, condition: str, n_trials: int, seed: int) -> list[GameRun]:
    """Each player gets other snowballs, so that a second game is a new one."""
    task = snowball(condition)
    rng = np.random.default_rng([seed, _checksum(subject)])
    signal = task.sample(n_trials, rng)
    instructions = f"{_STORY}\n{_AIM}\nThere are {n_trials} snowballs. {_TOTAL}"
    return [GameRun(TASK_PHASE, condition, task, signal, instructions)]


def paper_protocol(subject: str, n_trials: int, seed: int) -> list[GameRun]:
    """Five tutorials and the task, in each condition. Signals depend on the seed, and not on the subject."""
    first_condition, second_condition = order_of(subject)
    first_half = _condition_runs(first_condition, n_trials, seed)
    second_half = _condition_runs(second_condition, n_trials, seed)
    opening = second_half[0]
    second_half[0] = replace(opening, instructions=f"{_HALFWAY}\n{opening.instructions}")
    return first_half + second_half


def order_of(subject: str) -> tuple[str, str]:
    """An ID that ends in an odd number starts with HI, and in an even one with HD. Other IDs are hashed."""
    last_digit = re.search(r"\d$", subject)
    number = int(last_digit.group()) if last_digit else _checksum(subject)
    if number % 2 == 1:
        return "HI", "HD"
    return "HD", "HI"


def _condition_runs(condition: str, n_trials: int, seed: int) -> list[GameRun]:
    def rng_of_run(number: int) -> np.random.Generator:
        return np.random.default_rng([seed, _checksum(condition), number])

    task = snowball(condition)
    runs = []
    for number, tutorial in enumerate(_TUTORIALS, start=1):
        practice_task = _with_half_the_noise(task) if tutorial.halves_noise else task
        run = GameRun(
            phase=f"tutorial-{number}",
            condition=condition,
            task=practice_task,
            signal=practice_task.sample(tutorial.n_trials, rng_of_run(number)),
            instructions=tutorial.instructions,
            passive=tutorial.passive,
            shows_state=tutorial.shows_state,
            reviews_changes=tutorial.reviews_changes,
        )
        runs.append(run)

    signal = task.sample(n_trials, rng_of_run(len(_TUTORIALS) + 1))
    instructions = f"Now the real game, of {n_trials:,} snowballs.\n{_AIM}\n{_TOTAL}"
    runs.append(GameRun(TASK_PHASE, condition, task, signal, instructions))
    return runs


def _with_half_the_noise(task: Task) -> Task:
    assert isinstance(task.noise, TriangularNoise)
    return replace(task, noise=TriangularNoise(task.noise.half_width / 2))


def _checksum(name: str) -> int:
    """A number for a name. Unlike `hash`, it is the same in every process."""
    return zlib.crc32(name.encode())
