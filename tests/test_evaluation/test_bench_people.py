"""`cpenv bench --task people`, `--scores-only`, and the likeness that `cpenv analyze` gives."""

import json
import sys
import textwrap
import warnings

import numpy as np
import pandas as pd
import pytest

import agents
import cpenv
import evaluation
from agents.specs import human_like
from cpenv.tasks.presets import EXPERIMENTS
from evaluation.measures.performance import pooled_share
from evaluation.workflows import bench
from evaluation.workflows.benching import BenchOptions
from evaluation.workflows.options import Destination, Workers
from evaluation.workflows.telling import Listener

# Measured by an independent implementation, on signals of its own: helicopter, cannon and position.
DISTANCES = {
    "OptimalInference+Max": (1.25, 1.62, 0.91),
    "ParticleFilter+NoisyMax": (0.88, 1.83, 0.67),
    "ParticleFilter+NoisySampling": (0.84, 1.34, 0.43),
    "DeltaRule": (2.06, 1.94, 0.92),
    "Follow": (2.38, 1.19, 1.80),
}
PICKY_AGENTS = """
    import agents, cpenv

    class NoCircles(agents.Agent):
        def __init__(self, task):
            if task.screen.circular:
                raise NotImplementedError("I know only lines")
            super().__init__(task)

        def reset(self, seed=None):
            pass

        def act(self, observation):
            return observation

    class Breaks(NoCircles):
        def __init__(self, task):
            agents.Agent.__init__(self, task)

        def act(self, observation):
            return observation + 0 / (self.task.screen.width - 1)

    for_the_cannon = agents.make("DeltaRule", cpenv.cannon())
"""


def run(folder, *specs, **given):
    """In this process. Returns the conclusion and the warnings."""
    usual = {"every_pair": False, "task": "people", "conditions": (), "save_trials": False, "scores_only": True}
    sizes = {"n_signals": None, "n_subjects": None, "n_trials": None, "seed": 0}
    places = {"destination": Destination(out=folder, overwrite=False), "workers": Workers(jobs=1, scheduler=None)}
    warned = []
    with warnings.catch_warnings(action="always", category=UserWarning):
        options = BenchOptions(specs=specs, **usual | sizes | places | given)
        return bench.run(options, Listener(on_note=print, on_warning=warned.append)), warned


def likeness_in(folder):
    likeness = pd.read_csv(folder / "likeness.csv", dtype={"note": str})
    return likeness.fillna({"note": ""}).set_index(["agent", "experiment"])


@pytest.fixture(scope="module")
def leaderboard(tmp_path_factory):
    folder = tmp_path_factory.mktemp("people")
    _, warned = run(folder, *DISTANCES, "HumanLike", "RecurrentPPO")
    assert warned == []
    return likeness_in(folder)


def test_the_distances_are_as_measured_independently(leaderboard):
    distances = leaderboard["distance"].unstack()
    np.testing.assert_allclose(distances.loc[list(DISTANCES), list(EXPERIMENTS)], list(DISTANCES.values()), atol=0.1)
    np.testing.assert_allclose(distances["all"], np.sqrt((distances[list(EXPERIMENTS)] ** 2).mean(axis=1)))
    assert leaderboard.xs("all", level="experiment")["distance"].is_monotonic_increasing
    assert (leaderboard.loc["OptimalInference+Max", "share"] == 1).all()


def test_the_shipped_agents_meet_their_targets(leaderboard):
    assert leaderboard.loc["RecurrentPPO", "share"].between(0.95, 1.002).all()
    assert (leaderboard.loc["HumanLike", "distance"] < 0.3).all()
    assert set(leaderboard.query("fitted").index.get_level_values("agent")) == {"HumanLike"}
    assert "held-out" in leaderboard.loc[("HumanLike", "cannon"), "note"]


def test_human_like_is_its_fit_and_refuses_other_tasks():
    fitted = json.loads(human_like.FITS_FILE.read_text())["cannon"]["spec"]
    assert str(agents.make("HumanLike", cpenv.cannon(8))) == str(agents.make(fitted, cpenv.cannon(8)))
    for task in (cpenv.snowball("HD"), cpenv.cannon(12), cpenv.helicopter(15)):
        with pytest.raises(ValueError, match="HumanLike has no fit for this task"):
            agents.make("HumanLike", task)


