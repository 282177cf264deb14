"""The snowball's table of behaviour."""

import functools

import numpy as np
import pandas as pd
import pytest

import cpenv
import evaluation
from evaluation.benchmark.design import Design
from evaluation.benchmark.runs import benchmark, plan
from evaluation.benchmark.snowball import behaviour_table
from evaluation.measures import human
from evaluation.report import snowball
from evaluation.running.jobs import Runner

# Measured by an independent implementation, on 50 signals and 2 subjects of its own.
GAPS = {
    "OptimalInference+Max": (0.094, 0.084),
    "ParticleFilter+NoisyMax": (0.114, 0.025),
    "RecurrentPPO": (0.085, 0.148),
    "DeltaRule": (0.264, 0.206),
    "Follow": (0.758, 0.215),
}


@functools.cache
def table(specs, conditions=("HI", "HD"), **sizes):
    task_of = {condition: cpenv.snowball(condition) for condition in conditions}
    results = benchmark(plan({spec: spec for spec in specs}, task_of, Design(**sizes)), Runner())
    return behaviour_table(results, list(conditions))


def test_the_gaps_are_as_measured_independently():
    found = table(tuple(GAPS), n_signals=50, n_subjects=2).set_index("agent")
    gaps = found.loc[list(GAPS), ["learning_rate_gap", "repetition_gap"]]
    np.testing.assert_allclose(gaps, list(GAPS.values()), atol=0.005)
    assert found["rises_in"][["OptimalInference+Max", "DeltaRule", "Follow"]].tolist() == [
        "HD only",
        "neither",
        "neither",
    ]


def test_an_observer_that_expects_regular_changes_has_a_rise_in_both():
    assert table(("IncorrectQ(slope=1, mean_interval=10.68)",), n_signals=20, n_subjects=1)["rises_in"][0] == "both"


def test_each_column_follows_from_the_public_measures():
    spec = "OptimalInference+NoisyMax(2)"
    row = table((spec,), n_signals=6, n_subjects=3).iloc[0]
    trials = evaluation.simulate(spec, n_signals=6, n_subjects=3)
    curves = evaluation.curves(trials).set_index(["condition", "run_length"])
    rates = [
        curves["learning_rate"][condition][span].mean() for condition in ("HI", "HD") for span in ([5, 6], [9, 10])
    ]
    peoples_repetition = human.curves().set_index(["condition", "run_length"])["repetition"]
    expected = {
        "reward": trials["reward"].mean(),
        "error": (trials["response"] - trials["state"]).abs().mean(),
        **dict(zip(["rate_short_HI", "rate_long_HI", "rate_short_HD", "rate_long_HD"], rates, strict=True)),
        "rise_HD": rates[3] - rates[2],
        "repetition": np.average(curves["repetition"], weights=curves["n"]),
        "response_sd": np.sqrt(np.average(curves["response_sd"] ** 2, weights=curves["n"])),
        "learning_rate_gap": np.sqrt(np.mean((np.array(rates) - [0.255, 0.208, 0.209, 0.264]) ** 2)),
        "repetition_gap": np.sqrt(((curves["repetition"] - peoples_repetition) ** 2).mean()),
    }
    for name, number in expected.items():
        assert row[name] == pytest.approx(number, rel=1e-6), name
        assert row[f"{name}_low"] < row[name] < row[f"{name}_high"], name


def test_people_have_only_what_the_paper_prints():
    people = table(("Follow",), n_signals=2, n_subjects=1).iloc[-1]
    assert people[["agent", "error", "rate_long_HD", "rises_in"]].tolist() == [human.NAME, 6.5, 0.264, "HD only"]
    assert people["error_high"] == pytest.approx(6.5 + 2.0595 * 0.62 / 26**0.5, abs=1e-4)
    assert people[["reward", "response_sd", "rate_long_HD_low", "learning_rate_gap", "repetition_gap"]].isna().all()


def test_one_condition_gives_no_gap_and_says_so():
    found = table(("Follow",), ("HD",), n_signals=2, n_subjects=1)
    assert found[["learning_rate_gap", "repetition_gap"]].isna().all(axis=None)
    assert pd.isna(found["error"].iloc[-1])  # the paper's is over both
    assert "need both HI and HD" in snowball.board(found).caption


def test_a_gap_is_never_taken_over_fewer_points():
    with pytest.warns(UserWarning, match="a gap to people is blank for Follow"):
        found = table(("Follow",), n_signals=3, n_subjects=1, n_trials=9)
    assert found[["learning_rate_gap", "repetition_gap"]].isna().all(axis=None)


def test_two_very_different_training_seeds_give_about_a_t_interval():
    """For the rates 0.2 and 0.8 that is 12.7 times 0.3 either way. Their numbers of pairs differ, too."""
    seeds = {"two": ["DeltaRule(0.2)", "DeltaRule(0.8)"]}
    task_of = {condition: cpenv.snowball(condition) for condition in ("HI", "HD")}
    results = benchmark(plan(seeds, task_of, Design(n_signals=10, n_subjects=1)), Runner())
    row = behaviour_table(results, ["HI", "HD"]).iloc[0]
    widths = [row["rate_long_HD_high"] - row["rate_long_HD_low"]]
    for rates in (results.curves, results.adaptation.query("by == 'trials_since_change'")):
        widths += list(rates["learning_rate_high"] - rates["learning_rate_low"])
    np.testing.assert_allclose(widths, 2 * 12.7 * 0.3, rtol=0.35)
    assert 0 <= row["repetition_low"] < row["repetition_high"] < 0.5
