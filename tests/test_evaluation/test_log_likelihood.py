import gc
import math
import random

import numpy as np
import oracle
import pandas as pd
import pytest
from scipy import stats

import agents
import cpenv
import evaluation
from evaluation.fitting import fixed_model

TASK = cpenv.helicopter()
SPEC = "DeltaRule(0.3)+NoisyMax(2)"


class Explodes(agents.Learner):
    def update(self, error):
        return 1e200 * error


class Jitters(agents.Learner):
    def update(self, error):
        return random.random() * error


def people(spec=SPEC, task=TASK, n_signals=1, n_subjects=1, n_trials=60):
    return evaluation.simulate(spec, task=task, n_signals=n_signals, n_subjects=n_subjects, n_trials=n_trials)


def of_fit(trials, spec, task=None, **options):
    return evaluation.fit(trials, spec, task, **options)["log_likelihood"][0]


def test_it_equals_a_delta_rule_written_out():
    trials = people(n_signals=2, n_subjects=2)
    trials.loc[::7, "response"] = np.nan
    trials["ignored"] = trials["trial"] % 5 == 3
    screen = TASK.screen
    expected = 0.0
    for _, block in trials.groupby(["subject", "block"]):
        estimate = block["stimulus"].iloc[0]
        for trial in block.itertuples():
            estimate += 0.4 * (trial.stimulus - estimate)
            if trial.ignored or np.isnan(trial.response):
                continue
            aimed = oracle.motor(TASK, screen.pixel(estimate), 3)[screen.pixel(trial.response)]
            expected += math.log(0.99 * aimed + 0.01 / screen.n_pixels)
    total = evaluation.log_likelihood(trials, "DeltaRule(0.4)+NoisyMax(3)", lapse=0.01)
    assert type(total) is float
    assert total == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("model", ["DeltaMixture+AnchoredMax(growth=0)", "OptimalInference+NoisyMax+FixedRepeat(0.1)"])
def test_it_equals_a_fit_at_its_values_in_several_tasks(model):
    trials = people(task="snowball", n_subjects=2)
    trials.loc[::9, "response"] = np.nan
    trials["task_values"] = np.where(trials["subject"] == 0, "noise.half_width=22", "noise.half_width=30")
    fit = evaluation.fit(trials, model, lapse="fit", intervals="profile").iloc[0]
    assert evaluation.log_likelihood(trials, fit["spec"], lapse=fit["lapse"]) == fit["log_likelihood"]


def test_rounded_responses_and_those_off_the_screen_count_as_in_a_fit():
    trials = people("DeltaRule(0.3)+NoisyMax(9)", n_trials=200)
    trials["response"] = trials["response"].round(-1)
    trials.loc[5, "response"] = -10
    with pytest.warns(UserWarning, match="lattice"):
        as_pixels = evaluation.log_likelihood(trials, SPEC)
    as_cells = evaluation.log_likelihood(trials, SPEC, response_step=10)
    assert as_pixels < as_cells == of_fit(trials, SPEC, response_step=10)


def test_one_run_of_a_stochastic_model_is_unbiased(tiny):
    spec = "ParticleFilter(1)+NoisyMax(0.7)"
    trials = people(spec, tiny, n_trials=8)
    pixels = tiny.screen.pixel(trials["response"])
    exact = oracle.one_particle_likelihood(tiny, trials["stimulus"].to_numpy(float), pixels, 0.7)
    ratios = np.exp([evaluation.log_likelihood(trials, spec, n_copies=30, seed=seed) for seed in range(200)]) / exact
    assert len(set(ratios)) > 100
    assert abs(ratios.mean() - 1) < 4 * stats.sem(ratios) < 0.3


@pytest.mark.filterwarnings("ignore:.*has not settled")
@pytest.mark.parametrize("estimator", ["sequential", "paper"])
def test_a_settled_estimate_equals_the_fits(tiny, estimator):
    spec = "ParticleFilter(1)+NoisyMax(0.7)"
    trials = people(spec, tiny)
    options = {"n_copies": 10, "seed": 3, "estimator": estimator}
    assert evaluation.log_likelihood(trials, spec, settle=True, **options) == of_fit(trials, spec, **options)
    assert evaluation.log_likelihood(trials, spec, **options) == evaluation.log_likelihood(trials, spec, **options)


