"""An agent beside the people of the snowball task: the paper's measures, and two gaps to the values that it prints."""

from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

from evaluation.measures import human
from evaluation.measures.behaviour import MAX_RUN_LENGTH, MEASURES, curve_values, pooled_values, within_range
from evaluation.measures.intervals import (
    Bounds,
    as_columns,
    errors_of,
    interval,
    resampled_ratios,
    resampled_with_seeds,
    rms_interval,
    with_bounds,
)
from evaluation.measures.performance import ScoreTerms

CONDITIONS = tuple(human.LEARNING_RATES)
SPANS = {"short": human.SHORT, "long": human.LONG}
MAIN_EFFECT = "HD only"  # where people's learning rate rises with the run-length
_RISES_IN = {(): "neither", ("HI",): "HI only", ("HD",): MAIN_EFFECT, ("HI", "HD"): "both"}
_SMALLEST_RISE = 1e-3  # a fixed rate rises by less, through rounding
_LEARNING_RATE = MEASURES.index("learning_rate")
_REPETITION = MEASURES.index("repetition")


class Sums(NamedTuple):
    """One agent's in one condition, for each training seed."""

    scores: list[np.ndarray]  # of `score_sums`
    curves: list[np.ndarray]  # of `curve_sums`


def agents_row(sums_of: Mapping[str, Sums]) -> dict[str, Any]:
    """The columns of behaviour.csv, from one or both of the paper's conditions. What needs both is otherwise blank."""
    score_sums = list(np.sum([sums.scores for sums in sums_of.values()], axis=0))
    n_signals = len(score_sums[0])
    scores = ScoreTerms(*resampled_with_seeds(score_sums).T).means()
    row = with_bounds("reward", scores["reward"], n_signals) | with_bounds("error", scores["error"], n_signals)

    curves_of = {condition: resampled_ratios(curve_values, sums.curves) for condition, sums in sums_of.items()}
    rates = {}
    for condition, curves in curves_of.items():
        for span in SPANS:
            rates[condition, span] = _mean_rate(curves, span)
            row |= with_bounds(f"rate_{span}_{condition}", rates[condition, span], n_signals)
    rise_of = {
        condition: interval(rates[condition, "long"] - rates[condition, "short"], n_signals) for condition in curves_of
    }
    for condition, rise in rise_of.items():
        row |= as_columns(f"rise_{condition}", rise)
    row["rises_in"] = _rises_in(rise_of)

    curve_sums = list(np.sum([sums.curves for sums in sums_of.values()], axis=0))
    pooled = resampled_ratios(partial(pooled_values, span=(0, MAX_RUN_LENGTH)), curve_sums)
    for measure in ("repetition", "response_sd"):
        row |= with_bounds(measure, within_range(measure, pooled[:, MEASURES.index(measure)]), n_signals)

    if set(curves_of) != set(CONDITIONS):
        unknown = Bounds(np.nan, np.nan, np.nan)
        return row | as_columns("learning_rate_gap", unknown) | as_columns("repetition_gap", unknown)
    row |= as_columns("learning_rate_gap", _learning_rate_gap(rates, n_signals))
    return row | as_columns("repetition_gap", _repetition_gap(curves_of, n_signals))


def peoples_row(conditions: list[str]) -> dict[str, Any]:
    """Those columns for which the paper prints a value. Its error is over both conditions."""
    row: dict[str, Any] = {}
    for condition in conditions:
        short, long = human.LEARNING_RATES[condition]
        row |= {f"rate_short_{condition}": short, f"rate_long_{condition}": long}
        row[f"rise_{condition}"] = round(long - short, 3)
    row |= as_columns("repetition", human.repetition(conditions))
    if set(conditions) == set(CONDITIONS):
        margin = stdtrit(human.N_SUBJECTS - 1, 0.975) * human.ERROR_SD / np.sqrt(human.N_SUBJECTS)
        row |= as_columns("error", Bounds(human.MEAN_ERROR, human.MEAN_ERROR - margin, human.MEAN_ERROR + margin))
        row["rises_in"] = MAIN_EFFECT
    return row


def _mean_rate(curves: np.ndarray, span: str) -> np.ndarray:
    """Over the span's two run-lengths, without weights."""
    first, last = SPANS[span]
    return curves[:, _LEARNING_RATE, first : last + 1].mean(axis=-1)


def _rises_in(rise_of: dict[str, Bounds]) -> str:
    """The conditions in which the whole interval of the rise lies above 0. Empty unless both have an interval."""
    if set(rise_of) != set(CONDITIONS) or any(np.isnan(rise.low) for rise in rise_of.values()):
        return ""
    rising = tuple(condition for condition in CONDITIONS if rise_of[condition].low > _SMALLEST_RISE)
    return _RISES_IN[rising]


def _learning_rate_gap(rates: dict[tuple[str, str], np.ndarray], n_signals: int) -> Bounds:
    agents = np.column_stack([rates[condition, span] for condition in CONDITIONS for span in SPANS])
    peoples = np.concatenate([human.LEARNING_RATES[condition] for condition in CONDITIONS])
    return _gap(agents, peoples, n_signals)


def _repetition_gap(curves_of: dict[str, np.ndarray], n_signals: int) -> Bounds:
    agents = np.hstack([curves_of[condition][:, _REPETITION] for condition in CONDITIONS])
    peoples = np.concatenate([human.PAIR_COUNTS[condition].repetition for condition in CONDITIONS])
    return _gap(agents, peoples, n_signals)


def _gap(agents: np.ndarray, peoples: np.ndarray, n_signals: int) -> Bounds:
    """The paper prints no spread for most of its values, so the interval takes them all as exact."""
    return rms_interval(agents[0] - peoples, errors_of(agents, n_signals))
