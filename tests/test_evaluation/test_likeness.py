"""The distance from people, and its interval."""

import functools

import numpy as np
import pandas as pd
import pytest
from helpers import FIXTURES

import cpenv
import evaluation
from evaluation.measures.intervals import rms_interval
from evaluation.resemblance import published
from evaluation.resemblance.distances import Contrast, distance_columns
from evaluation.resemblance.norms import norms_of
from evaluation.resemblance.profiles import Profile
from evaluation.resemblance.traits import TRAITS

GOLDEN = pd.read_csv(FIXTURES / "golden" / "signatures.csv").set_index(["experiment", "trait"])
CONDITIONS = {
    "helicopter": ["helicopter-10", "helicopter-25"],
    "cannon": ["cannon-8", "cannon-16"],
    "position": ["position"],
}
HAND = "+AnchoredMax(sigma=4)+SmallStepRepeat"
pytestmark = pytest.mark.filterwarnings("error")


@functools.cache
def agents_trials():
    return evaluation.simulate(["Follow", "DeltaRule"], task="people", n_signals=30, n_subjects=1)


def people_of_a_lab(n_people=10, seed=0, task=None):
    """Each has a rate and signals of their own."""
    task = task or cpenv.cannon(16)
    frames = []
    for person, rate in enumerate(np.random.default_rng(seed).uniform(0.4, 0.8, n_people)):
        spec = f"DeltaRule({rate}){HAND}"
        trials = evaluation.simulate(spec, task=task, n_signals=4, n_subjects=1, n_trials=100, seed=100 * seed + person)
        frames.append(trials.assign(agent="people", subject=f"s{person}"))
    return pd.concat(frames, ignore_index=True)


def by_hand(trials, mean, sd):
    traits = evaluation.signature(trials).groupby("agent")[list(TRAITS)].mean()
    return np.sqrt((((traits - mean) / sd) ** 2).mean(axis=1))


def test_the_distance_is_its_definition_in_each_experiment_and_over_all():
    trials = agents_trials()
    squares = 0
    for experiment, conditions in CONDITIONS.items():
        people = GOLDEN.loc[experiment]
        expected = by_hand(trials[trials["condition"].isin(conditions)], people["mean"], people["sd"])
        found = evaluation.likeness(trials, experiment)
        assert found["distance"].is_monotonic_increasing
        assert (found["distance_low"] < found["distance"]).all()
        assert (found["distance"] < found["distance_high"]).all()
        np.testing.assert_allclose(found["distance"], expected[found["agent"]], rtol=1e-3)
        squares += expected**2
    overall = evaluation.likeness(trials, "all")
    np.testing.assert_allclose(overall["distance"], np.sqrt(squares / 3)[overall["agent"]], rtol=1e-3)


def test_a_labs_people_are_nearest_to_the_model_that_made_them():
    people = people_of_a_lab()
    replayed = evaluation.replay(people, ["Follow", f"DeltaRule(0.6){HAND}", f"DeltaRule(0.2){HAND}"])
    found = evaluation.likeness(replayed, people)
    traits = evaluation.signature(people)[list(TRAITS)]
    assert found["agent"][0] == f"DeltaRule(0.6){HAND}"
    np.testing.assert_allclose(found["distance"], by_hand(replayed, traits.mean(), traits.std())[found["agent"]])
    assert evaluation.likeness(people, people)["distance"].item() == pytest.approx(0, abs=1e-9)


def test_an_agent_that_lacks_a_trait_has_no_distance():
    trials = agents_trials()
    short = trials[(trials["agent"] == "DeltaRule") | (trials["block"] == 0)]
    with pytest.warns(UserWarning, match="Follow has no distance, since it lacks .*rate_large"):
        found = evaluation.likeness(short, "position").set_index("agent")
    assert found["distance"].isna().to_dict() == {"DeltaRule": False, "Follow": True}
    assert "rate_large" in found.loc["Follow", "note"]


def test_traits_that_the_people_lack_are_named_and_counted():
    people = people_of_a_lab()
    replayed = evaluation.replay(people, f"DeltaRule{HAND}")
    with pytest.warns(UserWarning, match="leaves out error, rate_early, rate_late"):
        found = evaluation.likeness(replayed, people.drop(columns=["state", "run_length", "reward"]))
    assert found["n_traits"].item() == 5


