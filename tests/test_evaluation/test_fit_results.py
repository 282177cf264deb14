import numpy as np
import oracle
import pandas as pd
import pytest
from scipy import stats

import cpenv
import evaluation
from evaluation.fitting import exceedance, fits, recovery, settling
from evaluation.fitting.settings import FitSettings
from evaluation.running.jobs import Runner

TASK = cpenv.helicopter()
OWN = """
import agents
class Mine(agents.Learner):
    rate: float = agents.parameter(0.5, agents.Real(0, 1))
    def update(self, error):
        self.size = abs(error)
        return self.rate * error
"""


def people(spec, n_signals=1, n_subjects=1, n_trials=400, task=TASK):
    return evaluation.simulate(spec, task=task, n_signals=n_signals, n_subjects=n_subjects, n_trials=n_trials)


def test_seven_parameters_are_recovered_within_their_intervals():
    truth = {
        "hazard": 0.1,
        "sensitivity": 0.6,
        "underestimation": 1,
        "sigma": 2,
        "growth": 0.1,
        "base_rate": 0.6,
        "decay": 0.3,
    }
    spec = "RelativeUncertainty({}, {}, {})+AnchoredMax({}, {})+SmallStepRepeat({}, {})".format(*truth.values())
    trials = people(spec, n_trials=3000)
    found, true = (
        row for _, row in evaluation.fit(trials, ["RelativeUncertainty+AnchoredMax+SmallStepRepeat", spec]).iterrows()
    )
    assert 0 < found["log_likelihood"] - true["log_likelihood"] < stats.chi2.ppf(0.999, 7) / 2
    for name, value in truth.items():
        assert abs(found[name] - value) < found[f"{name}_high"] - found[f"{name}_low"] < 0.8 * value


def test_an_interval_equals_the_closed_form():
    trials = people(
        "Follow+GrowingNoiseMax(30, 0)",
        task=cpenv.Task(
            cpenv.Screen(0, 1e4, 10_001), TASK.hazard, TASK.noise, cpenv.UniformJump(3e3, 7e3), TASK.reward
        ),
    )
    row, sd = (
        evaluation.fit(trials, "Follow+GrowingNoiseMax(growth=0)").iloc[0],
        np.sqrt(((trials["response"] - trials["stimulus"]) ** 2).mean()),
    )
    drops = [400 * (np.log(bound / sd) + (sd / bound) ** 2 / 2 - 0.5) for bound in row[["sigma_low", "sigma_high"]]]
    assert drops == pytest.approx([1.92, 1.92], rel=0.05)


def test_held_out_blocks_are_scored_under_the_others_fit():
    trials = people("DeltaRule(0.4)+AnchoredMax(3, 0)", n_signals=2, n_trials=60)
    blocks, model = [own for _, own in trials.groupby("block")], "DeltaRule+AnchoredMax"
    specs = [evaluation.fit(own, model)["spec"][0] for own in blocks]
    expected = sum(
        evaluation.fit(own, spec)["log_likelihood"][0] for own, spec in zip(blocks, specs[::-1], strict=True)
    )
    assert evaluation.fit(trials, model, folds=5)["held_out_log_likelihood"][0] == pytest.approx(expected)
    with pytest.raises(ValueError, match="only one"):
        evaluation.fit(blocks[0], model, folds=5)


def test_trialwise_variables_equal_the_dense_filters():
    trials = people("OptimalInference+NoisyMax(3)", n_trials=60, task=cpenv.snowball("HI")).set_axis(range(100, 160))
    found = evaluation.fit(trials, ["OptimalInference+NoisyMax", "RelativeUncertainty+AnchoredMax"], lapse=0.01)
    rows, dense, expected = evaluation.trialwise(trials, found), oracle.DenseOptimal(cpenv.snowball("HI"), 61), []
    for x in trials["stimulus"]:
        mean, by_run_length = dense.update(x) @ dense.positions, dense.joint.sum(axis=1)
        expected.append((mean, by_run_length[0], by_run_length @ np.arange(61)))
    exact, learner = (own for _, own in rows.groupby("model", sort=False))
    np.testing.assert_allclose(exact[["estimate", "change_probability", "expected_run_length"]], expected, atol=1e-7)
    np.testing.assert_allclose(rows.groupby("model", sort=False)["log_likelihood"].sum(), found["log_likelihood"])
    pd.testing.assert_series_equal(
        learner["prediction_error"], trials["stimulus"] - trials["response"].shift(), check_names=False, atol=1e-4
    )
    change, k = learner["change_probability"], learner["relative_uncertainty"]
    np.testing.assert_allclose(learner["learning_rate"], change + (1 - change) * k)


def test_the_regression_of_updates_finds_the_normative_learner():
    row = evaluation.update_regression(people("RelativeUncertainty(0.125)")).iloc[0]
    assert list(row[["intercept", "fixed_rate", "change_point", "uncertainty", "hit"]]) == pytest.approx(
        [0, 0, 1, 1, 0], abs=1e-4
    )


@pytest.mark.parametrize("task", [cpenv.helicopter(25), cpenv.cannon()])
def test_a_hit_is_a_caught_stimulus_and_needs_no_state(task):
    stimuli = task.sample(400, seed=0).stimulus
    clicks = [stimuli[0]]
    for stimulus in stimuli[1:]:
        error = task.screen.difference(stimulus, clicks[-1])
        rate = 0.2 if abs(error) <= task.reward.radius else 0.7
        clicks.append(task.screen.onto(clicks[-1] + rate * error))
    trials = evaluation.read_trials(pd.DataFrame({"stimulus": stimuli, "response": clicks}), task)
    row = evaluation.update_regression(trials).iloc[0]
    assert list(row[["fixed_rate", "change_point", "uncertainty", "hit"]]) == pytest.approx([0.7, 0, 0, -0.5], abs=1e-4)


