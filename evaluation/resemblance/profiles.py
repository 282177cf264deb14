"""An agent's mean traits over its subjects, and how uncertain they are."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from evaluation.measures.intervals import (
    MAX_UNITS,
    N_RESAMPLES,
    Resample,
    draw_counts,
    errors_of,
    ratio,
    resampled,
    units,
)
from evaluation.resemblance.signatures import subject_traits
from evaluation.resemblance.traits import TRAITS, trait_sums, trait_values
from evaluation.tables.group import Group

_SUBJECT_STREAM = 2  # apart from the resamples of signals and of seeds


class Profile(NamedTuple):
    """Each array has a last axis for the `TRAITS`."""

    mean: np.ndarray  # over the subjects who have the trait; NaN if none has
    errors: np.ndarray  # (draw, trait): how far the mean moves in each resample
    n_lacking: np.ndarray  # the subjects who do not have it
    n_subjects: int


def profile(by_subject: np.ndarray, signal_sums: Sequence[np.ndarray], seeds: np.ndarray | None = None) -> Profile:
    """From the traits `by_subject`, of shape (subject, trait).

    If all the subjects saw the same signals, give each condition's `trait_sums` by signal: the signals are then
    resampled. Several subjects are resampled too, or their training `seeds` if they have those.
    """
    n_subjects = len(by_subject)
    has_trait = ~np.isnan(by_subject)
    mean = ratio(np.nansum(by_subject, axis=0), has_trait.sum(axis=0))

    errors = np.zeros((N_RESAMPLES, len(TRAITS)))
    if signal_sums:
        errors += _errors_from_signals(signal_sums)
    if n_subjects > 1:
        errors += _errors_from_subjects(by_subject, _units_of_subjects(n_subjects, seeds))
    return Profile(mean, errors, n_lacking=n_subjects - has_trait.sum(axis=0), n_subjects=n_subjects)


def profile_of_groups(groups: list[Group]) -> Profile:
    """`groups` are the conditions of one agent."""
    traits = subject_traits(groups)
    signal_sums = []
    if all(_all_saw_the_same(group, len(traits)) for group in groups):
        signal_sums = [trait_sums(group, units(group, Resample.SIGNAL)) for group in groups]
    return profile(traits.to_numpy(), signal_sums, _training_seeds(groups, traits.index))


def _errors_from_signals(signal_sums: Sequence[np.ndarray]) -> np.ndarray:
    """Each condition keeps its number of signals. The subjects' pooled traits stand in for their mean."""
    totals = np.sum([resampled(sums) for sums in signal_sums], axis=0)
    fewest_signals = min(len(sums) for sums in signal_sums)
    return errors_of(trait_values(totals), fewest_signals)


def _errors_from_subjects(by_subject: np.ndarray, unit: np.ndarray) -> np.ndarray:
    by_unit = pd.DataFrame(by_subject).groupby(unit)
    n_units = by_unit.ngroups
    counts = draw_counts(np.random.default_rng([_SUBJECT_STREAM, 0]), n_units, N_RESAMPLES)
    weights = np.vstack([np.ones(n_units), counts])
    means = ratio(weights @ by_unit.sum().to_numpy(), weights @ by_unit.count().to_numpy())
    return errors_of(means, n_units)


def _units_of_subjects(n_subjects: int, seeds: np.ndarray | None) -> np.ndarray:
    """The subjects of one training seed are drawn together, unless there is no other seed."""
    if seeds is not None and len(np.unique(seeds)) > 1:
        return seeds
    return np.arange(n_subjects) % MAX_UNITS


def _all_saw_the_same(group: Group, n_subjects: int) -> bool:
    """Whether every one of the agent's subjects saw every signal of this condition."""
    showings = pd.DataFrame({"signal": group.signals, "subject": group.subject_number[group.starts]})
    n_viewers = showings.groupby("signal")["subject"].nunique()
    return bool((n_viewers == n_subjects).all())


def _training_seeds(groups: list[Group], subjects: pd.Index) -> np.ndarray | None:
    seed_of: dict[object, int] = {}
    for group in groups:
        if group.training_seed is None:
            return None
        seed_of.update(zip(group.subject[group.starts], group.training_seed[group.starts], strict=True))
    return np.array([seed_of[subject] for subject in subjects])
