import json
import os

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import agents
import cpenv
import evaluation
from evaluation.benchmark import runs as benchmark
from evaluation.benchmark.design import Design
from evaluation.measures import intervals
from evaluation.running.jobs import Runner

SPECS = ["ParticleFilter+NoisyMax", "Follow"]
SMALL = ("--n-signals", 4, "--n-subjects", 3, "--n-trials", 120)
OWN_AGENTS = """
class Middle:
    def __init__(self, task): self.middle = task.screen.width / 2
    def reset(self, seed=None): pass
    def act(self, observation): return [self.middle]
class Raises(Middle):
    def act(self, observation): raise RuntimeError("<b>oops</b>")
class Lost(Middle):
    def act(self, observation): return float("nan")
"""


def test_results_depend_on_the_seed_alone():
    both = evaluation.simulate(SPECS[::-1], ["HI", "HD"], 3, 2, 50, seed=1, jobs=2)
    alone = evaluation.simulate(SPECS[:1], ["HD"], 2, 2, 50, seed=1)
    pd.testing.assert_frame_equal(
        both.query("agent == @SPECS[0] and condition == 'HD' and block < 2").reset_index(drop=True), alone
    )
    assert (both.groupby(["condition", "block", "trial"])["stimulus"].nunique() == 1).all()
    assert not set(both["stimulus"]) & set(evaluation.simulate(["Follow"], None, 3, 1, 50, seed=2)["stimulus"])


def test_an_instance_keeps_its_own_task_and_is_left_untouched():
    wrong = agents.make("OptimalInference", cpenv.snowball("HI"))
    trials = evaluation.simulate({"wrong": wrong, "same": "IncorrectQ(0, 10)"}, ["HD"], 2, 1, 200)
    np.testing.assert_array_equal(*trials["response"].to_numpy().reshape(2, -1))
    assert np.ptp(wrong.belief) == 0


def test_simulate_names_a_failing_agent_and_keeps_the_rest():
    namespace = {}
    exec(OWN_AGENTS, namespace)
    with pytest.warns(UserWarning, match="Lost failed.*finite"):
        trials = evaluation.simulate([namespace["Lost"], namespace["Middle"](cpenv.snowball("HI"))], None, 1, 1, 5)
    assert set(zip(trials["agent"], trials["response"], strict=True)) == {("Middle", 150)}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_signals": 10**6}, "100,000,000"),
        ({"n_trials": 0}, "n_trials"),
        ({"conditions": ["HX"]}, "HI, HD"),
        ({"jobs": 0}, "jobs"),
    ],
)
def test_bad_runs_are_refused_at_once(options, message):
    with pytest.raises(ValueError, match=message):
        evaluation.simulate(["Follow"], **options)


def test_splitting_into_jobs_changes_no_score(monkeypatch):
    monkeypatch.setattr(benchmark, "WHOLE_RUN_TRIALS", 0)
    monkeypatch.setattr(benchmark, "TRIALS_PER_JOB", 7000)
    runs = benchmark.plan({"Follow": "Follow"}, {"HD": cpenv.snowball("HD")}, Design(1200, 1, 20))
    assert len(runs) == 4
    expected = evaluation.scores(evaluation.simulate(["Follow"], ["HD"], 1200, 1, 20))
    pd.testing.assert_frame_equal(benchmark.benchmark(runs, Runner()).scores, expected)


def test_the_command_equals_the_library_and_guards_its_folder(cli, tmp_path):
    assert "reward HD" in cli("bench", *SPECS, *SMALL, "--save-trials", "--out", "o").stdout
    trials = evaluation.simulate(SPECS, None, 4, 3, 120)
    for name in ("scores", "curves", "adaptation"):
        pd.testing.assert_frame_equal(
            pd.read_csv(tmp_path / "o" / f"{name}.csv"), getattr(evaluation, name)(trials), check_dtype=False
        )
    saved = pd.read_parquet(tmp_path / "o" / "trials.parquet")
    assert saved.attrs == trials.attrs
    order = ["agent", "condition", "subject", "block", "trial"]
    pd.testing.assert_frame_equal(*(table.sort_values(order, ignore_index=True) for table in (saved, trials)))
    assert json.loads((tmp_path / "o" / "run.json").read_text())["finished"]

    (tmp_path / "o" / "notes.txt").write_text("mine")
    assert "--overwrite" in cli("bench", "Follow", *SMALL, "--out", "o", code=1).stderr
    cli("bench", "Follow", *SMALL, "--out", "o", "--overwrite", "--jobs", 1)
    assert sorted(os.listdir(tmp_path / "o")) == [
        ".lock",
        "adaptation.csv",
        "behaviour.csv",
        "behaviour.tex",
        "curves.csv",
        "figures",
        "leaderboard.tex",
        "notes.txt",
        "report.html",
        "run.json",
        "scores.csv",
        "signal_scores.csv",
    ]