def test_the_command_gives_what_the_functions_give_on_its_trials(tmp_path):
    seeds = ("two=DeltaRule(0.3)+NoisyMax", "two=DeltaRule(0.7)+NoisyMax")
    run(tmp_path, "DeltaRule+AnchoredMax", *seeds, n_signals=30, n_subjects=2, save_trials=True)
    trials = pd.read_parquet(tmp_path / "trials.parquet")
    columns = ["distance", "distance_low", "distance_high"]
    for experiment, rows in likeness_in(tmp_path).groupby("experiment"):
        expected = evaluation.likeness(trials, experiment).set_index("agent")
        np.testing.assert_allclose(rows.droplevel("experiment").loc[expected.index, columns], expected[columns], 1e-6)

    on_cannon = trials[trials["condition"].str.startswith("cannon") & (trials["agent"] == "two")]
    optimal = evaluation.replay(on_cannon, "OptimalInference+Max")
    share = likeness_in(tmp_path).loc[("two", "cannon"), "share"]
    assert share == pytest.approx(on_cannon["reward"].sum() / optimal["reward"].sum())


def test_agents_that_cannot_play_or_fail_are_listed_and_keep_their_other_results(tmp_path, monkeypatch):
    (tmp_path / "picky_agents.py").write_text(textwrap.dedent(PICKY_AGENTS))
    monkeypatch.setattr(sys, "path", [str(tmp_path), *sys.path])
    specs = ["lines=picky_agents:NoCircles", "breaks=picky_agents:Breaks", "fixed=picky_agents:for_the_cannon", "PPO"]
    conclusion, _ = run(tmp_path / "out", *specs, "Follow", n_signals=20)

    table = likeness_in(tmp_path / "out")
    assert table["status"].unstack()[[*EXPERIMENTS, "all"]].T.to_dict("list") == {
        "Follow": ["measured"] * 4,
        "lines": ["measured", "cannot play", "measured", "cannot play"],
        "breaks": ["measured", "measured", "failed", "failed"],
        "fixed": ["cannot play", "measured", "cannot play", "cannot play"],
        "PPO": ["cannot play"] * 4,
    }
    assert (table["distance"].notna() == (table["status"] == "measured")).all()
    assert table.loc[("lines", "position"), "distance"] == pytest.approx(
        table.loc[("Follow", "position"), "distance"], 0.01
    )
    assert [failure.split(":")[0] for failure in conclusion.failures] == ["breaks failed in position"]
    (shown,) = conclusion.tables_to_show
    assert "cannot play" in shown.table.set_index("agent").loc["lines", "distance cannon"]
    assert any(note.startswith("lines cannot play cannon: I know only lines") for note in shown.notes)


def test_too_few_trials_give_no_distance_and_the_trait_is_named(tmp_path):
    _, warned = run(tmp_path, "Follow", conditions=("position",), n_signals=2, n_trials=20, scores_only=False)
    (row,) = likeness_in(tmp_path).itertuples()
    assert (row.status, np.isnan(row.distance)) == ("lacks a trait", True)
    assert "rate_large" in row.note
    assert any("blocks of 75 trials" in message for message in warned)


