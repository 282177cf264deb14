"""The two tracks in tables, files and reports, and what a paper needs of them."""

import functools
import shutil
import subprocess
import warnings

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import agents
import cpenv
import evaluation
from evaluation.cli import command
from evaluation.measures import memory
from evaluation.measures.intervals import N_RESAMPLES
from evaluation.report import latex
from evaluation.report.boards import Board, Column
from evaluation.workflows import bench
from evaluation.workflows.benching import BenchOptions
from evaluation.workflows.options import Destination, Workers
from evaluation.workflows.telling import Listener

QUIET = Listener(on_note=lambda note: None, on_warning=lambda warning: None)


def run_bench(folder, *specs, **options):
    """In this process, which is quicker than the command. Returns the terminal's tables."""
    usual = {"every_pair": False, "task": "snowball", "conditions": (), "n_signals": 4, "n_subjects": 1}
    usual |= {"n_trials": 200, "save_trials": False, "scores_only": False, "seed": 0}
    usual |= {"destination": Destination(out=folder, overwrite=False), "workers": Workers(jobs=1, scheduler=None)}
    return bench.run(BenchOptions(specs=specs, **usual | options), QUIET)


@functools.cache
def on_both_tracks():
    return evaluation.simulate(["Follow", "WinStay", "FeedbackFilter", "OptimalInference"], ["HD"], 4, 2, 100)


def test_each_share_is_of_its_own_ceiling():
    scores = evaluation.scores(on_both_tracks()).set_index("agent")
    reward = on_both_tracks().groupby("agent")["reward"].mean()[scores.index]
    assert scores["sees_reward"].tolist() == [False, True, True, False]
    np.testing.assert_allclose(scores["share"], reward / reward["OptimalInference"])
    np.testing.assert_allclose(
        scores["feedback_share"], (reward / reward["FeedbackFilter"]).where(scores["sees_reward"])
    )


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_the_track_survives_a_file(tmp_path, suffix):
    path = tmp_path / f"trials.{suffix}"
    getattr(on_both_tracks(), f"to_{suffix}")(path, index=False)
    trials = evaluation.read_trials(path)
    pd.testing.assert_frame_equal(evaluation.scores(trials), evaluation.scores(on_both_tracks()))


def test_the_track_survives_a_spreadsheets_spelling_or_is_refused(tmp_path):
    retyped = on_both_tracks().rename(columns=lambda name: name.replace("_", " ").title())
    retyped.to_csv(tmp_path / "trials.csv", index=False)
    assert evaluation.read_trials(tmp_path / "trials.csv")["sees_reward"].mean() == 0.5
    retyped.replace({"Sees Reward": {True: "WAHR"}}).to_csv(tmp_path / "trials.csv", index=False)
    with pytest.raises(ValueError, match="column 'Sees Reward': 'WAHR'"):
        evaluation.read_trials(tmp_path / "trials.csv")


def test_the_track_survives_a_table_that_lacks_our_other_columns(tmp_path):
    on_both_tracks().drop(columns="condition").rename(columns={"response": "click"}).to_csv(tmp_path / "trials.csv")
    trials = evaluation.read_trials(
        tmp_path / "trials.csv", "snowball:HD", columns={"response": "click"}, keep=["sees_reward"]
    )
    assert evaluation.scores(trials)["sees_reward"].tolist() == [False, True, True, False]


@pytest.mark.parametrize("levels", [[True, False], ["often", "never"], [1, 1]])
def test_a_labs_own_column_of_that_name_stays_theirs(tmp_path, levels):
    people = evaluation.simulate({"People": "Follow"}, ["HD"], 2, 2, 20)
    people.assign(sees_reward=np.array(levels)[people["subject"]]).to_csv(tmp_path / "people.csv", index=False)
    kept = evaluation.read_trials(tmp_path / "people.csv", "snowball", keep=["sees_reward"])
    assert kept["sees_reward"].nunique() == len(set(levels))
    assert kept.attrs["format_version"] == 1
    kept.to_parquet(tmp_path / "people.parquet")
    for trials in (kept, evaluation.read_trials(tmp_path / "people.parquet")):
        everyone = pd.concat([trials, evaluation.replay(trials, "WinStay")])
        assert evaluation.scores(everyone)["sees_reward"].tolist() == [False, True]


def test_likeness_ranks_within_each_track():
    specs = ["ToldState", "WinStay", "Random", "FeedbackFilter"]
    trials = evaluation.simulate(specs, ["position"], n_signals=40, n_subjects=1, task="people")
    with warnings.catch_warnings(action="ignore"):  # that Random lacks a trait
        likeness = evaluation.likeness(trials, "position")
    assert likeness["agent"].iloc[[0, -1]].tolist() == ["Random", "ToldState"]
    assert likeness["sees_reward"].tolist() == [False, True, True, True]


