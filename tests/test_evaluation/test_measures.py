import numpy as np
import pandas as pd
import pytest
from helpers import FIXTURES
from hypothesis import given
from hypothesis import strategies as st

import agents
import cpenv
import evaluation
from evaluation.measures import human

TRIALS, CURVES = (pd.read_csv(FIXTURES / "golden" / name) for name in ("trials.csv", "curves.csv"))


def assert_golden(found):
    found = found.sort_values(["condition", "run_length"], ascending=[False, True], ignore_index=True)
    pd.testing.assert_frame_equal(found[CURVES.columns], CURVES, atol=1e-6, rtol=0, check_dtype=False)


def test_golden_curves():
    assert_golden(evaluation.curves(TRIALS))


@given(st.integers(0, 1000))
def test_row_order_and_labels_do_not_matter(seed):
    shuffled = TRIALS.sample(frac=1, random_state=seed)
    assert_golden(
        evaluation.curves(
            shuffled.assign(
                block=shuffled["block"] + 7 * shuffled["subject"], subject="s" + shuffled["subject"].astype(str)
            )
        )
    )


def test_thresholds_scale_with_the_task_and_can_be_set():
    small = cpenv.Task(
        cpenv.Screen(0, 3, 1089),
        cpenv.ConstantHazard(0.1),
        cpenv.TriangularNoise(0.2),
        cpenv.UniformJump(),
        cpenv.Reward(0.05),
    )
    found = evaluation.curves(
        TRIALS.assign(stimulus=TRIALS["stimulus"] / 100, response=TRIALS["response"] / 100), small
    )
    assert_golden(found.assign(response_sd=found["response_sd"] * 100))
    wide = evaluation.curves(TRIALS, surprise_window=(1e-9, 1000))
    assert wide["n_window"].equals(wide["n"])


def test_what_the_data_cannot_give_is_missing_or_warned_of():
    assert evaluation.curves(TRIALS[TRIALS["subject"] == 0])["response_sd"].isna().all()
    with pytest.warns(UserWarning, match="true state is unknown"):
        assert evaluation.curves(TRIALS.drop(columns=["state", "run_length"]))["n"].sum() > CURVES["n"].sum()
    with pytest.raises(ValueError, match="two rows"):
        evaluation.curves(pd.concat([TRIALS, TRIALS.head(1)]))


def test_a_missed_response_removes_its_two_pairs():
    row = TRIALS.index[TRIALS["run_length"].shift(-1) == 6][0]
    missed = TRIALS.assign(response=TRIALS["response"].mask(TRIALS.index == row))
    counts = [evaluation.curves(table, max_run_length=1000)["n"].sum() for table in (TRIALS, missed)]
    assert counts[0] - counts[1] == 2
    assert evaluation.scores(missed)["n_trials"].sum() == len(TRIALS) - 1


@pytest.mark.parametrize(
    "analysis",
    [
        evaluation.curves,
        evaluation.scores,
        lambda trials: evaluation.replay(trials, "Follow"),
        lambda trials: evaluation.log_likelihood(trials, "DeltaRule(0.3)+NoisyMax(2)"),
    ],
)
@pytest.mark.filterwarnings("error::UserWarning")
def test_dropped_rows_give_a_warning_and_missed_responses_do_not(analysis):
    trials = evaluation.simulate("DeltaRule(0.3)+NoisyMax(2)", ["HD"], 2, 2, 100)
    is_missed = trials["trial"] % 10 == 5
    with pytest.warns(UserWarning, match="trial numbers skip.*Keep each missed") as caught:
        analysis(trials[~is_missed])
    assert caught[0].filename == __file__
    analysis(trials.assign(response=trials["response"].mask(is_missed)))
    analysis(trials[trials["trial"].between(20, 80) & (trials["block"] == 1)])


def test_known_agents_have_known_curves():
    found = evaluation.curves(evaluation.simulate(["DeltaRule(0.3)", "Follow+NoisyMax(2)"], ["HI"], 10, 3)).set_index(
        "agent"
    )
    np.testing.assert_allclose(found.loc["DeltaRule(0.3)", "learning_rate"], 0.3, atol=0.01)
    assert found.loc["DeltaRule(0.3)", "response_sd"].max() == 0
    assert found.loc["Follow+NoisyMax(2)", "response_sd"].mean() == pytest.approx(2, rel=0.03)


def test_nmse_is_the_unexplained_share_of_variance():
    flat = CURVES.assign(agent="flat", repetition=CURVES.groupby("condition")["repetition"].transform("mean"))
    errors = evaluation.nmse(pd.concat([CURVES, flat]), "example").set_index("agent")
    assert (errors.loc["example", "nmse"] == 0).all()
    np.testing.assert_allclose(errors.loc["flat", ["learning_rate", "repetition", "nmse"]], [[0, 1, 1 / 3]] * 2)


def test_scores_are_means_and_the_share_needs_no_optimal_rows():
    trials = evaluation.simulate(["Follow", "OptimalInference+Max"], ["HD"], 6, 2, 200)
    means = (
        trials.assign(error=(trials["response"] - trials["state"]).abs()).groupby("agent")[["reward", "error"]].mean()
    )
    alone = evaluation.scores(trials[trials["agent"] == "Follow"]).iloc[0]
    assert list(alone[["reward", "error", "share"]]) == pytest.approx(
        [*means.iloc[0], means["reward"].iloc[0] / means["reward"].iloc[1]]
    )


def test_intervals_cover_the_truth_and_resample_signals():
    task = cpenv.snowball("HI")
    signal = task.sample(2_000_000, 0)
    truth = task.score(agents.make("DeltaRule", task).respond(signal.stimulus), signal.state).mean()
    trials = evaluation.simulate(["DeltaRule"], ["HI"], 3000, 1, 400)
    found = evaluation.scores(trials.assign(agent=trials["block"] // 10))
    assert 0.91 < ((found["reward_low"] < truth) & (truth < found["reward_high"])).mean() < 0.99
    one, many = (evaluation.scores(evaluation.simulate(["Follow"], ["HI"], 8, n, 100)) for n in (1, 20))
    np.testing.assert_allclose(one[["reward_low", "reward_high"]], many[["reward_low", "reward_high"]])


def test_human_repetition_follows_from_the_printed_counts():
    rates = human.curves().set_index(["condition", "run_length"])["repetition"].round(3)
    assert list(rates["HI"][[0, 1, 2, 10]]) == [0.105, 0.195, 0.199, 0.262]
    assert list(rates["HD"][[0, 1, 2, 10]]) == [0.085, 0.161, 0.198, 0.216]


@pytest.mark.parametrize("repetitions", [0, 1])
@pytest.mark.parametrize("measure", [evaluation.curves, evaluation.quadratic_regression])
def test_repetitions_may_be_given_as_a_number(measure, repetitions):
    trials = evaluation.simulate("OptimalInference", ["HD"], n_signals=2, n_subjects=1, n_trials=300)
    expected = measure(trials, repetitions=bool(repetitions))
    pd.testing.assert_frame_equal(measure(trials, repetitions=repetitions), expected)
