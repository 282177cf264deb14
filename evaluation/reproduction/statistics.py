"""The statistics that test the paper's claims. Most are differences that are above zero if the claim holds."""

from collections.abc import Callable

import numpy as np

from evaluation.measures import human
from evaluation.measures.human import LONG, SHORT
from evaluation.reproduction.study import BEST, CONDITIONS, EVERY_RUN_LENGTH, Span, Study, incorrect_q
from evaluation.tables.tracks import OPTIMAL

RATE = "learning_rate"
REPEAT = "repetition"
SD = "response_sd"
EARLY = (0, 1)  # a span of run-lengths, as SHORT and LONG are

Statistic = Callable[[Study], np.ndarray]  # the estimate, and then its resamples


def gap(measure: str, condition: str, span: Span, more: str, less: str) -> Statistic:
    """How far the agent `more` lies above the agent `less`."""
    return lambda study: study.mean(more, condition, measure, span) - study.mean(less, condition, measure, span)


def change(spec: str, measure: str, condition: str, higher: Span, lower: Span) -> Statistic:
    """How far an agent's curve lies higher at some run-lengths than at others."""
    return lambda study: study.mean(spec, condition, measure, higher) - study.mean(spec, condition, measure, lower)


def between(spec: str, measure: str, span: Span, higher: str, lower: str) -> Statistic:
    """How far an agent's curve lies higher in one condition than in the other."""
    return lambda study: study.mean(spec, higher, measure, span) - study.mean(spec, lower, measure, span)


def all_of(*differences: Statistic) -> Statistic:
    """The smallest of differences that must all be positive."""
    return lambda study: np.min([difference(study) for difference in differences], axis=0)


def smile(spec: str, measure: str) -> Statistic:
    """In HD the curve falls, and then rises."""
    falls_first = change(spec, measure, "HD", higher=EARLY, lower=SHORT)
    rises_later = change(spec, measure, "HD", higher=LONG, lower=SHORT)
    return all_of(falls_first, rises_later)


def arch(spec: str) -> Statistic:
    """In HD repetition rises, and then falls."""
    rises_first = change(spec, REPEAT, "HD", higher=SHORT, lower=EARLY)
    falls_later = change(spec, REPEAT, "HD", higher=SHORT, lower=LONG)
    return all_of(rises_first, falls_later)


def falls(spec: str, measure: str) -> Statistic:
    """In HI the curve falls."""
    return change(spec, measure, "HI", higher=EARLY, lower=LONG)


def everywhere(measure: str, more: str, less: str) -> Statistic:
    """The `gap` over all run-lengths, in both conditions."""
    in_hi = gap(measure, "HI", EVERY_RUN_LENGTH, more, less)
    in_hd = gap(measure, "HD", EVERY_RUN_LENGTH, more, less)
    return all_of(in_hi, in_hd)


def error(spec: str, measure: str, condition: str = "HD") -> Statistic:
    """The NMSE against the optimal agent."""
    return lambda study: study.error(spec, measure, condition)


def closer(measure: str, nearer: str, further: str) -> Statistic:
    """How much nearer one agent is to the optimal one than another is, in HD."""
    return lambda study: study.error(further, measure) - study.error(nearer, measure)


def converges(nearer: str, further: str) -> Statistic:
    """`closer`, in both the learning rate and repetition."""
    return all_of(closer(RATE, nearer, further), closer(REPEAT, nearer, further))


def posterior_narrows(condition: str, wider: int, narrower: int) -> Statistic:
    """How far the optimal posterior's sd is greater at one run-length than at another."""

    def difference(study: Study) -> np.ndarray:
        sd = study.posterior_sd(condition)
        return sd[:, wider] - sd[:, narrower]

    return difference


def people_repeat_more(study: Study) -> np.ndarray:
    """People's repetition less the optimal agent's, each a plain mean over run-lengths and conditions."""
    by_condition = [study.curve(OPTIMAL, condition, REPEAT).mean(axis=1) for condition in CONDITIONS]
    optimal = np.mean(by_condition, axis=0)
    people = human.curves()[REPEAT].mean()
    return people - optimal


def best_swings_more(study: Study) -> np.ndarray:
    """The late rise of the HD learning rate in the paper's best fit, less that in people."""
    short, long = human.LEARNING_RATES["HD"]
    peoples_rise = long - short
    models_rise = study.mean(BEST, "HD", RATE, LONG) - study.mean(BEST, "HD", RATE, SHORT)
    return models_rise - peoples_rise


def belief_outweighs_signal(study: Study) -> np.ndarray:
    """How far the learning rate moves with the believed slope, less how far it moves with the true condition."""

    def rates(believed_slope: float) -> np.ndarray:
        """Shape (condition, resample, run-length)."""
        spec = incorrect_q(believed_slope, 10)
        return np.array([study.curve(spec, condition, RATE) for condition in CONDITIONS])

    flat = rates(believed_slope=0)
    steep = rates(believed_slope=1)
    moved_by_belief = np.abs(flat - steep)
    moved_by_condition = np.abs([in_hi - in_hd for in_hi, in_hd in (flat, steep)])
    return moved_by_belief.mean(axis=(0, 2)) - moved_by_condition.mean(axis=(0, 2))
