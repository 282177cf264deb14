import io
import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import evaluation
from evaluation.fitting import caveats

MODELS = ["Follow+NoisyMax", "DeltaRule+NoisyMax", "MovingAverage(3)+NoisyMax"]
TOTALS = ["model", "log_likelihood", "bic", "aic", "bic_error"]
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture(scope="module")
def trials():
    """Eleven subjects, so that their order as text is not their order as numbers."""
    return evaluation.simulate(
        "DeltaRule(0.5)+NoisyMax(15)", task="helicopter", n_signals=1, n_subjects=11, n_trials=40
    )


@pytest.fixture(scope="module")
def pooled(trials):
    return evaluation.fit(trials, MODELS)


def table_of(bics, **columns):
    """Fits of each subject, from each model's BICs."""
    frames = [pd.DataFrame({"model": model, "subject": range(len(bic)), "bic": bic}) for model, bic in bics.items()]
    fits = pd.concat(frames, ignore_index=True)
    fits = fits.assign(log_likelihood=-fits["bic"] / 2, aic=fits["bic"], log_likelihood_error=0.0, n_trials=100)
    return fits.assign(**{"note": "", "settled": True, "intervals_too_narrow": ""} | columns)


def by_nmse(errors, **columns):
    fits = table_of(errors)
    fits = fits[["model", "subject", "n_trials", "note"]].assign(nmse=fits["bic"], bic=np.nan)
    return fits.assign(**columns)


def through_csv(fits, **options):
    return pd.read_csv(io.StringIO(fits.to_csv(index=False)), **options)


def test_a_ranking_worked_by_hand():
    fits = table_of({"worse": [1000] * 6 + [100] * 2, "better": [100] * 6 + [1000] * 2}, log_likelihood_error=0.5)
    ranking = evaluation.rank(fits)
    assert ranking["model"].tolist() == ["better", "worse"]
    assert ranking["bic"].tolist() == [2600, 6200]
    assert ranking["bic_error"].tolist() == pytest.approx([math.sqrt(8)] * 2)
    assert ranking["subjects_won"].tolist() == [6, 2]
    assert ranking["excess"].tolist() == [0, 450]
    assert -900 < ranking["excess_low"][1] < 450 < ranking["excess_high"][1] <= 900
    risk = 1 / (1 + 2**8 / 9 / 28)
    exceedance = (1 - risk) * stats.beta(7, 3).sf(0.5) + risk / 2
    assert ranking["protected_exceedance"].tolist() == pytest.approx([exceedance, 1 - exceedance], abs=1e-4)


def test_fits_by_nmse_are_averaged():
    ranking = evaluation.rank(by_nmse({"a": [0.5, 0.1, 0.6], "b": [0.2, 0.11, 0.29]}))
    assert list(ranking) == ["model", "nmse", "subjects_won", "excess", "excess_low", "excess_high"]
    assert ranking["nmse"].tolist() == pytest.approx([0.2, 0.4])
    assert ranking["subjects_won"].tolist() == [2, 1]


def test_a_pooled_fit_is_shared_among_its_subjects(trials, pooled):
    bics = pd.DataFrame(index=range(11))
    for fit in pooled.itertuples():
        scores = evaluation.fit(trials, fit.spec, per_subject=True)["log_likelihood"]
        bics[fit.model] = fit.n_parameters * math.log(440) / 11 - 2 * scores
    for fits in (pooled, pooled.iloc[[2, 0]]):
        ranking = evaluation.rank(fits).set_index("model")
        listed = bics[ranking.index]
        assert ranking["subjects_won"].tolist() == [(listed.idxmin(axis=1) == model).sum() for model in listed]
        np.testing.assert_allclose(ranking["excess"], listed.mean() - listed.mean().min(), atol=1e-9)


@pytest.mark.parametrize(
    "change",
    [
        through_csv,
        lambda fits: fits.assign(model=fits["model"].to_numpy()[::-1]),
        lambda fits: fits.assign(bic=fits["bic"] + [1, 0, 0]),
    ],
)
def test_pooled_fits_without_their_shares_give_only_totals_and_say_so(pooled, change):
    fits = change(pooled)
    with pytest.warns(UserWarning, match="subjects_won and excess are left out"):
        ranking = evaluation.rank(fits)
    assert list(ranking) == TOTALS
    assert ranking["bic"].tolist() == sorted(fits["bic"])


@pytest.mark.parametrize("options", [["--per-subject"], []])
def test_it_equals_the_commands_ranking(cli_here, tmp_path, trials, options):
    trials.to_parquet(tmp_path / "t.parquet")
    models = [f"--model={model}" for model in MODELS]
    cli_here("fit", "t.parquet", "--task", "helicopter", *models, *options, "--jobs", 1, "--out", "f")
    written = pd.read_csv(tmp_path / "f" / "ranking.csv")
    fits = evaluation.fit(trials, MODELS, per_subject=bool(options))
    pd.testing.assert_frame_equal(evaluation.rank(fits), written, rtol=0, atol=1e-9)
    if options:
        read_back = pd.read_csv(tmp_path / "f" / "fits.csv")
        pd.testing.assert_frame_equal(evaluation.rank(read_back), written, rtol=0, atol=1e-9)


def test_joining_filtering_and_reading_back_change_nothing(pooled):
    rng = np.random.default_rng(0)
    fits = table_of({model: rng.uniform(100, 110, 11) for model in "abc"})
    expected = evaluation.rank(fits)
    joined = pd.concat([fits[fits["model"] == model].reset_index(drop=True) for model in "abc"])
    with_others = pd.concat([by_nmse({"d": [0.1]}), pooled, fits.assign(model=fits["model"] + "2"), fits])
    picked = through_csv(with_others).astype({"model": "category"}).query("model in ['a', 'b', 'c']")
    as_text = through_csv(with_others, dtype=str, keep_default_na=False).query("model in ['a', 'b', 'c']")
    for table in (joined, picked, as_text):
        before = table.copy()
        pd.testing.assert_frame_equal(evaluation.rank(table), expected)
        pd.testing.assert_frame_equal(table, before)