def test_a_parameter_that_is_left_out_is_refused_unless_it_has_no_effect():
    trials = people()
    with pytest.raises(ValueError, match=r"leaves out rate, growth\. .*AnchoredMax\(sigma=2, growth=0.2\)"):
        evaluation.log_likelihood(trials, "DeltaRule+AnchoredMax(2)")
    one_node = evaluation.log_likelihood(trials, "DeltaMixture(nodes=[2.5])+AnchoredMax(2, 0)")
    assert one_node == pytest.approx(evaluation.log_likelihood(trials, "DeltaRule(0.4)+AnchoredMax(2, 0)"))


@pytest.mark.parametrize(
    ("model", "options", "cause"),
    [
        (SPEC, {"lapse": "fit"}, "lapse must be a finite number"),
        (SPEC, {"response_step": 10}, "not rounded"),
        (SPEC, {"task": "bernoulli"}, "outside the task's range"),
        ("DeltaRule(7)+NoisyMax(2)", {}, "rate must be"),
        ("PPO", {}, "only specs"),
        ([SPEC], {}, "only specs"),
    ],
)
def test_bad_arguments_are_refused_after_a_good_call(model, options, cause):
    trials = people()
    evaluation.log_likelihood(trials, SPEC)
    with pytest.raises(ValueError, match=cause):
        evaluation.log_likelihood(trials, model, **options)


@pytest.mark.filterwarnings("ignore:.*plain Python")
def test_a_learner_that_diverges_or_draws_is_not_passed_in_silence():
    trials = people()
    assert evaluation.log_likelihood(trials, "DeltaRule(0.9)") == -math.inf
    with pytest.warns(UserWarning, match="Explodes.* diverges"):
        assert evaluation.log_likelihood(trials, f"{__name__}:Explodes+NoisyMax(2)", lapse=0.01) == -math.inf
    with pytest.raises(ValueError, match="taken as deterministic"):
        evaluation.log_likelihood(trials, f"{__name__}:Jitters+NoisyMax(2)", lapse=0.01)


@pytest.mark.filterwarnings("ignore:in condition")
def test_changes_in_place_are_seen(tmp_path):
    spec = "OptimalInference+NoisyMax(5)"
    trials = people()
    totals = []

    def check(task=None):
        totals.append(evaluation.log_likelihood(trials, spec, task, lapse=0.01))
        assert totals[-1] == of_fit(trials, spec, task, lapse=0.01)
        assert totals[-1] not in totals[:-1]

    check()
    trials.loc[3, "response"] += 7
    check()
    trials["ignored"] = trials["trial"] == 4
    check()
    del trials["ignored"]
    trials.iloc[9, trials.columns.get_loc("stimulus")] += 25
    check()
    (condition,) = trials.attrs["tasks"]
    trials.attrs["tasks"][condition] = cpenv.helicopter(12).to_dict()
    check()
    for noise_sd in (14, 16):
        cpenv.helicopter(noise_sd).save(tmp_path / "task.json")
        check(tmp_path / "task.json")
    trials.loc[0, "agent"] = "Other"
    with pytest.raises(ValueError, match="several agents"):
        evaluation.log_likelihood(trials, spec)


def test_a_table_is_unpacked_once_and_forgotten_with_the_table(monkeypatch):
    trials = people()
    first = evaluation.log_likelihood(trials, SPEC)
    monkeypatch.delattr(fixed_model, "groups_to_fit")
    assert evaluation.log_likelihood(trials, SPEC) == first
    key = id(trials)
    del trials
    gc.collect()
    assert key not in fixed_model._unpacked


def test_subjects_add_up():
    trials = people(n_subjects=3)
    each = pd.Series([evaluation.log_likelihood(rows, SPEC) for _, rows in trials.groupby("subject")])
    assert each.is_unique
    assert each.sum() == pytest.approx(evaluation.log_likelihood(trials, SPEC))
