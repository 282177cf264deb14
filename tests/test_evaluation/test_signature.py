"""The eight traits, against a transcription of their definitions and against the public people."""

import itertools
import math
import sys

import numpy as np
import pandas as pd
import pytest
from helpers import FIXTURES, ROOT
from hypothesis import given, settings
from hypothesis import strategies as st

import cpenv
import evaluation
from evaluation.resemblance import published
from evaluation.resemblance.traits import TRAITS

GOLDEN = pd.read_csv(FIXTURES / "golden" / "signatures.csv")
NOISY = "DeltaRule(0.6)+AnchoredMax(sigma=6)+SmallStepRepeat"


def pairs_one_by_one(trials, task):
    screen = task.screen

    def wrap(distance):
        return (distance + screen.width / 2) % screen.width - screen.width / 2 if screen.circular else distance

    for _, block in trials.groupby("block"):
        for earlier, later in itertools.pairwise(block.itertuples()):
            if later.trial != earlier.trial + 1 or math.isnan(earlier.response) or math.isnan(later.response):
                continue
            surprise = wrap(later.stimulus - earlier.response)
            step = surprise / 2 + wrap(later.response - earlier.response - surprise / 2)
            yield {
                "surprise": surprise / task.noise_sd,
                "step": step / task.noise_sd,
                "error": abs(wrap(later.response - later.state)) / task.noise_sd,
                "run_length": later.run_length,
                "repeated": screen.pixel(later.response) == screen.pixel(earlier.response),
            }


def transcribed_traits(subjects_trials, task_of):
    by_condition = subjects_trials.groupby("condition")
    pairs = pd.DataFrame([pair for name, rows in by_condition for pair in pairs_one_by_one(rows, task_of[name])])
    size = pairs["surprise"].abs()

    def rate(chosen):
        if chosen.sum() < 10:
            return math.nan
        return np.linalg.lstsq(pairs[chosen][["surprise"]], pairs[chosen]["step"])[0][0]

    residual = (pairs["step"] - rate(size < 3) * pairs["surprise"])[size < 3]
    return [
        math.log(pairs["error"].mean()),
        rate(size < 1.5),
        rate((size >= 1.5) & (size < 3)),
        rate(size >= 3),
        rate((size < 3) & pairs["run_length"].isin([1, 2])),
        rate((size < 3) & (pairs["run_length"] >= 5)),
        pairs["repeated"].mean(),
        math.sqrt((residual**2).mean(skipna=False)),
    ]


@pytest.mark.parametrize(
    "task_of",
    [{"10": cpenv.helicopter(10), "25": cpenv.helicopter(25)}, {"8": cpenv.cannon(8), "16": cpenv.cannon(16)}],
    ids=["line", "circle"],
)
@pytest.mark.filterwarnings("ignore:the trial numbers skip")
@settings(max_examples=10)
@given(seed=st.integers(0, 10_000), n_trials=st.integers(12, 60))
def test_traits_are_their_definitions_with_misses_gaps_and_pooled_conditions(task_of, seed, n_trials):
    trials = evaluation.simulate(NOISY, task_of, n_signals=2, n_subjects=2, n_trials=n_trials, seed=seed)
    rng = np.random.default_rng(seed)
    trials["response"] += rng.uniform(-0.01, 0.01, len(trials))  # so that no surprise lies on an edge
    trials.loc[rng.random(len(trials)) < 0.05, "response"] = np.nan
    trials = trials[rng.random(len(trials)) > 0.05]

    found = evaluation.signature(trials).set_index("subject")[list(TRAITS)]
    for subject, rows in trials.groupby("subject"):
        np.testing.assert_allclose(found.loc[subject], transcribed_traits(rows, task_of), rtol=1e-4, atol=1e-5)


def test_a_rate_needs_ten_pairs():
    def rate_small(n_pairs):
        trials = evaluation.simulate("Follow", task="helicopter", n_signals=1, n_subjects=1, n_trials=n_pairs + 1)
        stimulus = 100.0 + np.arange(n_pairs + 1) % 2
        return evaluation.signature(trials.assign(stimulus=stimulus, response=stimulus))["rate_small"].item()

    assert np.isnan(rate_small(9))
    assert rate_small(10) == 1


def test_without_the_state_three_traits_are_missing_and_the_others_are_unchanged():
    trials = evaluation.simulate(NOISY, task="cannon", n_signals=4, n_subjects=1, n_trials=100)
    known = evaluation.signature(trials)
    unknown = evaluation.signature(trials.drop(columns=["state", "run_length", "reward"]))
    missing = ["error", "rate_early", "rate_late"]
    assert unknown[missing].isna().all(axis=None)
    pd.testing.assert_frame_equal(unknown.drop(columns=missing), known.drop(columns=missing))


def test_a_drifting_state_has_no_early_or_late():
    traits = evaluation.signature(evaluation.simulate("DeltaRule", task="bird", n_signals=2, n_subjects=1))
    assert traits.columns[traits.isna().any()].tolist() == ["rate_early", "rate_late"]


def test_an_ignored_response_ends_no_pair_but_begins_one():
    trials = evaluation.simulate("Follow", task="helicopter", n_signals=1, n_subjects=1, n_trials=5)
    trials = trials.assign(response=[10.0, 10, 50, 50, 90], ignored=[False, False, True, False, False])
    assert evaluation.signature(trials)["repetition"].item() == 2 / 3


def test_pooling_several_screens_is_warned_of():
    trials = evaluation.simulate("Follow", task="people", n_signals=1, n_subjects=1)
    with pytest.warns(UserWarning, match="screen"):
        evaluation.signature(trials)


@pytest.mark.parametrize(
    ("experiment", "n_people", "one_person", "half_against_half"),
    [("helicopter", 129, 0.81, 0.16), ("cannon", 73, 0.69, 0.20), ("position", 96, 0.74, 0.17)],
)
def test_the_shipped_people_are_as_measured_independently(experiment, n_people, one_person, half_against_half):
    norms = published.people_of(experiment).norms
    golden = GOLDEN[GOLDEN["experiment"] == experiment].set_index("trait").loc[list(TRAITS)]
    np.testing.assert_allclose(norms.traits, golden[["n_people", "mean", "sd"]], atol=1e-4)
    assert norms.n_people == n_people
    assert norms.one_person == pytest.approx(one_person, abs=0.015)
    assert norms.half_against_half == pytest.approx(half_against_half, abs=0.015)


def test_the_script_computes_the_shipped_people_from_their_trials(data, monkeypatch):
    monkeypatch.setattr(sys, "path", [str(ROOT / "scripts"), *sys.path])
    from describe_people import describe
    from public_data import read_experiment

    assert describe("cannon", read_experiment(data, "cannon")).to_json() == published.people_of("cannon").to_json()
