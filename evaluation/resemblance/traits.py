"""The eight traits of behaviour. Each is a function of sums over pairs of successive responses."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from cpenv.tasks.screen import turn_tolerance
from evaluation.measures.intervals import cell_sums, ratio
from evaluation.measures.pairs import corrections, surprises
from evaluation.tables.group import Group

TRAITS = ("error", "rate_small", "rate_medium", "rate_large", "rate_early", "rate_late", "repetition", "scatter")
FEWEST_PAIRS = 10  # that give a rate
_SIZE_EDGES = np.array([1.5, 3.0])  # in noise sd; a surprise on an edge belongs above it
_ROUNDING = 1e-9  # so that it does so in any units


class _Size(IntEnum):
    """Of a pair's surprise."""

    SMALL = 0
    MEDIUM = 1
    LARGE = 2


class _Phase(IntEnum):
    """By the true run-length on a pair's second trial."""

    EARLY = 0  # 1 or 2
    LATE = 1  # 5 or more
    OTHER = 2  # or unknown


class _Terms(NamedTuple):
    """What is summed over pairs, with all distances in noise sd."""

    n_pairs: np.ndarray
    n_repeats: np.ndarray
    n_with_state: np.ndarray
    error: np.ndarray
    product: np.ndarray  # step * surprise
    surprise_squared: np.ndarray
    step_squared: np.ndarray


_N_CELLS = len(_Size) * len(_Phase)


def trait_sums(group: Group, unit: np.ndarray) -> np.ndarray:
    """Shape (unit, size, phase, term): the sums of `_Terms`. Each trial has the number of its `unit`."""
    screen = group.task.screen
    surprise = surprises(group)
    step = corrections(group, surprise)

    # From here on, arrays have an entry for each pair.
    rows = np.flatnonzero(~np.isnan(step))
    noise_sd = group.by_part(_noise_sd)[rows]
    surprise = surprise[rows] / noise_sd
    step = step[rows] / noise_sd
    error = _errors(group)[rows] / noise_sd
    terms = _Terms(
        n_pairs=np.ones(len(rows)),
        n_repeats=group.pixel[rows] == group.pixel[rows - 1],
        n_with_state=~np.isnan(error),
        error=np.nan_to_num(error),
        product=step * surprise,
        surprise_squared=surprise**2,
        step_squared=step**2,
    )

    tolerance = _ROUNDING + turn_tolerance(screen) / noise_sd
    size = np.searchsorted(_SIZE_EDGES, np.abs(surprise) + tolerance)
    cell = unit[rows] * _N_CELLS + size * len(_Phase) + group.by_part(_phases)[rows].astype(int)
    n_units = unit.max() + 1
    sums = np.stack([cell_sums(cell, (n_units, _N_CELLS), term) for term in terms], axis=-1)
    return sums.reshape(n_units, len(_Size), len(_Phase), len(terms))


def trait_values(sums: np.ndarray) -> np.ndarray:
    """From sums of shape (..., size, phase, term) to the `TRAITS`, of shape (..., trait). NaN where one is missing."""
    by_size = sums.sum(axis=-2)
    not_large_by_phase = sums[..., : _Size.LARGE, :, :].sum(axis=-3)
    every_pair = _as_terms(by_size.sum(axis=-2))
    mean_error = ratio(every_pair.error, every_pair.n_with_state)
    values = {
        "error": np.log(np.where(mean_error > 0, mean_error, np.nan)),
        "rate_small": _rate(by_size[..., _Size.SMALL, :]),
        "rate_medium": _rate(by_size[..., _Size.MEDIUM, :]),
        "rate_large": _rate(by_size[..., _Size.LARGE, :]),
        "rate_early": _rate(not_large_by_phase[..., _Phase.EARLY, :]),
        "rate_late": _rate(not_large_by_phase[..., _Phase.LATE, :]),
        "repetition": ratio(every_pair.n_repeats, every_pair.n_pairs),
        "scatter": _scatter(not_large_by_phase.sum(axis=-2)),
    }
    return np.stack([values[trait] for trait in TRAITS], axis=-1)


def _rate(sums: np.ndarray) -> np.ndarray:
    """The slope of steps on surprises, through the origin."""
    terms = _as_terms(sums)
    slope = ratio(terms.product, terms.surprise_squared)
    return np.where(terms.n_pairs >= FEWEST_PAIRS, slope, np.nan)


def _scatter(sums: np.ndarray) -> np.ndarray:
    """The root mean square of what that slope leaves of the steps."""
    terms = _as_terms(sums)
    residual = terms.step_squared - _rate(sums) * terms.product
    return np.sqrt(ratio(np.maximum(residual, 0), terms.n_pairs))  # rounding can take a residual of 0 below it


def _as_terms(sums: np.ndarray) -> _Terms:
    return _Terms(*np.moveaxis(sums, -1, 0))


def _noise_sd(group: Group) -> np.ndarray:
    return np.full(len(group.trial), group.task.noise_sd)


def _errors(group: Group) -> np.ndarray:
    if group.state is None:
        return np.full(len(group.trial), np.nan)
    return np.abs(group.task.screen.difference(group.response, group.state))


def _phases(group: Group) -> np.ndarray:
    phases = np.full(len(group.trial), _Phase.OTHER)
    if group.run_length is not None and not group.task.drifts:
        phases[(group.run_length >= 1) & (group.run_length <= 2)] = _Phase.EARLY
        phases[group.run_length >= 5] = _Phase.LATE
    return phases
