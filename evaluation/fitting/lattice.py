"""Responses that were rounded to steps coarser than a pixel.

Taken as pixels, they repeat far more often than any hand would, and a model with a repeat stage wins for no reason.
"""

import math
import warnings
from typing import NamedTuple

import numpy as np

from cpenv import Screen
from evaluation.tables.group import Group, by_subject

_LEAST_STEP = 1.5  # pixels
_LEAST_SHARE = 0.9  # of the moves, which must be whole steps
_CHANCE = 1e-6  # that so many different responses lie on a lattice by luck
_N_COMMONEST = 5


class _Moves(NamedTuple):
    """How one subject, or everyone, went from response to response on one screen."""

    screen: Screen
    sizes: np.ndarray  # without repeats, and without moves from or to an edge, which may have been cut short
    places: np.ndarray  # the different responses


def warn_if_rounded(groups: list[Group]) -> None:
    """Look at each subject, and at all together, since few trials may show nothing."""
    for group in groups:
        step = _step_of(_moves(group))
        if step:
            _warn("the responses", step)
            return
    subjects = set()
    step_of_rounded = {}
    for subject, moves in _moves_by_subject(groups):
        subjects.add(subject)
        step = _step_of(moves)
        if step:
            step_of_rounded[subject] = step
    if step_of_rounded:
        example = next(iter(step_of_rounded))
        whose = f"the responses of {len(step_of_rounded)} of {len(subjects)} subjects, such as {example},"
        _warn(whose, step_of_rounded[example])


def _warn(whose: str, step: float) -> None:
    warnings.warn(
        f"{whose} lie on a lattice: they were rounded to steps of {step:g}, which is coarser than a pixel. "
        "Rounding looks like repeating, and can change which model wins: declare it with "
        f"--response-step {step:g} (response_step={step:g})",
        stacklevel=6,
    )


def check(groups: list[Group], step: float) -> None:
    """Refuse a step that the responses contradict."""
    for subject, moves in _moves_by_subject(groups):
        screen = moves.screen
        if step > screen.width:
            raise ValueError(f"the response step, {step:g}, is wider than the screen")
        if screen.circular and not _whole_steps(np.array(screen.width), step, screen):
            raise ValueError(f"the response step, {step:g}, must divide the circle of {screen.width:g}")
        n_off = np.count_nonzero(~_whole_steps(moves.sizes, step, screen))
        if n_off > max(2, (1 - _LEAST_SHARE) * len(moves.sizes)):
            raise ValueError(
                f"subject {subject}'s responses were not rounded to steps of {step:g}: {n_off:,} of "
                f"{len(moves.sizes):,} moves are no whole number of them. Correct the step, or fit this subject apart"
            )


def cells(group: Group, step: float) -> np.ndarray | None:
    """(trial, 2): the ends, in pixels, of the stretch of the screen that each response stands for."""
    screen = group.task.screen
    if step <= screen.pixel_size:
        return None
    centre = _nearest(np.nan_to_num(group.response), _offsets(group, step), step)
    in_task_units = centre[:, None] + [-step / 2, step / 2]
    ends = (in_task_units - screen.low) / screen.pixel_size
    return ends if screen.circular else ends.clip(-0.5, screen.n_pixels - 0.5)


def rounded_like(group: Group, played: Group, step: float | None) -> Group:
    """A model's clicks on the group's stimuli, perhaps several times over, rounded as the group's responses were."""
    if not step:
        return played
    offsets = np.resize(_offsets(group, step), len(played.trial))
    rounded = _nearest(played.response, offsets, step)
    return played.with_responses(played.agent, group.task.screen.onto(rounded))


def _nearest(position: np.ndarray, offset: np.ndarray | float, step: float) -> np.ndarray:
    """The nearest point of the lattice that passes through `offset`."""
    return offset + step * np.rint((position - offset) / step)


def _offsets(group: Group, step: float) -> np.ndarray:
    """For each trial, a point of its block's lattice. Steps from a random start give each block another."""
    offsets = []
    for block in group.split(_inside(group)):
        responses = block[~np.isnan(block)]
        offsets.append(_offset(responses, step) if len(responses) else group.task.screen.low)
    return group.spread(np.array(offsets))


def _offset(responses: np.ndarray, step: float) -> float:
    """Their mean phase within a step, corrected by a median, which a stray response does not move."""
    mean_phase = np.angle(np.exp(2j * math.pi * responses / step).sum())
    rough = step * mean_phase / (2 * math.pi)
    misses = responses - _nearest(responses, rough, step)
    return rough + float(np.median(misses))


def _inside(group: Group) -> np.ndarray:
    """The responses, with NaN on the edges of a line."""
    screen = group.task.screen
    if screen.circular:
        return group.measured
    is_inside = (group.measured > screen.low) & (group.measured < screen.high)
    return np.where(is_inside, group.measured, np.nan)


def _moves(group: Group) -> _Moves:
    screen = group.task.screen
    inside = _inside(group)
    distances = np.abs(screen.difference(inside[1:], inside[:-1]))
    is_within_block = ~group.first[1:]
    is_move = distances > screen.pixel_size / 100
    places = np.unique(group.measured[~np.isnan(group.measured)])
    return _Moves(screen, distances[is_within_block & is_move], places)


def _moves_by_subject(groups: list[Group]) -> list[tuple[str, _Moves]]:
    """A subject appears once for each group that they are in."""
    pairs = []
    for subject, subject_groups in by_subject(groups).items():
        pairs += [(str(subject), _moves(group)) for group in subject_groups]
    return pairs


def _step_of(moves: _Moves) -> float | None:
    """The widest step that the moves are whole numbers of."""
    pixel = moves.screen.pixel_size
    if not len(moves.sizes):
        return None
    for step in sorted(_likely_steps(moves), reverse=True):
        if step < _LEAST_STEP * pixel:
            break
        chance_by_luck = (pixel / step) ** (len(moves.places) - 1)
        if chance_by_luck < _CHANCE and _whole_steps(moves.sizes, step, moves.screen).mean() >= _LEAST_SHARE:
            return step
    return None


def _likely_steps(moves: _Moves) -> set[float]:
    """The commonest moves and gaps, as they are and as round numbers."""
    likely = set()
    for distances in (moves.sizes, np.diff(moves.places)):
        sizes, counts = np.unique(distances.astype(np.float32), return_counts=True)
        commonest_first = sizes[np.argsort(-counts, kind="stable")]
        for size in commonest_first[:_N_COMMONEST].tolist():
            likely.add(float(f"{size:.4g}"))
            likely.add(float(f"{size:.1g}"))
    return likely


def _whole_steps(distances: np.ndarray, step: float, screen: Screen) -> np.ndarray:
    """Whether each distance is a whole number of steps."""
    # Rounded responses may have been put onto pixels afterwards, or written with few digits.
    slack = min(1.01 * screen.pixel_size, 0.05 * step)
    return np.abs(distances - _nearest(distances, 0.0, step)) <= slack
