"""Searches and intervals, on made-up subjects and on real people."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import agents
import cpenv
import evaluation
from evaluation.fitting import comparison, maximum, space, surface
from evaluation.fitting.parameter_intervals import parameter_intervals

TASK = cpenv.helicopter()
RESPONDING = "+AnchoredMax+SmallStepRepeat"
ignoring_flags = pytest.mark.filterwarnings("ignore:.*too narrow")


class Threshold(agents.Learner):
    threshold: float = agents.parameter(50, agents.Real(1, 150, scale="linear"))

    def update(self, error):
        return (0.9 if abs(error) > self.threshold else 0.2) * error


class Product(agents.Learner):
    """The data fix the product of its parameters, so its ridge is a hyperbola."""

    first: float = agents.parameter(0.5, agents.Real(0.1, 1, scale="linear"))
    second: float = agents.parameter(0.5, agents.Real(0.1, 1, scale="linear"))

    def update(self, error):
        return self.first * self.second * error


class Jitters(agents.Learner):
    rate: float = agents.parameter(0.5, agents.Real(0.01, 1))

    def update(self, error):
        return (self.rate + 0.1 * np.random.randn()) * error  # noqa: NPY002


class Brittle(agents.Learner):
    rate: float = agents.parameter(0.5, agents.Real(0.01, 1))

    def update(self, error):
        return math.inf if self.rate * abs(error) > 100 else self.rate * error


class Gate(agents.Learner):
    """Fits ever better with its slope, until `math.exp` overflows."""

    slope: float = agents.parameter(0.1, agents.Real(0.01, 50))

    def update(self, error):
        return (0.2 + 0.7 / (1 + math.exp(self.slope * (27**2 - error**2)))) * error


def subject(spec, n_trials=400):
    return evaluation.simulate(spec, task=TASK, n_signals=1, n_subjects=1, n_trials=n_trials)


def person(data, number):
    (path,) = (data / "bruckner2020").glob(f"sub-*{number}_*")
    return evaluation.read_trials(path, "helicopter", task_values={"noise.sd": "sigma"}, response_timing="before")


@ignoring_flags
@pytest.mark.parametrize(
    ("truth", "model"),
    [
        ("DeltaMixture(0.1, [1.4, 5.5])+NoisyMax(2)", "DeltaMixture+NoisyMax"),
        ("DeltaMixture(0.1, [1.4, 5.5])+AnchoredMax(2, 0.05)", "DeltaMixture+AnchoredMax"),
        (f"{__name__}:Threshold(27)+AnchoredMax(2, 0.05)", f"{__name__}:Threshold+AnchoredMax"),
        (f"{__name__}:Threshold(27)+NoisyMax(2)", f"{__name__}:Threshold+NoisyMax"),
    ],
)
def test_a_fit_is_as_likely_as_the_truth(truth, model):
    true, fitted = evaluation.fit(subject(truth), [truth, model], lapse=0.001)["log_likelihood"]
    assert fitted > true - 0.1


@ignoring_flags
def test_one_node_is_a_delta_rule_and_pays_for_no_hazard():
    models = ["DeltaMixture+AnchoredMax", "DeltaRule+AnchoredMax", "DeltaMixture(nodes=[2.5])+AnchoredMax"]
    fits = evaluation.fit(subject("DeltaRule(0.4)+AnchoredMax(2, 0.05)"), models, lapse=0.01)
    assert fits["n_parameters"].tolist() == [3, 3, 2]
    assert fits["bic"][0] == pytest.approx(fits["bic"][1], abs=0.01)
    assert fits["nodes"][0] == pytest.approx([1 / fits["rate"][1]], rel=1e-3)
    assert fits["hazard"].isna().all()


def test_a_tie_goes_to_the_model_that_was_listed_first():
    costs = pd.DataFrame({"rule": [100.001, 100.1, np.nan, np.nan], "mixture": [100, 100, 100, np.nan]})
    assert comparison.winners(costs, comparison.BIC_TIE).tolist() == ["rule", "mixture", "mixture"]


@pytest.mark.parametrize("seed", range(6))
def test_a_valley_of_any_narrowness_has_finite_intervals(seed):
    axes = tuple(space.Axis(name, agents.Real(0, 1, scale="linear"), TASK) for name in "abcd")
    across = np.random.default_rng(seed).normal(size=4)

    def valley(values):
        offsets = np.array(list(values.values())) - 0.5
        return 1e20 * (across @ offsets) ** 2

    ground = surface.Surface(space.Space(axes), valley, smooth=True)
    ground.cost(np.full(4, 0.5))
    ends = parameter_intervals(ground, "ridge").ends
    assert all(0 <= low <= 0.5 <= high <= 1 for low, high in ends.values())


def test_a_descent_that_is_thrown_off_keeps_its_best_point(monkeypatch):
    monkeypatch.setattr(surface, "minimize", lambda cost, start, **_: cost(start * math.nan))
    found = evaluation.fit(subject("DeltaRule(0.4)+AnchoredMax(2, 0.05)"), "DeltaRule+AnchoredMax(2, 0.05)")
    assert found["rate"][0] == pytest.approx(0.4, abs=0.02)


def test_a_bent_ridge_is_flagged_and_its_profile_is_true():
    trials, model = subject("DeltaRule(0.4)+AnchoredMax(2, 0.05)"), f"{__name__}:Product+AnchoredMax"
    with pytest.warns(UserWarning, match="too narrow.*--intervals profile"):
        ridge = evaluation.fit(trials, model).iloc[0]
    assert {"first", "second"} <= set(ridge["intervals_too_narrow"].split(", "))
    profile = evaluation.fit(trials, model, intervals="profile").iloc[0]
    rate = evaluation.fit(trials, "DeltaRule+AnchoredMax", intervals="profile").iloc[0]
    assert profile["intervals_too_narrow"] == ""
    assert [profile["first_low"], profile["first_high"]] == pytest.approx([rate["rate_low"], 1], abs=0.003)


@pytest.mark.parametrize("method", ["ridge", "profile"])
def test_an_interval_that_an_overflow_cuts_short_is_flagged(method):
    trials = subject(f"{__name__}:Threshold(27)+AnchoredMax(1, 0.02)")
    with pytest.warns(UserWarning, match="too narrow"):
        found = evaluation.fit(trials, f"{__name__}:Gate+AnchoredMax", lapse=0.01, intervals=method).iloc[0]
    assert "slope" in found["intervals_too_narrow"]
    assert "math range error" in found["note"]


def test_a_profile_ends_where_a_refit_loses_half_of_chi_square():
    trials = subject("DeltaRule(0.4)+AnchoredMax(2, 0.05)", n_trials=60)
    best = evaluation.fit(trials, "DeltaRule+AnchoredMax", intervals="profile").iloc[0]

    def excess_loss(sigma):
        refit = evaluation.fit(trials, f"DeltaRule+AnchoredMax(sigma={sigma})")
        return best["log_likelihood"] - refit["log_likelihood"][0] - 1.9207

    ends = [optimize.brentq(excess_loss, best["sigma"], bound, xtol=1e-3) for bound in (0.3, 10)]
    assert [best["sigma_low"], best["sigma_high"]] == pytest.approx(ends, abs=0.01)


@ignoring_flags
def test_the_search_finds_a_real_persons_second_basin(data):
    """The value is the best of many searches from random starts."""
    found = evaluation.fit(person(data, 115), f"ReducedBayes{RESPONDING}", lapse=0.01)
    assert found["log_likelihood"][0] > -1407.25 - 0.1


@ignoring_flags
def test_a_real_persons_intervals_are_flagged_or_true(data):
    trials, name = person(data, 115), "underestimation"
    for method in ("ridge", "profile"):
        best = evaluation.fit(trials, f"RelativeUncertainty{RESPONDING}", lapse=0.01, intervals=method).iloc[0]
        if method == "ridge" and name in best["intervals_too_narrow"]:
            continue
        ends = [end for end in best[[f"{name}_low", f"{name}_high"]] if -2 < end < 15]
        refits = evaluation.fit(trials, [f"RelativeUncertainty({name}={end}){RESPONDING}" for end in ends], lapse=0.01)
        losses = best["log_likelihood"] - refits["log_likelihood"]
        assert losses.tolist() == pytest.approx([1.92] * len(ends), abs=0.3)


@pytest.mark.filterwarnings("ignore:.*has not settled")
def test_a_shortfall_brings_a_search_with_more_copies_within_the_budget(monkeypatch):
    trials, model = subject("ParticleFilter(1)+NoisyMax(1)", n_trials=60), "ParticleFilter(1)+NoisyMax"
    once = evaluation.fit(trials, model, lapse=0.001, n_copies=3, max_copies=3).iloc[0]
    again = evaluation.fit(trials, model, lapse=0.001, n_copies=3, max_copies=700).iloc[0]
    assert once["n_copies"] == 3 < again["n_copies"] <= 700
    assert again["log_likelihood"] > once["log_likelihood"] + 10
    assert abs(math.log(again["sigma"])) < abs(math.log(once["sigma"]))
    assert evaluation.fit(trials, model, lapse=0.001, n_copies=3)["n_copies"][0] == 18
    monkeypatch.setattr(maximum, "SEARCH_BUDGET", 60 * 8)
    assert evaluation.fit(trials, model, lapse=0.001, n_copies=3)["n_copies"][0] == 3


@pytest.mark.filterwarnings("ignore:.*plain Python")
def test_a_learner_that_draws_random_numbers_is_named():
    trials, spec = subject("DeltaRule+NoisyMax(2)", n_trials=100), f"{__name__}:Jitters+NoisyMax"
    with pytest.raises(ValueError, match="Jitters is taken as deterministic"):
        evaluation.fit(trials, spec, lapse=0.01)
    with pytest.raises(ValueError, match="Jitters is taken as deterministic"):
        evaluation.fit(trials, spec, method="nmse")
    fits = evaluation.fit(trials, "DeltaRule+NoisyMax", lapse=0.01)
    with pytest.raises(ValueError, match="Jitters is taken as deterministic"):
        evaluation.trialwise(trials, fits.assign(spec=spec))


@ignoring_flags
def test_a_held_out_block_on_which_a_learner_diverges_has_no_likelihood():
    stimuli = [100, 110, 95, 105, 100, 20, 280, 270, 275, 280]
    trials = evaluation.read_trials(
        pd.DataFrame({"block": [0] * 5 + [1] * 5, "stimulus": stimuli, "response": stimuli})
    )
    found = evaluation.fit(trials, f"{__name__}:Brittle+NoisyMax", TASK, lapse=0.01, folds=2).iloc[0]
    assert math.isfinite(found["log_likelihood"])
    assert found["held_out_log_likelihood"] == -math.inf
    assert "held-out likelihood is 0" in found["note"]