def test_a_failing_agent_costs_the_others_nothing(cli, tmp_path):
    (tmp_path / "own.py").write_text(OWN_AGENTS)
    errors = cli("bench", "own:Raises", "own:Middle", "own:Lost", *SMALL, code=1).stderr
    assert "own:Raises failed: RuntimeError" in errors
    assert "own.py, line 7: def act(self, observation): raise RuntimeError" in errors
    assert "own:Lost failed" in errors
    assert len(pd.read_csv(tmp_path / "results/bench/transfer.csv").query("agent == 'own:Middle'")) == 4
    assert set(pd.read_csv(tmp_path / "results/bench/nearest.csv")["agent"]) == {"own:Middle"}
    assert set(pd.read_csv(tmp_path / "results/bench/scores.csv")["agent"]) == {"own:Middle"}
    assert "&lt;b&gt;oops" in (tmp_path / "results/bench/report.html").read_text()


def test_a_task_file_with_conditions(cli_here, tmp_path):
    tasks = {"calm": cpenv.helicopter(5).to_dict(), "wild": cpenv.helicopter(30).to_dict()}
    (tmp_path / "task.json").write_text(json.dumps({"format_version": 1, "conditions": tasks}))
    cli_here("bench", "Follow", "--task", "task.json", *SMALL, "--out", "o", "--jobs", 1)
    errors = pd.read_csv(tmp_path / "o" / "scores.csv").set_index("condition")["error"]
    assert errors["wild"] > 4 * errors["calm"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["bench", "Optimal"], "Valid choices"),
        (["bench", "--task", "snowbal"], "Did you mean snowball"),
        (["bench", "Follow", "--n-signals", 10**9], "10,000,000"),
        (["analyze", "absent.csv"], "absent.csv"),
        (["fit", "absent.csv", "--model", "PPO"], "cannot fit PPO"),
    ],
)
def test_a_mistake_gets_one_line(cli, tmp_path, arguments, message):
    errors = cli(*arguments, code=1).stderr
    assert message in errors
    assert errors.count("\n") == 1
    assert not os.listdir(tmp_path)


def test_list_shows_names_and_defaults(cli_here):
    assert "ParticleFilter(n_particles=9)  " in cli_here("list").stdout


def test_compare_is_the_paired_t_interval_over_signals():
    trials = evaluation.simulate(["DeltaRule(0.5)", "DeltaRule(0.45)"], ["HD"], 40, 1, 200)
    each = trials.pivot_table("reward", "block", "agent")
    expected = stats.ttest_rel(each["DeltaRule(0.5)"], each["DeltaRule(0.45)"]).confidence_interval()
    row = evaluation.compare(trials, "DeltaRule(0.5)", "DeltaRule(0.45)").iloc[0]
    assert row["difference"] == pytest.approx(np.mean(expected))
    assert (row["difference_low"], row["difference_high"]) == pytest.approx(expected, abs=0.1 * np.ptp(expected))
    other = evaluation.simulate(["Follow"], ["HD"], 40, 1, 200, seed=1)
    with pytest.raises(ValueError, match="cannot be paired"):
        evaluation.compare(pd.concat([trials, other]), "Follow", "DeltaRule(0.5)")


@pytest.mark.parametrize("n_seeds", [3, 8])
def test_intervals_over_seeds_and_signals_cover_the_truth(n_seeds):
    rng, covered = np.random.default_rng(0), []
    for _ in range(400):
        values = rng.normal(0, 1, (n_seeds, 1)) + rng.normal(0, 1, 20) + rng.normal(0, 0.5, (n_seeds, 20))
        _, low, high = intervals.interval(intervals.resampled_with_seeds(values), 20)
        covered.append(low < 0 < high)
    assert 0.92 < np.mean(covered) < 0.995


def test_training_seeds_stand_under_one_name(cli_here, tmp_path):
    seeds = ["DeltaRule(0.2)", "DeltaRule(0.5)", "DeltaRule(0.9)"]
    cli_here("bench", *(f"mine={spec}" for spec in seeds), "Follow", *SMALL, "--save-trials", "--out", "o", "--jobs", 1)
    trials = evaluation.simulate({"mine": seeds, "Follow": "Follow"}, None, 4, 3, 120)
    scores = pd.read_csv(tmp_path / "o" / "scores.csv")
    for table in (trials, pd.read_parquet(tmp_path / "o" / "trials.parquet")):
        pd.testing.assert_frame_equal(
            evaluation.scores(table).set_index(["agent", "condition"]).sort_index(),
            scores.set_index(["agent", "condition"]).sort_index(),
        )
    pooled = evaluation.scores(trials.drop(columns="training_seed"))
    assert scores["reward_low"][0] < pooled["reward_low"][0] - 0.05
    keys = ["agent", "training_seed", "condition", "block"]
    each = pd.read_csv(tmp_path / "o" / "signal_scores.csv").set_index(keys)["reward"].sort_index()
    np.testing.assert_allclose(each, trials.fillna(0).groupby(keys)["reward"].mean())