def test_few_people_and_people_on_several_screens_are_warned_of():
    few = people_of_a_lab(n_people=3)
    with pytest.warns(UserWarning, match="only 3 people. Another such group's would differ by about 50%"):
        evaluation.likeness(few, few)
    everywhere = evaluation.simulate(f"DeltaRule{HAND}", task="people", n_signals=2, n_subjects=10)
    with pytest.warns(UserWarning, match="different screens"):
        evaluation.likeness(everywhere, everywhere)


def test_another_task_or_length_is_warned_of_and_another_screen_is_refused():
    trials = agents_trials()
    with pytest.warns(UserWarning, match="played other tasks"):
        evaluation.likeness(trials[trials["condition"] == "cannon-8"], "cannon")
    with pytest.warns(UserWarning, match="played other shares"):
        evaluation.likeness(trials[(trials["condition"] == "cannon-8") | (trials["block"] < 5)], "cannon")
    long_blocks = evaluation.simulate("Follow", task="foucault2024", n_signals=2, n_subjects=1)
    with pytest.warns(UserWarning, match="blocks of 1,000 trials"):
        evaluation.likeness(long_blocks, "position")
    with pytest.raises(ValueError, match="played on"):
        evaluation.likeness(long_blocks, "cannon")


@pytest.mark.parametrize(
    ("people", "error", "cause"),
    [
        (lambda: "canon", ValueError, "cannon"),
        (lambda: 3, TypeError, "not int"),
        (lambda: people_of_a_lab(n_people=2), ValueError, "these 2 subject"),
        (agents_trials, ValueError, "several agents"),
    ],
)
def test_people_who_give_no_distance_are_refused(people, error, cause):
    with pytest.raises(error, match=cause):
        evaluation.likeness(agents_trials(), people())


@pytest.mark.parametrize("true_size", [0.0, 0.1, 1.0])
def test_the_interval_of_a_root_mean_square_holds_the_truth_even_near_zero(true_size):
    rng = np.random.default_rng(0)
    sds = np.linspace(0.05, 0.15, 8)
    draws = rng.normal(0, sds, (2000, 8))
    intervals = [rms_interval(true_size + rng.normal(0, sds), draws) for _ in range(400)]
    coverage = np.mean([bounds.low <= true_size <= bounds.high for bounds in intervals])
    assert 0.9 < coverage < 0.995


def test_noisy_differences_widen_the_interval_upwards_and_leave_the_sure_ones_their_due():
    differences = np.array([3.0, 1.5, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1])
    errors = np.random.default_rng(0).normal(0, [0.01, 0.01, 2, 2, 2, 2, 2, 2], (2000, 8))
    bounds = rms_interval(differences, errors)
    assert bounds.low == pytest.approx(np.sqrt((9 + 2.25) / 8), abs=0.02)
    assert bounds.high > 2


def test_a_trait_in_which_people_hardly_differ_is_named():
    people = pd.DataFrame(np.random.default_rng(0).normal(size=(20, 8)), columns=TRAITS)
    agent = Profile(np.full(8, 0.3), errors=np.zeros((2000, 8)), n_lacking=np.zeros(8), n_subjects=1)
    assert Contrast(agent, norms_of("lab", people)).imbalance() == ""
    one_repeat = people.assign(repetition=[0.005, *[0] * 19])
    assert "owes most of its distance to repetition" in Contrast(agent, norms_of("lab", one_repeat)).imbalance()


@pytest.mark.parametrize("n_people", [12, 73])
def test_the_interval_holds_a_large_distance_from_the_populations_mean_in_these_peoples_sds(n_people):
    rng = np.random.default_rng(0)
    correlation = published.people_of("cannon").norms.correlation
    agent = Profile(np.linspace(-3, 1, 8), errors=np.zeros((2000, 8)), n_lacking=np.zeros(8), n_subjects=1)
    is_held = []
    for _ in range(100):
        norms = norms_of(
            "lab", pd.DataFrame(rng.multivariate_normal(np.zeros(8), correlation, n_people), columns=TRAITS)
        )
        truth = np.sqrt(np.mean((agent.mean / norms.traits["sd"]) ** 2))
        found = distance_columns([Contrast(agent, norms)])
        is_held.append(found["distance_low"] < truth < found["distance_high"])
    assert np.mean(is_held) > 0.88


def test_the_interval_holds_the_distance_between_populations_that_are_alike():
    """Twelve people a side are about 0.4 apart by chance, though the true distance is 0."""
    lows = []
    for seed in range(0, 12, 2):
        found = evaluation.likeness(people_of_a_lab(12, seed), people_of_a_lab(12, seed + 1))
        assert found["distance"].item() > 0.1
        lows.append(found["distance_low"].item())
    assert np.count_nonzero(lows) <= 1
