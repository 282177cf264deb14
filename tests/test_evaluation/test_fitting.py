import math

import numpy as np
import oracle
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import agents
import cpenv
import evaluation
from agents.parameters import Real
from evaluation.fitting import caveats
from evaluation.fitting.search import search_rugged
from evaluation.fitting.space import Axis, Space

HD = cpenv.snowball("HD")


def people(spec, n_subjects=1, n_trials=1000, **options):
    return evaluation.simulate([spec], n_signals=1, n_subjects=n_subjects, n_trials=n_trials, **options)


@given(st.floats(0.1, 0.9), st.sampled_from([2, 9, 55]))
def test_the_search_finds_the_bottom_of_a_slanted_valley(x, n):
    axes = [Axis("x", Real(0, 1, (0, 1), "linear"), HD), Axis("y", Real(0, 9, (0.01, 9)), HD)]
    axes.append(Axis("n", agents.ParticleFilter.domains()["n_particles"], HD))
    space = Space(tuple(axes))
    found = search_rugged(space, lambda v: (v["x"] - x) ** 2 + 20 * (math.log(v["y"]) + v["x"]) ** 2 + abs(v["n"] - n))
    assert found.best_values() == pytest.approx({"x": x, "y": math.exp(-x), "n": n}, abs=0.02)
    assert not space.on_bound(found.best)


def test_the_likelihood_and_criteria_equal_the_dense_ones():
    trials = people("OptimalInference+NoisyMax(2)", n_trials=200, conditions=["HD"])
    trials.loc[::10, "response"] = np.nan
    row, dense = evaluation.fit(trials, ["OptimalInference+NoisyMax"], HD).iloc[0], oracle.DenseOptimal(HD)
    aims = HD.screen.pixel([dense.act(x) for x in trials["stimulus"]])
    answered = [
        (aim, HD.screen.pixel(click)) for aim, click in zip(aims, trials["response"], strict=True) if click == click
    ]

    def expected(sigma):
        return sum(np.log(oracle.motor(HD, aim, sigma)[pixel]) for aim, pixel in answered)

    best = expected(row["sigma"])
    assert list(row[["log_likelihood", "bic", "aic"]]) == pytest.approx([best, np.log(180) - 2 * best, 2 - 2 * best])
    assert best > max(expected(row["sigma"] * factor) for factor in (0.99, 1.01))


@pytest.mark.parametrize(
    ("truth", "model", "expected"),
    [
        (
            "DeltaRule(0.3)+NoisyMax(2)+FixedRepeat(0.25)",
            "DeltaRule+NoisyMax+FixedRepeat",
            {"rate": 0.3, "sigma": 2, "probability": 0.25},
        ),
        ("MovingAverage(7)+NoisyMax(1)", "MovingAverage+NoisyMax", {"window": 7, "sigma": 1}),
        ("IncorrectQ(0.4, 14)+NoisyMax(1)", "IncorrectQ+NoisyMax", {"slope": 0.4, "mean_interval": 14, "sigma": 1}),
        ("OptimalInference+KappaSampling(3)", "OptimalInference+KappaSampling", {"kappa": 3}),
    ],
)
def test_exact_fits_recover_their_parameters(truth, model, expected):
    assert evaluation.fit(people(truth), [model]).iloc[0][list(expected)].to_dict() == pytest.approx(expected, rel=0.15)


def test_node_sets_are_searched():
    assert evaluation.fit(people("TauNodes([2.5, 10])+NoisyMax(1)"), "TauNodes+NoisyMax")["nodes"][0] == [2.5, 10]


def test_particles_are_recovered_and_told_from_the_optimal_agent():
    fits = evaluation.fit(
        people("ParticleFilter(3)+NoisyMax(1.103)"),
        ["ParticleFilter+NoisyMax", "OptimalInference+NoisyMax"],
        lapse=0.01,
    )
    assert 1.5 <= fits["n_particles"][0] <= 6
    assert fits["sigma"][0] == pytest.approx(1.103, rel=0.25)
    assert fits["bic"][0] < fits["bic"][1] - 100
    assert fits["log_likelihood_error"][0] > 0 == fits["log_likelihood_error"][1]


def test_zero_probability_is_explained_and_a_lapse_rate_mends_it():
    trials = people("OptimalInference+Sampling")
    trials.loc[::20, "response"] = np.random.default_rng(0).uniform(0, 300, 100)
    strict, lapsing = (evaluation.fit(trials, "OptimalInference+Sampling", lapse=lapse).iloc[0] for lapse in (0, "fit"))
    assert strict["bic"] == np.inf
    assert "zero probability" in strict["note"]
    assert (lapsing["lapse"], lapsing["n_parameters"]) == pytest.approx((0.05, 1), abs=0.01)


def test_a_fit_on_a_bound_says_so():
    assert "On a bound of the search: rate=1" in evaluation.fit(people("Follow"), "DeltaRule+NoisyMax(1)")["note"][0]


@pytest.mark.parametrize("measures", [None, ["learning_rate", "response_sd"]])
def test_fitting_by_nmse(measures):
    trials = people("DeltaRule(0.4)+NoisyMax(3)", n_subjects=20)
    row = evaluation.fit(trials, "DeltaRule+NoisyMax", method="nmse", measures=measures).iloc[0]
    assert list(row[["rate", "sigma"]]) == pytest.approx([0.4, 3], rel=0.15)
    assert ("nmse_repetition" in row) == (measures is None)


def test_monte_carlo_error_that_could_change_the_ranking_is_warned_of():
    fits = pd.DataFrame(
        {"model": list("abc"), "bic": [10, 14, 90], "log_likelihood_error": [2, 0, 0], "aic": 0, "log_likelihood": 0}
    )
    assert ["of a and b" in message for message in caveats.close_calls(fits)] == [True]


def test_the_command_ranks_models_across_subjects(cli_here, tmp_path):
    trials = pd.concat(
        [people("DeltaRule+NoisyMax(2)", 3, 200), people("MovingAverage+NoisyMax(2)", 1, 200).assign(subject=9)]
    )
    trials.drop(columns="agent").to_csv(tmp_path / "t.csv", index=False)
    cli_here(
        "fit",
        "t.csv",
        "--per-subject",
        "--model",
        "MovingAverage+NoisyMax",
        "--model",
        "DeltaRule+NoisyMax",
        "--model",
        "Follow",
        "--out",
        "o",
        "--jobs",
        1,
    )
    ranking = pd.read_csv(tmp_path / "o" / "ranking.csv")
    assert ranking[["model", "subjects_won"]].to_numpy().tolist() == [
        ["DeltaRule+NoisyMax", 3],
        ["MovingAverage+NoisyMax", 1],
        ["Follow", 0],
    ]
    assert len(pd.read_csv(tmp_path / "o" / "fits.csv")) == 12
    assert "zero probability" in (tmp_path / "o" / "report.html").read_text()


def test_recover_tells_models_apart(cli_here, tmp_path):
    cli_here(
        "recover",
        "DeltaRule+NoisyMax",
        "OptimalInference+NoisyMax",
        "--n-datasets",
        3,
        "--n-trials",
        200,
        "--out",
        "o",
        "--jobs",
        1,
    )
    assert pd.read_csv(tmp_path / "o" / "confusion.csv", index_col=0).to_numpy().tolist() == [[3, 0], [0, 3]]
    parameters = pd.read_csv(tmp_path / "o" / "parameters.csv")
    np.testing.assert_allclose(parameters["fitted"], parameters["true"], rtol=0.15)