def test_subjects_names_survive_a_file_that_is_read_as_the_docstring_says():
    fits = table_of({"a": [1, 5, 9], "b": [4, 4, 4]}, subject=["010", "NA", "002"] * 2)
    with pytest.raises(ValueError, match="called NA"):
        evaluation.rank(through_csv(fits))
    pd.testing.assert_frame_equal(
        evaluation.rank(through_csv(fits, dtype={"subject": str}, keep_default_na=False)), evaluation.rank(fits)
    )


def test_a_column_that_only_some_models_have_is_not_summed_to_zero():
    with_folds = table_of({"a": [1, 2]}, held_out_log_likelihood=-3.0, log_likelihood_shortfall=0.0)
    without = table_of({"b": [3, 4]}, log_likelihood_error=[3.0, 4.0])
    ranking = evaluation.rank(pd.concat([with_folds, without]))
    np.testing.assert_array_equal(ranking["held_out_log_likelihood"], [-6, np.nan])
    assert ranking["bic_error"].tolist() == [0, 10]


def test_an_infinite_bic_comes_last():
    fits = table_of({"a": [np.inf, 1], "b": [5, 5]}, log_likelihood_error=[np.nan, 0, 0, 0])
    ranking = evaluation.rank(through_csv(fits))
    assert ranking["model"].tolist() == ["b", "a"]
    assert ranking["subjects_won"].tolist() == [1, 1]
    assert math.isnan(ranking["excess"][1])


TWO = table_of({"a": [1, 2], "b": [3, 4]})
POOLED = TWO[TWO["subject"] == 0].drop(columns="subject")


@pytest.mark.parametrize(
    ("fits", "cause"),
    [
        (TWO[:0], "empty"),
        (TWO[:3], "different subjects: b lacks 1 of 2, such as 1"),
        (pd.concat([TWO, TWO[3:]]), "several rows for model b and subject 1"),
        (pd.concat([POOLED, POOLED]), "several rows for model a:"),
        (TWO.assign(n_trials=[100, 90, 100, 80]), "subject 1 by a and b are of different trials, 90 and 80"),
        (POOLED.assign(n_trials=[100, 90]), "the fits by a and b are of different trials"),
        (TWO.assign(response_step=[10, 10, np.nan, np.nan]), "different response steps"),
        (by_nmse({"a": [1], "b": [2]}, nmse_repetition=[1, np.nan]), "different measures"),
        (pd.concat([TWO, by_nmse({"c": [1, 2]})]), "mixes fits by likelihood with fits by NMSE"),
        (pd.concat([TWO, POOLED]), "mixes fits of single subjects with pooled"),
        (TWO.assign(bic=[1, 2, np.nan, 4]), "bic is missing in the row at position 2"),
        (TWO.assign(log_likelihood_error=[0, np.nan, 0, 0]), "log_likelihood_error is missing"),
        (by_nmse({"a": [1, np.nan], "b": [2, 2]}), "nmse is missing"),
        (TWO.assign(bic="1,5"), "bic must hold numbers"),
        (TWO.drop(columns="n_trials"), r"lack the columns \['n_trials'\]"),
    ],
)
def test_tables_that_cannot_be_ranked_are_refused(fits, cause):
    with pytest.raises(ValueError, match=cause):
        evaluation.rank(fits)


def test_a_path_is_not_a_table():
    with pytest.raises(TypeError, match="data frame"):
        evaluation.rank("fits.csv")


def test_cautions_count_each_models_notes():
    fits = table_of({"a": [1, 2, 3], "b": [4, 5, 6]}, note=["", "First.", "Second.", "", "", ""])
    assert caveats.cautions(fits) == ["a has notes for 2 of 3 subjects, such as: First."]
    assert caveats.cautions(fits.assign(note="")) == []


def test_cautions_begin_with_the_doubts_and_say_nothing_twice():
    fits = POOLED.assign(
        note=["Not settled.", "Too narrow."],
        settled=[False, True],
        log_likelihood_error=[1.0, 0.0],
        intervals_too_narrow=["", "rate"],
    )
    close_call, unsettled, narrow, note = caveats.cautions(fits)
    assert "the BICs of a and b differ by 2.0, with an error of 2.0" in close_call
    assert unsettled == "a: Not settled."
    assert narrow.startswith("1 of 2 fits have intervals that are too narrow, such as rate of b.")
    assert note == "b: Too narrow."


def test_fits_by_nmse_have_notes_but_no_doubts():
    fits = by_nmse({"a": [0.1], "b": [0.1]}, note=["On a bound.", ""]).drop(columns="subject")
    assert caveats.cautions(fits) == ["a: On a bound."]


def test_a_model_without_a_curve_is_left_out_so_that_the_others_can_be_ranked():
    trials = evaluation.simulate("DeltaRule(0.1)+NoisyMax(0.02)", task="bernoulli", n_signals=4, n_subjects=1)
    models = ["Follow+Max", "DeltaRule(0.1)+Max"]  # the first meets only surprises of 0 and 1
    with pytest.warns(UserWarning, match="Follow.Max.*gives no curve for learning_rate"):
        fits = evaluation.fit(trials, models, method="nmse", measures=["learning_rate"], surprise_window=(0.3, 0.45))
    assert evaluation.rank(fits)["model"].tolist() == ["DeltaRule(0.1)+Max"]