@pytest.mark.parametrize(
    ("specs", "given", "cause"),
    [
        (["Folow"], {}, "Follow"),
        (["DeltaRule(7)"], {}, "7"),
        (["PPO"], {}, "PPO cannot play helicopter"),
        (["Follow"], {"conditions": ("HD",)}, "experiment"),
        (["Follow"], {"n_signals": 0}, "n_signals"),
        (["HumanLike"], {"task": "snowball"}, "no fit for this task"),
    ],
)
def test_a_hopeless_run_is_refused_before_it_makes_a_folder(tmp_path, specs, given, cause):
    with pytest.raises(ValueError, match=cause):
        run(tmp_path / "out", *specs, **given)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("task", "tables"),
    [("snowball", {"behaviour"}), ("people", {"likeness", "traits", "people"}), ("cannon", set())],
)
def test_scores_only_gives_the_same_leaderboard_and_nothing_else(tmp_path, task, tables):
    for folder, scores_only in (("brief", True), ("full", False)):
        run(tmp_path / folder, "DeltaRule+NoisyMax", task=task, n_signals=12, n_subjects=2, scores_only=scores_only)
    names = {f"{name}.csv" for name in ("scores", "signal_scores", *tables)}
    names |= {"leaderboard.tex", "behaviour.tex"} if task == "snowball" else {"leaderboard.tex"}
    assert {path.name for path in (tmp_path / "brief").glob("[!.]*")} == {*names, "report.html", "run.json"}
    for name in names:
        assert (tmp_path / "brief" / name).read_text() == (tmp_path / "full" / name).read_text()
    assert "<img" not in (tmp_path / "brief" / "report.html").read_text()
    assert "<img" in (tmp_path / "full" / "report.html").read_text()


def test_analyze_gives_each_subjects_traits_and_ranks_its_agents(cli, tmp_path):
    hand = "+AnchoredMax(sigma=4)+SmallStepRepeat"
    models = {f"s{rate}": f"DeltaRule({rate}){hand}" for rate in (0.5, 0.55, 0.6, 0.65, 0.7)}
    simulated = evaluation.simulate(models, task="cannon", n_signals=3, n_subjects=1, n_trials=100)
    people = simulated.assign(subject=simulated["agent"], agent="people")
    people.drop(columns=["agent", "condition", "reward"]).to_csv(tmp_path / "lab.csv", index=False)
    specs = ["Follow", f"DeltaRule(0.6){hand}"]
    (tmp_path / "picky_agents.py").write_text(textwrap.dedent(PICKY_AGENTS))
    agents_options = [f"--agent={spec}" for spec in ("picky_agents:NoCircles", *specs)]
    done = cli("analyze", "lab.csv", "--task", "cannon", *agents_options, "--out", "out", code=1)
    assert "picky_agents:NoCircles failed: NotImplementedError: I know only lines" in done.stderr

    traits = pd.read_csv(tmp_path / "out" / "signature.csv")
    expected = evaluation.signature(people)
    np.testing.assert_allclose(traits.iloc[:5, 2:], expected.iloc[:, 2:], atol=1e-5)
    ranking = pd.read_csv(tmp_path / "out" / "likeness.csv")
    assert ranking["agent"].tolist() == specs[::-1]
    expected = evaluation.likeness(evaluation.replay(people, specs), people)
    np.testing.assert_allclose(ranking["distance"], expected["distance"], atol=1e-4)
    optimal = evaluation.replay(people, "OptimalInference+Max")["reward"].sum()
    shares = [evaluation.replay(people, spec)["reward"].sum() / optimal for spec in specs[::-1]]
    np.testing.assert_allclose(ranking["share"], shares, atol=1e-3)
    assert "only 5 people" in done.stderr
    assert "One typical person" in done.stdout
    assert (tmp_path / "out" / "figures" / "profile_of_follow.pdf").exists()


def test_a_pooled_share_is_never_over_some_of_the_conditions():
    scores = pd.DataFrame({"reward": [0.8, 0.2], "share": [1.0, 0.5], "n_trials": [100, 300]})
    assert pooled_share(scores) == pytest.approx((80 + 60) / (80 + 120))
    assert np.isnan(pooled_share(scores.assign(reward=[0.8, 0], share=[1.0, 0])))


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_file_that_an_agent_leaves_open_is_written_whole(cli, tmp_path, jobs):
    source = """
        class Logs:
            log = open("log.txt", "a")
            def __init__(self, task): pass
            def reset(self, seed=None): pass
            def act(self, observation):
                self.log.write("click\\n")
                return observation
    """
    (tmp_path / "logs.py").write_text(textwrap.dedent(source))
    cli("bench", "logs:Logs", "--n-signals", 1, "--n-subjects", 1, "--n-trials", 20, "--scores-only", "--jobs", jobs)
    assert len((tmp_path / "log.txt").read_text().split()) == 100 + 2 * 20  # a probe, and a signal of each condition
