"""Could these trials have come from this task? Each finding gives both numbers, and an option that would agree.

A difference counts if chance would give it about once in a million times, and it is also large enough to matter.
"""

import math
import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from cpenv import ConstantHazard, GaussianJump, Task, TaskMix, UniformJump
from cpenv.tasks.presets import PRESETS
from evaluation.tables import table, tasks
from evaluation.tables.group import Group

_Z = 5.0
_MOST_TRIALS = 100_000
_N_SIMULATED = 40_000


class Finding(NamedTuple):
    text: str
    option: str = ""


def warn(trials: pd.DataFrame, task_of: tasks.Tasks) -> None:
    seen = set()
    for whole in table.sequences(trials, task_of):
        if isinstance(whole.task, TaskMix):  # which member made a block is not known
            continue
        for rows, part in whole.parts():
            group = _distinct_signals(part)
            name = whole.condition + ("" if whole.task_values is None else f", {whole.task_values[rows][0]}")
            findings = [finding for finding in _findings(group) if (name, finding) not in seen]
            preset = _agreeing_preset(group) if findings else ""
            for finding in findings:
                seen.add((name, finding))
                option = " or ".join(filter(None, (finding.option, preset))) or "a task file, given to --task,"
                warnings.warn(f"in condition {name}, {finding.text}: {option} would agree", stacklevel=5)


def _distinct_signals(group: Group) -> Group:
    """Many subjects who saw one signal are one sample of the task."""
    first_showing = np.isin(np.arange(len(group.starts)), np.unique(group.signals, return_index=True)[1])
    return group.select(np.flatnonzero(group.spread(first_showing))[:_MOST_TRIALS])


def _agreeing_preset(group: Group) -> str:
    screen = group.task.screen
    for name, make in PRESETS.items():
        made = make()
        for label, task in made.items() if isinstance(made, dict) else [("", made)]:
            alike = (task.screen.low, task.screen.high, task.noise.binary) == (
                screen.low,
                screen.high,
                group.task.noise.binary,
            )
            if alike and isinstance(task, Task) and not any(_findings(replace(group, task=task))):
                return f"--task {name}{':' * bool(label)}{label}"
    return ""


def _findings(group: Group) -> Iterator[Finding]:
    if group.state is None or np.isnan(group.state).any():
        yield from _steps(group)
    elif wrapping := _wrapping(group, group.stimulus - group.state, 0.0):
        yield wrapping
    else:
        yield from _noise(group, group.state)
        yield from _changes(group, group.state)


def _wrapping(group: Group, distances: np.ndarray, expected_share: float) -> Finding | None:
    """Distances of nearly the whole screen, which would be short ones on a circle."""
    task, screen = group.task, group.task.screen
    if screen.circular or task.noise.binary or task.noise_sd > screen.width / 10:
        return None
    n, expected = _n_across(task, distances), (expected_share + 0.03 * task.oddball) * len(distances)
    if n < 3 + 2 * expected + _Z * math.sqrt(expected):
        return None
    option = "--set screen.circular=true" + ",noise.clipped=false" * getattr(task.noise, "clipped", False)
    return Finding(
        f"the data seem to wrap round a circle: {n} distances span nearly the whole screen, and on a line about "
        f"{expected:.0f} would",
        option,
    )


def _n_across(task: Task, distances: np.ndarray) -> int:
    return int((np.abs(distances) > 0.88 * task.screen.width).sum())


def _steps(group: Group) -> Iterator[Finding]:
    """Without the state, successive stimuli show the noise."""
    task, screen = group.task, group.task.screen
    steps = screen.difference(group.stimulus[1:], group.stimulus[:-1])[group.follows[1:]]
    if task.noise.binary or len(steps) < 20:
        return
    usual = screen.difference(np.diff(task.sample(_N_SIMULATED, 0).stimulus.astype(float)), 0)
    if wrapping := _wrapping(group, steps, _n_across(task, usual) / len(usual)):
        yield wrapping
    ours, theirs = (float(np.median(np.abs(own))) for own in (steps, usual))
    if _differs(ours, theirs, 1.5 / math.sqrt(len(steps)), 1.25):
        yield Finding(
            f"stimuli move by about {ours:.3g} a trial, and the task's by {theirs:.3g}",
            _noise_option(task, ours / theirs),
        )


