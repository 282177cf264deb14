"""A stochastic likelihood has settled only if a level with fewer copies bears it out."""

import math

import numpy as np
import pytest

import evaluation
from evaluation.fitting import settling


def finite_with(*n_copies_that_suffice):
    def estimate(run, n_copies):
        return np.array([-5 - run / 1000 if n_copies in n_copies_that_suffice else -math.inf])

    return estimate


@pytest.mark.parametrize(
    ("estimate", "n_trials", "falls_short"),
    [
        (finite_with(360), 1, True),
        (finite_with(10, 360), 1, True),
        (finite_with(60), settling.BUDGET // 60, True),  # leaves no room for a third level
        (finite_with(10), settling.BUDGET // 10, True),  # nor for a second
        (finite_with(60, 360), 1, False),
        (finite_with(10, 60, 360), 1, False),
    ],
)
def test_a_level_after_an_impossible_one_falls_short(estimate, n_trials, falls_short):
    score = settling.settle(estimate, 10, n_trials)
    assert math.isfinite(score.total)
    assert score.falls_short == falls_short


def test_one_lucky_run_is_not_reported_as_exact():
    spec = "ParticleFilter(1)+Max"
    trials = evaluation.simulate(spec, task="snowball:HD", n_signals=1, n_subjects=1, n_trials=20)
    with pytest.warns(UserWarning, match="has not settled at 360 copies: with fewer, some response had zero"):
        fits = evaluation.fit(trials, spec, n_copies=10, seed=1)
    assert math.isfinite(fits["log_likelihood"][0])
    assert not fits["settled"][0]
    assert fits["log_likelihood_error"][0] == evaluation.rank(fits)["bic_error"][0] == math.inf
