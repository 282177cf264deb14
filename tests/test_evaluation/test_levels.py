"""`fit` with `by`: parameters for each condition or session."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from studies import MODEL, made_up_study

import evaluation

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


def test_a_ranking_sums_the_levels_and_compares_with_fits_without(trials, fits):
    ranking = evaluation.rank(through_a_file(fits)).set_index("model")
    assert ranking["bic"].to_dict() == pytest.approx(fits.groupby("model")["bic"].sum().to_dict())
    assert ranking["subjects_won"].sum() == 5

    whole = evaluation.fit(trials, MODEL, per_subject=True)
    with pytest.raises(ValueError, match="give each way its own name"):
        evaluation.rank(pd.concat([fits, whole]))
    joined = evaluation.rank(pd.concat([fits, whole.assign(model="one rate")]))
    assert joined["model"].tolist()[:2] == [MODEL, "one rate"]
    with pytest.raises(ValueError, match="are of different trials"):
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
        ("subject", "a column of the fits"),
        ("sigma", "hold the parameter sigma"),
    ],
)
def test_a_column_that_gives_no_levels_is_refused(trials, by, reason):
    with pytest.raises(ValueError, match=reason):
        evaluation.fit(trials.assign(sigma=trials["session"]), MODEL, by=by)
