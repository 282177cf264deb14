"""`fit` with `by`: parameters for each condition or session."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from studies import MODEL, made_up_study

import evaluation
from evaluation.fitting.fits import plan
from evaluation.fitting.predictions import example_clicks
from evaluation.fitting.settings import FitSettings

pytestmark = pytest.mark.filterwarnings("ignore:.*intervals that are too narrow")


@pytest.fixture(scope="module")
def trials():
    return made_up_study(n_subjects=5, n_trials=60, session_effect=1.0, seed=0).trials


@pytest.fixture(scope="module")
def fits(trials):
    return evaluation.fit(trials, [MODEL, "Follow+AnchoredMax(growth=0)"], per_subject=True, by="session")


def through_a_file(table):
    return pd.read_csv(io.StringIO(table.to_csv(index=False)))


def test_each_level_is_fitted_as_it_is_alone(trials, fits):
    assert list(fits.columns[:4]) == ["model", "subject", "by", "session"]
    alone = evaluation.fit(trials[trials["session"] == 2], MODEL, per_subject=True)
    at_level = fits[(fits["model"] == MODEL) & (fits["session"] == 2)]
    for column in ("subject", "rate", "sigma", "bic", "n_trials"):
        assert at_level[column].tolist() == alone[column].tolist()


def test_paired_differences_are_the_later_less_the_earlier(fits):
    rates = fits[fits["model"] == MODEL].pivot(index="subject", columns="session", values="rate")
    row = evaluation.paired_differences(through_a_file(fits)).query("parameter == 'rate'").squeeze()
    steps = rates[2] - rates[1]
    assert (row["first"], row["second"], row["n"]) == (2, 1, 5)
    assert row["difference"] == pytest.approx(steps.mean())
    assert row["difference_high"] == pytest.approx(steps.mean() + 2.776445 * steps.std() / 5**0.5)
    assert row["p_subjects"] == pytest.approx(stats.ttest_1samp(steps, 0).pvalue)
    assert row["correlation"] == pytest.approx(np.corrcoef(rates[1], rates[2])[0, 1])


def test_paired_differences_take_empty_cells_that_were_read_as_text(fits):
    stored = io.StringIO(fits.assign(nodes=[[1, 5]] * len(fits)).to_csv(index=False))
    found = evaluation.paired_differences(pd.read_csv(stored, dtype={"subject": str}, keep_default_na=False))
    assert found["parameter"].tolist() == ["rate", "sigma", "sigma"]
    pd.testing.assert_frame_equal(found, evaluation.paired_differences(fits.assign(nodes=[[1, 5]] * len(fits))))


def test_paired_differences_find_every_fitted_parameter_of_joined_tables(trials, fits):
    fixed_noise = "DeltaRule+AnchoredMax(10, 0)"
    without_rate = fits[fits["model"] != MODEL].dropna(axis="columns", how="all")
    with_rate = evaluation.fit(trials, fixed_noise, per_subject=True, by="session")
    found = evaluation.paired_differences(pd.concat([without_rate, with_rate]))
    assert found[["model", "parameter"]].to_numpy().tolist() == [
        ["Follow+AnchoredMax(growth=0)", "sigma"],
        [fixed_noise, "rate"],
    ]


@pytest.mark.parametrize(
    ("earlier", "later"), [(False, True), ("5", "10"), ("-10", "-5"), ("day2", "day10"), ("sd=0.25", "sd=0.5")]
)
def test_labels_of_any_kind_give_the_same_differences(fits, earlier, later):
    expected = evaluation.paired_differences(fits)
    found = evaluation.paired_differences(fits.assign(session=fits["session"].map({1: earlier, 2: later})))
    pd.testing.assert_frame_equal(found, expected.assign(first=later, second=earlier))


def test_blocks_whose_task_is_unchanged_are_a_level(trials):
    labelled = trials.assign(task_values=trials["session"].map({1: "noise.sd=5", 2: ""}))
    rates = evaluation.learning_rates(labelled, by="task_values")
    assert rates["task_values"].tolist() == ["noise.sd=5", "unchanged"] * 5
    assert rates["learning_rate"].equals(evaluation.learning_rates(trials, by="session")["learning_rate"])


def test_a_ranking_sums_the_levels_and_compares_with_fits_without(trials, fits):
    ranking = evaluation.rank(through_a_file(fits)).set_index("model")
    assert ranking["bic"].to_dict() == pytest.approx(fits.groupby("model")["bic"].sum().to_dict())
    assert ranking["subjects_won"].sum() == 5

    whole = evaluation.fit(trials, MODEL, per_subject=True)
    with pytest.raises(ValueError, match="give each way its own name"):
        evaluation.rank(pd.concat([fits, whole]))
    joined = evaluation.rank(pd.concat([fits, whole.assign(model="one rate")]))
    assert joined["model"].tolist()[:2] == [MODEL, "one rate"]
    with pytest.raises(ValueError, match="fits of subject 0 are of different levels"):
        evaluation.rank(fits.iloc[1:])


def test_pooled_fits_by_level_rank_with_their_subjects(trials):
    pooled = evaluation.fit(trials, [MODEL, "Follow+AnchoredMax(growth=0)"], by="session")
    assert pooled["session"].tolist() == [1, 1, 2, 2]
    assert evaluation.rank(pooled)["subjects_won"].tolist() == [5, 0]


@pytest.mark.parametrize("labels", [{1: 1, 2: 2}, {1: "01", 2: "02"}, {1: False, 2: True}, {1: 0.5, 2: 2.0}])
def test_trialwise_gives_each_trial_its_own_levels_fit(trials, labels):
    two = trials[trials["subject"] < 2].assign(dose=trials["session"].map(labels))
    by_dose = evaluation.fit(two, MODEL, per_subject=True, by="dose")
    traced = evaluation.trialwise(two, through_a_file(by_dose))
    assert traced.index.equals(two.index)
    summed = traced.groupby(["subject", "dose"]).agg({"log_likelihood": "sum", "learning_rate": "median"})
    np.testing.assert_allclose(summed, by_dose[["log_likelihood", "rate"]])


def test_within_a_block_the_model_sees_the_other_levels_trials(trials):
    """So at equal parameters, the halves' likelihoods add up to the whole's."""
    fixed = "ReducedBayes(0.1)+GrowingNoiseMax(20, 0.1)"
    halves = evaluation.fit(trials, fixed, by="block_half")
    assert halves[["block_half", "n_trials"]].to_numpy().tolist() == [[1, 300], [2, 300]]
    assert halves["log_likelihood"].sum() == pytest.approx(evaluation.log_likelihood(trials, fixed))
    late = evaluation.trialwise(trials, halves.tail(1))
    assert late["trial"].unique().tolist() == list(range(30, 60))
    with pytest.warns(UserWarning, match="their block_half may not be the fits'"):
        evaluation.trialwise(trials[trials["trial"] < 40], halves)


def test_what_has_no_level_is_named(trials):
    some = trials[(trials["subject"] != 3) | (trials["session"] == 1)]
    unlabelled = some.assign(session=some["session"].mask((some["subject"] == 0) & (some["trial"] < 4)))
    with pytest.warns(UserWarning, match="session") as caught:
        fits = evaluation.fit(unlabelled, "DeltaRule(0.4)+AnchoredMax(growth=0)", per_subject=True, by="session")
    assert [str(warning.message) for warning in caught] == [
        "8 responses have no session, and are not scored: those of subject 0",
        "no responses in session 2, and so no fit there: subject 3",
    ]
    assert fits["n_trials"].tolist() == [56, 56, 60, 60, 60, 60, 60, 60, 60]
    assert evaluation.paired_differences(fits)["n"].tolist() == [4]


@pytest.mark.parametrize(
    ("by", "reason"),
    [
        ("sesion", "Did you mean session"),
        ("condition", "2 to 24 levels, but condition has 1"),
        ("trial", "but trial has 60"),
        ("reward", "follows from the very click"),
        ("visit", "the label 2 both as a number and as text"),
        ("subject", "a column of the fits"),
        ("sigma", "hold the parameter sigma"),
    ],
)
def test_a_column_that_gives_no_levels_is_refused(trials, by, reason):
    session = trials["session"]
    visit = session.astype(object).mask((session == 2) & (trials["subject"] == 0), "2")
    with pytest.raises(ValueError, match=reason):
        evaluation.fit(trials.assign(sigma=session, reward=trials["trial"] % 2, visit=visit), MODEL, by=by)


def test_fits_of_different_levels_are_not_ranked(fits):
    one_model = fits[fits["model"] == fits["model"].iloc[0]]
    first, second = (rows for _, rows in one_model.groupby("session"))
    with pytest.raises(ValueError, match="are of different levels of session"):
        evaluation.rank(pd.concat([first, second.assign(model="another")]))


def test_curves_are_fitted_for_conditions_that_take_turns():
    played = evaluation.simulate("DeltaRule(0.4)", task="helicopter", n_signals=4, n_subjects=1, n_trials=200)
    cued = played[["block", "trial", "stimulus", "response", "state"]].assign(condition=played["trial"] % 2)
    trials = evaluation.read_trials(cued, "helicopter")
    with pytest.warns(UserWarning, match="changes from trial to trial"):
        fits = evaluation.fit(trials, "DeltaRule", method="nmse", measures=["learning_rate"], by="condition")
    np.testing.assert_allclose(fits["rate"], [0.4, 0.4], atol=0.05)


def test_levels_that_take_turns_warn_unless_the_model_is_anchored(trials):
    cued = trials[trials["subject"] == 0].assign(cue=lambda rows: rows["trial"] % 2)
    with pytest.warns(UserWarning, match="the cue changes from trial to trial, .* with its own rate") as caught:
        evaluation.fit(cued, ["DeltaRule+NoisyMax(9)", "DeltaRule+AnchoredMax(9, 0)", "Follow+NoisyMax"], by="cue")
    assert len(caught) == 1


def test_blocks_that_may_be_renumbered_and_thin_levels_are_named(trials):
    lacking_one = trials[(trials["subject"] != 0) | (trials["block"] == 0)]
    with pytest.warns(UserWarning, match="subjects have 1 to 2 blocks"):
        evaluation.learning_rates(lacking_one, by="block")
    cut_short = trials[(trials["subject"] != 0) | (trials["session"] == 1) | (trials["trial"] < 3)]
    with pytest.warns(UserWarning, match="fewer than 10 responses in session 2, .*: subject 0"):
        evaluation.fit(cut_short, "DeltaRule+AnchoredMax(9, 0)", per_subject=True, by="session")


def test_trialwise_finds_levels_that_a_file_has_respelled(trials, fits):
    one_model = fits[fits["model"] == MODEL]
    expected = evaluation.trialwise(trials, one_model)["learning_rate"]
    signs = {1: "+gain", 2: "-loss"}
    days = {1: "2024-05-01", 2: "2024-06-01"}
    for in_trials, in_file in [
        (trials["session"], one_model["session"].astype(float).astype(str)),
        (trials["session"].map(signs), "'" + one_model["session"].map(signs)),
        (pd.to_datetime(trials["session"].map(days)), one_model["session"].map(days)),
    ]:
        traced = evaluation.trialwise(trials.assign(session=in_trials), one_model.assign(session=in_file))
        np.testing.assert_array_equal(traced["learning_rate"], expected)


def test_the_example_block_is_played_by_each_trials_own_fit():
    played = evaluation.simulate("Follow", task="helicopter", n_signals=1, n_subjects=1, n_trials=40)
    jobs = plan(played, "DeltaRule+NoisyMax", None, FitSettings(), per_subject=True, by="block_half")
    fits = pd.DataFrame({"model": "DeltaRule+NoisyMax", "spec": ["DeltaRule(0.01)", "Follow"]})
    (clicks,) = example_clicks(fits, jobs, ["DeltaRule+NoisyMax"]).clicks_of.values()
    np.testing.assert_array_equal(clicks[20:], played["response"][20:])
    assert np.abs(np.diff(clicks[:20])).max() <= 4
