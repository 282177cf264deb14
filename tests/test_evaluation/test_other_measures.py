import numpy as np
import pandas as pd
import pytest

import cpenv
import evaluation

MEASURES = "scores curves adaptation correction_histogram posterior_correlations flag_subjects sliding_learning_rate"


@pytest.mark.parametrize("name", MEASURES.split())
def test_turning_a_circle_changes_no_measure(name):
    trials = evaluation.simulate("ParticleFilter+NoisyMax(4)", task="cannon", n_signals=3, n_subjects=4, n_trials=150)
    turned = trials.assign(**{column: (trials[column] + 133) % 360 for column in ("stimulus", "response", "state")})
    pd.testing.assert_frame_equal(*(getattr(evaluation, name)(own) for own in (trials, turned)))


def test_adaptation_by_hand():
    columns = {"stimulus": [100, 104, 204, 190], "response": [100, 101, 181, 184], "state": [100, 100, 200, 200]}
    rows = evaluation.adaptation(evaluation.read_trials(pd.DataFrame(columns), "helicopter"))
    assert rows["by"].tolist() == ["surprise"] * 3 + ["trials_since_change"] * 2
    expected = [[4, 1 / 4], [9, 3 / 9], [103, 80 / 103], [0, 80 / 103], [1, 3 / 9]]
    np.testing.assert_allclose(rows[["value", "learning_rate"]], expected)


def test_a_drifting_state_drops_nothing():
    trials = evaluation.simulate("DeltaRule(0.3)", task="bird", n_signals=2, n_subjects=1, n_trials=100)
    assert evaluation.curves(trials, max_run_length=100)["n"].sum() == 2 * 99


def test_coin_flips_are_measured_as_in_the_papers_last_figure():
    trials = evaluation.simulate("OptimalInference", task=cpenv.bernoulli(0.05), n_signals=3, n_subjects=1)
    pooled, single = evaluation.curves(trials), evaluation.curves(trials, pool=1, surprise_window=(0.2501, 1))
    assert pooled["run_length"].tolist() == list(range(2, 50, 5))
    by_five = single.assign(total=single["learning_rate"] * single["n_window"]).groupby(single.index // 5).sum()
    np.testing.assert_allclose(pooled["learning_rate"], by_five["total"] / by_five["n_window"].replace(0, np.nan))


@pytest.mark.parametrize("task", ["cannon", "bird", "bernoulli"])
def test_the_commands_work_on_each_preset(cli_here, tmp_path, task):
    small = ("--task", task, "--jobs", 1, "--n-trials", 150)
    cli_here("bench", "DeltaRule+NoisyMax", *small, "--n-signals", 3, "--n-subjects", 3, "--save-trials", "--out", "b")
    cli_here("analyze", "b/trials.parquet", "--task", task, "--out", "a")
    ours, theirs = (pd.read_csv(tmp_path / out / "curves.csv").query("agent == 'DeltaRule+NoisyMax'") for out in "ba")
    np.testing.assert_allclose(
        *(own[["learning_rate", "repetition", "response_sd"]] for own in (ours, theirs)), atol=1e-6
    )
    assert "Prat-Carrabin" not in (tmp_path / "b" / "report.html").read_text()


@pytest.mark.filterwarnings("error::UserWarning")
def test_the_real_circle_and_coin_flips(data):
    cannon = evaluation.read_trials(
        data / "cannon", "cannon", response_timing="before", task_values={"noise.concentration": "kappa_t"}
    )
    assert evaluation.scores(cannon)[["error", "n_trials"]].to_numpy()[0] == pytest.approx([13.55, 9408], abs=0.005)
    values = {"screen.n_pixels": 641, "hazard.rate": 0.05, "hazard.min_gap": 6, "jump.low": 0.1, "jump.high": 0.9}
    with pytest.warns(UserWarning, match="jumps average 0.46"):  # that study allowed only large ones
        flips = evaluation.read_trials(data / "foucault2024-probability", "bernoulli", task_values=values)
    assert evaluation.scores(flips)["error"][0] == pytest.approx(0.1610, abs=5e-5)