def test_the_track_is_the_agents_own_in_a_replay_and_in_joined_tables():
    win_stay = on_both_tracks().query("agent == 'WinStay'")
    follow = evaluation.replay(win_stay, "Follow")
    assert [win_stay.attrs["format_version"], follow.attrs["format_version"]] == [3, 1]
    joined = pd.concat([win_stay, follow])
    assert evaluation.scores(joined)["sees_reward"].tolist() == [True, False]
    with pytest.warns(UserWarning, match="on different tracks"):
        evaluation.compare(joined, "WinStay", "Follow")


def test_equal_stimuli_over_other_states_have_another_ceiling():
    first = on_both_tracks().query("agent == 'Follow' and subject == 0 and block == 0")
    people = pd.concat([first, first.assign(subject=1, state=first["state"] + 3)]).drop(columns="reward")
    assert evaluation.scores(evaluation.replay(people, "FeedbackFilter"))["feedback_share"].item() == 1


def test_one_name_cannot_stand_for_two_tracks(tmp_path):
    with pytest.raises(ValueError, match="only some trials of mine"):
        evaluation.scores(evaluation.simulate({"mine": ["Follow", "WinStay"]}, ["HD"], 2, 1, 10))
    (failure,) = run_bench(tmp_path, "mine=Follow", "mine=WinStay", "Random", scores_only=True).failures
    assert "only some of its conditions or training seeds" in failure


def test_simulate_takes_a_function_of_the_task():
    def slow_learner(task, rate=0.1):
        return agents.ModelAgent(task, agents.DeltaRule(rate))

    makers = {"spec": "DeltaRule(0.1)", "partial": functools.partial(slow_learner, rate=0.1), "function": slow_learner}
    trials = evaluation.simulate(makers, {"line": cpenv.helicopter(), "circle": cpenv.cannon()}, 2, 1, 30)
    by_spec, *by_functions = trials["response"].to_numpy().reshape(3, -1)
    np.testing.assert_array_equal(by_functions, [by_spec] * 2)
    assert set(evaluation.replay(trials.query("agent == 'spec'"), slow_learner)["agent"]) == {"slow_learner"}


def test_the_benchmark_keeps_the_tracks_apart_and_adds_the_bound(tmp_path):
    specs = ["PPO", "FeedbackPPO", "WinStay"]
    shown = run_bench(tmp_path, *specs, conditions=("HD",), save_trials=True).tables_to_show
    first, _, second, second_behaviour = shown
    assert first.table["agent"].tolist() == ["The paper's people", "PPO"]
    assert second.table["agent"].tolist() == ["The paper's people", "Bound: ToldState", "FeedbackPPO", "WinStay"]
    assert "ToldState" not in second_behaviour.table.to_string()
    assert ["OptimalInference+Max" in first.caption, "FeedbackFilter+Max" in second.caption] == [True, True]

    expected = evaluation.scores(evaluation.simulate([*specs, "ToldState"], ["HD"], 4, 1, 200))
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "scores.csv"), expected)
    pd.testing.assert_frame_equal(evaluation.scores(pd.read_parquet(tmp_path / "trials.parquet")), expected[:3])
    assert second.table["feedback share HD"][2] == f"{expected['feedback_share'][1]:.1%}"
    for path in tmp_path.glob("*.csv"):
        table = pd.read_csv(path)
        assert table["sees_reward"].tolist() == table["agent"].str.contains("Feedback|WinStay|ToldState").tolist(), path
    nearest = pd.read_csv(tmp_path / "nearest.csv")
    assert (nearest["sees_reward"] == nearest["model"].str.contains("Feedback|WinStay")).all()
    assert "FeedbackPPO" in (tmp_path / "leaderboard_feedback.tex").read_text()
    assert "FeedbackPPO" not in (tmp_path / "leaderboard.tex").read_text()


@pytest.mark.parametrize("options", [{}, {"task": "helicopter"}, {"task": "people", "conditions": ("position",)}])
def test_the_bound_is_no_entrant_under_any_name(tmp_path, options):
    (shown,) = run_bench(tmp_path, "mine=ToldState", n_trials=75, **options).tables_to_show
    assert shown.table["agent"].iloc[-1] == "Bound: mine"
    assert not list(tmp_path.glob("figures/*"))