def test_exceedance_against_closed_forms():
    assert exceedance.exceedance(np.array([7.0, 3.0]))[0] == pytest.approx(stats.beta(7, 3).sf(0.5), abs=1e-4)
    # With decisive evidence the variational bound is exact: 1 / (n + 1) / (n choose k) against 2^-n.
    evidence, risk = np.array([[0, -1e4]] * 6 + [[-np.inf, 0]] * 2), 1 / (1 + 2**8 / 9 / 28)
    expected = (1 - risk) * stats.beta(7, 3).sf(0.5) + risk / 2
    assert exceedance.protected_exceedance(evidence) == pytest.approx([expected, 1 - expected], abs=1e-4)
    assert exceedance.protected_exceedance(np.tile([0, -50, -50], (3000, 1))) == pytest.approx([1, 0, 0])


@pytest.mark.filterwarnings("ignore:.*has not settled")
@pytest.mark.parametrize(("n_copies", "budget"), [(10, settling.BUDGET), (12, 0)])
def test_the_error_of_a_stochastic_likelihood_covers_its_bias(tiny, monkeypatch, n_copies, budget):
    """Against the enumerated likelihood. With no budget for more copies, the bias is most of the error."""
    monkeypatch.setattr(settling, "BUDGET", budget)
    spec = "ParticleFilter(1)+NoisyMax(0.7)"
    trials = people(spec, n_trials=100, task=tiny)
    pixels = tiny.screen.pixel(trials["response"])
    exact = np.log(oracle.one_particle_likelihood(tiny, trials["stimulus"].to_numpy(float), pixels, 0.7))
    found = pd.concat(evaluation.fit(trials, spec, n_copies=n_copies, seed=seed) for seed in range(40))
    covered = (found["log_likelihood"] - exact).abs() <= 2 * found["log_likelihood_error"]
    assert covered.sum() >= stats.binom.ppf(0.001, 40, 0.95)
    assert found["log_likelihood_error"].median() < 0.25 * abs(exact)


def test_only_subjects_with_responses_are_won_and_each_node_counts():
    trials = people("TauNodes([2.5, 10])+NoisyMax(1)", n_subjects=4, n_trials=150, task=cpenv.snowball("HD"))
    trials.loc[trials["subject"] > 1, "response"] = np.nan
    found = fits.run_fits(
        fits.plan(trials, ["TauNodes+NoisyMax(1)", "Follow+NoisyMax"], None, FitSettings(), False), Runner()
    )
    assert evaluation.rank(found.table)["subjects_won"].tolist() == [2, 0]
    assert found.table["n_parameters"][0] == len(found.table["nodes"][0]) > 1


def test_infinite_criteria_have_no_winner():
    jobs = recovery.plan(["DeltaRule(0.3137)", "Follow"], {"all": TASK}, 1, 100, FitSettings())
    with pytest.warns(UserWarning, match="no winner"):
        found = recovery.run_recovery([job for job in jobs if job.model == "Follow+Max"], Runner())
    assert found.confusion.to_numpy().ravel().tolist() == [0, 1]


def test_a_users_learner_runs_in_every_command_and_on_workers(cli, tmp_path):
    (tmp_path / "own.py").write_text(OWN)
    spec, common = "own:Mine+AnchoredMax", ("--task", "helicopter")
    cli(
        "bench",
        "own:Mine(0.3)+AnchoredMax(2)",
        *common,
        "--n-signals",
        1,
        "--n-subjects",
        4,
        "--n-trials",
        200,
        "--save-trials",
        "--out",
        "b",
    )
    data = pd.read_parquet(tmp_path / "b" / "trials.parquet").assign(side=lambda own: own["subject"] % 2)
    data.to_csv(tmp_path / "t.csv", index=False)
    fitted = cli(
        "fit",
        "t.csv",
        "--model",
        spec,
        "--model",
        "DeltaRule+AnchoredMax",
        *common,
        "--jobs",
        2,
        "--per-subject",
        "--group",
        "side",
        "--save-trials",
        "--out",
        "f",
    )
    assert "the jobs run here" not in fitted.stderr + fitted.stdout
    own, ours = (
        rows[["rate", "sigma", "bic"]].to_numpy()
        for _, rows in pd.read_csv(tmp_path / "f" / "fits.csv").groupby("model")
    )
    np.testing.assert_allclose(own, ours, rtol=1e-3)
    assert pd.read_csv(tmp_path / "f" / "ranking.csv")["protected_exceedance"].tolist() == pytest.approx(
        [0.5, 0.5], abs=0.01
    )
    assert set(pd.read_csv(tmp_path / "f" / "group_differences.csv")["parameter"]) == {"rate", "sigma", "growth"}
    rows = pd.read_csv(tmp_path / "f" / "trialwise.csv").query("model == @spec")
    np.testing.assert_allclose(rows["stimulus"], data["stimulus"].to_numpy()[rows["source_row"] - 2])
    np.testing.assert_allclose(rows["size"], rows["prediction_error"].abs())
    cli("recover", spec, *common, "--n-datasets", 3, "--n-trials", 300, "--out", "r")
    rates = pd.read_csv(tmp_path / "r" / "parameters.csv").query("parameter == 'rate'")
    np.testing.assert_allclose(rates["fitted"], rates["true"], atol=0.1)