def _noise(group: Group, state: np.ndarray) -> Iterator[Finding]:
    """Against the task's own stimuli for the same states, which are clipped or wrapped alike."""
    task, rng = group.task, np.random.default_rng(0)
    if task.noise.binary:
        expected, variance = state.sum(), (state * (1 - state)).clip(1e-3).sum()
        if abs(group.stimulus.sum() - expected) > max(_Z * math.sqrt(variance) + 3, 0.05 * len(state)):
            yield Finding(f"{group.stimulus.sum():.0f} stimuli are 1, and the states predict {expected:.0f}")
        return
    again = np.resize(state, max(len(state), _N_SIMULATED))
    simulated = task.show(again, rng.random(len(again)))
    squares, usual = (task.screen.difference(*pair) ** 2 for pair in ((group.stimulus, state), (simulated, again)))
    ours, theirs = math.sqrt(squares.mean()), math.sqrt(usual.mean())
    if len(state) >= 20 and _differs(ours, theirs, 0.6 * usual.std() / usual.mean() / math.sqrt(len(state)), 1.15):
        yield Finding(f"the noise's sd is {ours:.3g}, and the task's {theirs:.3g}", _noise_option(task, ours / theirs))


def _noise_option(task: Task, factor: float) -> str:
    name, value = next(iter(vars(task.noise).items()))
    return f"--set noise.{name}={value / factor**2 if name == 'concentration' else value * factor:.3g}"


def _changes(group: Group, state: np.ndarray) -> Iterator[Finding]:
    task, screen, index = group.task, group.task.screen, np.arange(len(state))
    sizes = np.append(0, screen.difference(state[1:], state[:-1]))
    moved = group.follows & (np.abs(sizes) > 1e-6 * screen.pixel_size)
    n_moved, n_pairs = int(moved.sum()), int(group.follows.sum())
    usual_share = float((np.diff(task.sample(_N_SIMULATED, 0).state) != 0).mean())
    if n_pairs >= 20 and n_moved > 0.9 * n_pairs and usual_share < 0.5 and not task.drifts:
        numbers = f"screen.low={screen.low:g},screen.high={screen.high:g},screen.n_pixels={screen.n_pixels}"
        numbers += f",jump.sd={sizes[moved].std():.3g},noise.sd={screen.difference(group.stimulus, state).std():.3g}"
        text = f"the state moves on every trial or nearly, {n_moved:,} of {n_pairs:,}, and the "
        text += f"task's on {usual_share:.0%}"
        yield Finding(text, f"--task bird --set {numbers}")
        return
    last_start = np.maximum.accumulate(index * (moved | ~group.follows))
    # After a gap, or in a block's first run, the run-length may be longer than it looks.
    known = group.follows[1:] & moved[last_start[:-1]]
    yield from _timing(task, (index - last_start)[:-1][known], moved[1:][known])
    if n_moved:
        yield from _jumps(task, state[index[moved] - 1], state[moved])


