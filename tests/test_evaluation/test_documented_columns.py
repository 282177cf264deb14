"""The docstring of each measure and analysis lists the columns of its table: all of them, and no others."""

import functools
import re

import pandas as pd
import pytest

import evaluation

OF_A_TABLE = {
    "adaptation": {},
    "correction_histogram": {},
    "curves": {},
    "flag_subjects": {},
    "learning_rate_contrasts": {},
    "learning_rates": {},
    "posterior_correlations": {},
    "quadratic_regression": {},
    "run_length_tests": {"max_run_length": 1},
    "scores": {},
    "signature": {},
    "sliding_learning_rate": {"max_run_length": 2},
    "update_regression": {},
}


def documented_columns(function):
    """The names before the colon of each item in the docstring's list."""
    items = re.findall(r"^ *- (`[^:]*`):", function.__doc__, flags=re.MULTILINE)
    return set(re.findall(r"`(\w+)`", " ".join(items)))


@functools.cache
def trials():
    return evaluation.simulate({"noisy": "DeltaRule+NoisyMax(3)"}, n_signals=1, n_subjects=3, n_trials=150)


@pytest.mark.parametrize("name", OF_A_TABLE)
def test_an_analysis_lists_its_columns(name):
    function = getattr(evaluation, name)
    assert set(function(trials(), **OF_A_TABLE[name])) == documented_columns(function)


def test_simulate_lists_its_columns():
    with_seeds = evaluation.simulate(
        {"mine": ["Follow", "DeltaRule"], "bound": "ToldState"}, n_signals=1, n_subjects=1, n_trials=5
    )
    assert set(with_seeds) == documented_columns(evaluation.simulate)


def test_replay_lists_its_columns():
    one_condition = trials().query("condition == 'HI'")
    with_every_column = one_condition.assign(
        ignored=False, task_values="reward.radius=4", interleaved=True, session=1, age=30
    )
    assert set(evaluation.replay(with_every_column, "ToldState")) == documented_columns(evaluation.replay)


def test_likeness_lists_its_columns():
    on_position = evaluation.simulate("Follow", ["position"], n_signals=20, n_subjects=1, task="people")
    assert set(evaluation.likeness(on_position, "position")) == documented_columns(evaluation.likeness)


def test_compare_and_nmse_list_their_columns():
    both = pd.concat([trials(), evaluation.replay(trials(), "Follow")])
    assert set(evaluation.compare(both, "noisy", "Follow")) == documented_columns(evaluation.compare)
    assert set(evaluation.nmse(evaluation.curves(both), "noisy")) == documented_columns(evaluation.nmse)