def test_the_memory_tasks_have_an_aggregate_and_a_worth_for_the_first_track_alone(tmp_path):
    specs = ["Follow", "LastStimuli(4)", "WinStay"]
    first, second, worths = run_bench(
        tmp_path, *specs, task="memory", conditions=("Slow", "VerySlow"), n_trials=20, n_signals=100
    ).tables_to_show
    scores, aggregate, memories = (pd.read_csv(tmp_path / f"{name}.csv") for name in ("scores", "aggregate", "memory"))
    means = scores.groupby("agent", sort=False)[["share", "feedback_share"]].mean()
    np.testing.assert_allclose(aggregate[["share", "feedback_share"]], means)
    assert first.table["share mean"][0].startswith(f"{means['share']['LastStimuli(4)']:.1%} +-")
    assert "feedback share mean" in second.table

    # The conditions' signals are independent, so the variance of their mean follows from theirs.
    widths = (scores["share_high"] - scores["share_low"]).to_numpy().reshape(-1, 2)
    np.testing.assert_allclose(aggregate["share_high"] - aggregate["share_low"], np.hypot(*widths.T) / 2, rtol=0.25)

    assert set(memories["agent"]) == set(worths.table["agent"]) == set(specs[:2])
    window = memories.query("agent == 'LastStimuli(4)'")
    assert ((window["stimuli_worth_low"] < 4) & (window["stimuli_worth_high"] > 4)).all()
    slow = window.iloc[0]
    assert worths.table["Slow"][
        0
    ] == "{stimuli_worth:.1f} ({stimuli_worth_low:.1f} to {stimuli_worth_high:.1f})".format(**slow)
    assert "Memory is not measured for agents that see their reward" in (tmp_path / "report.html").read_text()


def test_the_interval_of_a_worth_takes_in_the_error_of_the_curve():
    rng = np.random.default_rng(0)
    by_signal = np.column_stack([np.ones(400), rng.normal(0.4, 0.4, 400)])
    by_signal = np.column_stack([by_signal, by_signal[:, 1] + 0.4])
    curve = {"windows": [1, 16], "shares": by_signal.mean(axis=0)[1:], "expected_rewards": by_signal}
    exact_share = np.full(1 + N_RESAMPLES, curve["shares"][0] + 0.2)
    worth = memory.worth_with_bounds(exact_share, curve)
    # The curve rises by 0.1 for each doubling, and its height has a standard error of 0.02.
    np.testing.assert_allclose(np.log2(worth), [2, 2 - 0.39, 2 + 0.39], atol=0.05)
    assert memory.worth_with_bounds(exact_share + 0.19, curve).high == np.inf


def test_people_are_compared_with_each_track_apart(tmp_path):
    first, second = run_bench(
        tmp_path,
        "Follow",
        "WinStay",
        task="people",
        conditions=("position",),
        n_trials=75,
        n_signals=30,
        scores_only=True,
    ).tables_to_show
    assert [first.table["agent"].iloc[-1], second.table["agent"].iloc[-1]] == ["Follow", "WinStay"]
    likeness, scores = (pd.read_csv(tmp_path / f"{name}.csv").set_index("agent") for name in ("likeness", "scores"))
    assert likeness["feedback_share"]["WinStay"] == pytest.approx(scores["feedback_share"]["WinStay"])
    assert second.table["feedback share position"].iloc[-1].startswith(f"{scores['feedback_share']['WinStay']:.1%}")


def test_analyze_keeps_the_tracks_apart(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    people = evaluation.simulate({"People": "DeltaRule+NoisyMax(3)"}, ["HD"], 1, 4, 100)
    people.to_csv(tmp_path / "people.csv", index=False)
    done = CliRunner().invoke(command, ["analyze", "people.csv", "--agent=Follow", "--agent=WinStay", "--out=out"])
    first, second = done.stdout.split("Agents that see their reward", maxsplit=1)
    assert ["Follow" in first, "WinStay" in first, "feedback share" in second] == [True, False, True]
    likeness = pd.read_csv(tmp_path / "out" / "likeness.csv").set_index("agent")
    assert likeness["feedback_share"].notna().to_dict() == {"Follow": False, "WinStay": True}


NAMES = ["[a]_b^c~d", r"*50% & #1 $x$ \input{y}", "<p>|\"q\"--'r'!`", "two\nlines", "né"]
BOARD = Board(
    "b", [Column("x", "x_1 & 2")], pd.DataFrame({"agent": NAMES, "x": -1.0, "x_low": -2, "x_high": 0}), caption="A_%"
)


def test_latex_keeps_names_as_text():
    rows = latex.as_latex(BOARD).split("\\midrule\n")[1].splitlines()
    assert rows[0] == r"{[}a{]}\_b\textasciicircum{}c\textasciitilde{}d & $-$1.000 $\pm$ 1.000 \\"
    assert rows[1].startswith(r"{*}50\% \& \#1 \$x\$ \textbackslash{}input\{y\} & ")
    assert rows[3].startswith("two lines & ")


@pytest.mark.skipif(not (shutil.which("pdflatex") and shutil.which("pdftotext")), reason="needs LaTeX and Poppler")
def test_latex_compiles_and_shows_the_names(tmp_path):
    preamble = r"\documentclass{article}\usepackage{booktabs, graphicx}\begin{document}"
    (tmp_path / "paper.tex").write_text(f"{preamble}\n{latex.as_latex(BOARD)}\\end{{document}}", encoding="utf-8")
    subprocess.run(["pdflatex", "-halt-on-error", "paper"], cwd=tmp_path, check=True, capture_output=True)
    text = subprocess.run(["pdftotext", "paper.pdf", "-"], cwd=tmp_path, capture_output=True, text=True).stdout
    assert r"*50% & #1 $x$ \input{y}" in text
    assert '<p>|"q"--' in text