def _timing(task: Task, run_length: np.ndarray, moved: np.ndarray) -> Iterator[Finding]:
    q, jump = task.hazard_table[np.minimum(run_length, len(task.hazard_table) - 1)], task.jump_table
    unseen = float(jump.weights[task.screen.n_pixels - 1] / jump.totals.min())  # a jump may end where it began
    n, expected, constant = int(moved.sum()), q.sum(), isinstance(task.hazard, ConstantHazard)
    shortest = int(run_length[moved].min()) + 1 if n else 1
    option = (
        f"--set hazard.rate={n / max((run_length + 1 >= shortest).sum(), 1):.2g},hazard.min_gap={shortest}" * constant
    )
    early = q < 0.01 * q.max(initial=0)
    if (moved & (q == 0)).any() or _too_many(int(moved[early].sum()), q[early].sum()):
        n_early = int((moved & (early | (q == 0))).sum())
        yield Finding(
            f"changes come as few as {shortest} trials apart: {n_early:,} sooner than the task allows, where it would "
            f"give {q[early].sum():.1f}",
            option,
        )
    elif n and (missing := q[run_length + 1 < shortest].sum() * (1 - unseen)) > 14:
        yield Finding(
            f"changes are at least {shortest} trials apart, and the task would give {missing:.0f} that are closer",
            option,
        )
    elif (constant or unseen < 0.05) and (_too_many(n, expected) or _too_many(expected * (1 - unseen), n)):
        yield Finding(f"the state changes {n:,} times, and the task would give about {expected:,.0f}", option)


def _too_many(count: float, expected: float) -> bool:
    """On the scale of square roots, a Poisson count has an sd of a half."""
    return count > 1.2 * expected and 2 * (math.sqrt(count) - math.sqrt(expected + 1)) > _Z


def _jumps(task: Task, before: np.ndarray, after: np.ndarray) -> Iterator[Finding]:
    screen, jump, n = task.screen, task.jump_table, len(before)
    start, end = screen.pixel(before), screen.pixel(after)
    index = np.clip(screen.n_pixels - 1 + (end - start)[:, None] + np.arange(-2, 3), 0, len(jump.weights) - 1)
    off_screen = np.abs(screen.difference(screen.onto(after), after)) > 2 * screen.pixel_size
    possible = (jump.weights[index] > 0).any(axis=1) & (jump.first - 2 <= end) & (end <= jump.last + 2) & ~off_screen
    sizes, uniform = (
        np.abs(screen.difference(after, before)),
        isinstance(task.jump, UniformJump) and not screen.circular,
    )
    bounds = f"--set jump.low={after.min():.3g},jump.high={after.max():.3g}" * uniform
    if not possible.all():
        option = (
            f"--set screen.low={min(after.min(), screen.low):g},screen.high={max(after.max(), screen.high):g}"
            if off_screen.any()
            else bounds
        )
        yield Finding(f"{(~possible).sum():,} of {n:,} jumps are impossible in the task", option)
        return
    pixels, means, variances = np.arange(jump.first, jump.last + 1), [], []
    for own in start[:: math.ceil(n / 300)]:
        weights = jump.weights[screen.n_pixels - 1 + pixels - own] * (pixels != own) + 1e-300
        lengths = np.abs(screen.difference((pixels - own) * screen.pixel_size, 0))
        means.append(np.average(lengths, weights=weights))
        variances.append(np.average((lengths - means[-1]) ** 2, weights=weights))
    ours, theirs = float(sizes.mean()), float(np.mean(means))
    spread = math.sqrt(np.mean(variances) + np.var(means)) + screen.pixel_size
    if n >= 10 and _differs(ours, theirs, 1.2 * spread / theirs / math.sqrt(min(n, 300)), 1.25):
        narrower = ours < theirs and np.ptp(after) < 0.8 * len(pixels) * screen.pixel_size
        option = (
            f"--set jump.sd={math.sqrt(np.mean(sizes**2)):.3g}"
            if isinstance(task.jump, GaussianJump)
            else bounds * bool(narrower)
        )
        yield Finding(f"jumps average {ours:.3g}, and the task's {theirs:.3g}", option)


def _differs(ours: float, theirs: float, relative_error: float, least_factor: float) -> bool:
    return abs(math.log(max(ours, 1e-300) / max(theirs, 1e-300))) > max(_Z * relative_error, math.log(least_factor))
