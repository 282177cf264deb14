"""Do the stimuli scatter as the task's do?"""

import math
from collections.abc import Iterator
from dataclasses import fields

import numpy as np

from cpenv import GaussianNoise, Task, VonMisesNoise
from evaluation.reading.contradictions.finding import N_SIMULATED, N_STANDARD_ERRORS, Finding, differs
from evaluation.tables.group import Group

_MIN_TRIALS = 20
_NEARLY_ACROSS = 0.88  # of the screen's width
_ODDBALLS_ACROSS = 0.03  # an allowance for the share of oddballs that fall so far away


def wrapping(task: Task, distances: np.ndarray, expected_share: float) -> Finding | None:
    """Too many distances of nearly the whole screen, which would be short ones on a circle."""
    screen = task.screen
    if screen.circular or task.noise.binary or task.noise_sd > screen.width / 10:
        return None
    n_across = _n_across(task, distances)
    n_expected = (expected_share + _ODDBALLS_ACROSS * task.oddball) * len(distances)
    if n_across < 3 + 2 * n_expected + N_STANDARD_ERRORS * math.sqrt(n_expected):
        return None
    option = "--set screen.circular=true"
    if isinstance(task.noise, GaussianNoise) and task.noise.clipped:
        option += ",noise.clipped=false"
    return Finding(
        f"the data seem to wrap round a circle: {n_across} distances span nearly the whole screen, and on a line about "
        f"{n_expected:.0f} would",
        option,
    )


def _n_across(task: Task, distances: np.ndarray) -> int:
    is_across = np.abs(distances) > _NEARLY_ACROSS * task.screen.width
    return int(is_across.sum())


def check_steps(group: Group) -> Iterator[Finding]:
    """Without the state, the steps between successive stimuli show the noise."""
    task = group.task
    row_to_row = task.screen.difference(group.stimulus[1:], group.stimulus[:-1])
    steps = row_to_row[group.follows[1:]]
    if task.noise.binary or len(steps) < _MIN_TRIALS:
        return
    simulated = task.sample(N_SIMULATED, seed=0).stimulus.astype(float)
    task_steps = task.screen.difference(np.diff(simulated), 0)

    share_across = _n_across(task, task_steps) / len(task_steps)
    wrapped = wrapping(task, steps, expected_share=share_across)
    if wrapped is not None:
        yield wrapped

    observed = float(np.median(np.abs(steps)))
    expected = float(np.median(np.abs(task_steps)))
    if differs(observed, expected, relative_error=1.5 / math.sqrt(len(steps)), least_factor=1.25):
        yield Finding(
            f"stimuli move by about {observed:.3g} a trial, and the task's by {expected:.3g}",
            _option_to_scale_noise(task, observed / expected),
        )


def check_noise(group: Group, state: np.ndarray) -> Iterator[Finding]:
    """Compare the stimuli with those that the task would show for the same states."""
    if group.task.noise.binary:
        yield from _check_number_of_ones(group.stimulus, state)
    elif len(state) >= _MIN_TRIALS:
        yield from _check_noise_sd(group.task, group.stimulus, state)


def _check_number_of_ones(stimulus: np.ndarray, probability: np.ndarray) -> Iterator[Finding]:
    n_ones = stimulus.sum()
    n_expected = probability.sum()
    variances = (probability * (1 - probability)).clip(min=1e-3)
    by_chance = N_STANDARD_ERRORS * math.sqrt(variances.sum()) + 3
    if abs(n_ones - n_expected) > max(by_chance, 0.05 * len(probability)):
        yield Finding(f"{n_ones:.0f} stimuli are 1, and the states predict {n_expected:.0f}")


def _check_noise_sd(task: Task, stimulus: np.ndarray, state: np.ndarray) -> Iterator[Finding]:
    """The task's sd is simulated, so that its stimuli are clipped or wrapped as the data's are."""
    repeated_state = np.resize(state, max(len(state), N_SIMULATED))
    uniform = np.random.default_rng(0).random(len(repeated_state))
    simulated = task.show(repeated_state, uniform)
    squares = task.screen.difference(stimulus, state) ** 2
    task_squares = task.screen.difference(simulated, repeated_state) ** 2

    observed = math.sqrt(squares.mean())
    expected = math.sqrt(task_squares.mean())
    # A root has half the relative error of the mean under it, and the rest is a margin.
    relative_error = 0.6 * task_squares.std() / task_squares.mean() / math.sqrt(len(state))
    if differs(observed, expected, relative_error, least_factor=1.15):
        yield Finding(
            f"the noise's sd is {observed:.3g}, and the task's {expected:.3g}",
            _option_to_scale_noise(task, observed / expected),
        )


def _option_to_scale_noise(task: Task, factor: float) -> str:
    """The option that makes the noise's sd `factor` times as large."""
    if isinstance(task.noise, VonMisesNoise):
        return f"--set noise.concentration={task.noise.concentration / factor**2:.3g}"
    width_name = fields(task.noise)[0].name  # such as `sd` or `half_width`
    return f"--set noise.{width_name}={getattr(task.noise, width_name) * factor:.3g}"
