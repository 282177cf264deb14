"""What users stored must keep opening, and what they import must keep existing. Add to this file; never edit it."""

import importlib
import json
import shutil

import pandas as pd
import pytest
from helpers import FIXTURES

import agents
import cpenv
import evaluation
from evaluation.play.protocol import short_game
from evaluation.play.record import Record
from evaluation.running.output import Output
from evaluation.tables import tasks

V1 = FIXTURES / "v1"
HD = cpenv.snowball("HD")


def test_task_files():
    assert cpenv.Task.load(V1 / "task.json") == HD
    assert tasks.resolve(V1 / "tasks.json") == {"a": cpenv.helicopter(25), "b": cpenv.foucault2024()}


def test_a_trial_table_still_gives_its_stored_results():
    trials = evaluation.read_trials(V1 / "bench" / "trials.parquet")
    assert tasks.of_table(trials, None) == {"HD": HD}
    for name in ("scores", "curves"):
        stored = pd.read_csv(V1 / "bench" / f"{name}.csv")
        pd.testing.assert_frame_equal(getattr(evaluation, name)(trials)[stored.columns], stored, check_dtype=False)


def test_a_result_folder_is_still_known(tmp_path):
    folder = shutil.copytree(V1 / "bench", tmp_path / "bench")
    settings = json.loads((folder / "run.json").read_text())["settings"]
    with pytest.raises(ValueError, match="another run"):
        Output(folder, "bench", settings | {"seed": 1})
    assert Output(folder, "bench", settings).folder == folder


def test_a_players_file_is_read_and_can_be_resumed():
    path = V1 / "sub-player-1.csv"
    record = Record(path, "player-1", short_game("player-1", "HD", 8, 0), past_stimuli=True)
    assert record.responses == [pytest.approx(evaluation.read_trials(path)["response"].tolist())]
    assert len(record.responses[0]) == 3


def test_a_saved_agent_gives_the_same_clicks():
    pytest.importorskip("stable_baselines3")
    clicks = agents.make(f"Learned({V1 / 'agent'})", HD).respond([100, 110, 95, 104, 140, 135])
    assert HD.screen.pixel(clicks).tolist() == [363, 375, 367, 369, 481, 483]


@pytest.mark.parametrize("package", [cpenv, agents, evaluation])
def test_released_names_still_exist(package):
    released = json.loads((V1 / "public_names.json").read_text())[package.__name__]
    assert set(released) <= {name for name in package.__all__ if callable(getattr(package, name))}


def test_released_paths_still_import():
    released = {
        "cpenv.env": "ChangePointEnv",
        "cpenv.vector": "ChangePointVectorEnv",
        "agents.kernels": "kernel strict_kernel Evidence Belief Aim LINE aligned_zeros reciprocal fill copy_to "
        "add_scaled scale total dot largest invert",
        "agents.parameters": "Real Whole Nodes Domain Part parameter format_value",
        "agents.inference.base": "Inference Filter check_memory MAX_MEMORY_CELLS",
        "agents.inference.hypotheses": "Grid grid_filter bayes_update window drop drop_below merge marginal clone",
    }
    for module, names in released.items():
        assert set(names.split()) <= set(vars(importlib.import_module(module)))


def test_a_trial_table_of_version_2_gives_its_stored_scores():
    trials = evaluation.read_trials(FIXTURES / "v2" / "trials.parquet")
    assert {"ignored", "task_values", "interleaved"} <= set(trials)
    stored = pd.read_csv(FIXTURES / "v2" / "scores.csv")
    pd.testing.assert_frame_equal(evaluation.scores(trials)[stored.columns], stored)


def test_a_trial_table_of_version_3_gives_its_stored_scores():
    trials = evaluation.read_trials(FIXTURES / "v3" / "trials.parquet")
    stored = pd.read_csv(FIXTURES / "v3" / "scores.csv")
    assert stored[["sees_reward", "sees_state"]].sum(axis=1).tolist() == [0, 1, 2]
    pd.testing.assert_frame_equal(evaluation.scores(trials)[stored.columns], stored)


def test_a_saved_agent_of_version_2_gives_the_same_clicks():
    agent = agents.make(f"Learned({FIXTURES / 'v2' / 'agent'})", HD)
    clicks = []
    for stimulus, reward in [(100, 0), (110, 1), (95, 1), (104, 0.25), (140, 0), (135, 1)]:
        clicks.append(agent.act(stimulus)[0])
        agent.feedback(reward)
    assert HD.screen.pixel(clicks).tolist() == [370, 394, 390, 387, 435, 497]


def test_a_trial_table_of_version_3_keeps_its_sessions():
    trials = evaluation.read_trials(FIXTURES / "v3" / "sessions.parquet")
    assert trials.groupby(["session", "block"]).size().to_dict() == {("post", 2): 5, ("pre", 0): 5, ("pre", 1): 5}
    assert tasks.of_table(trials, None) == {"all": cpenv.oddball()}


def test_stored_fits_by_level_and_a_stored_population_still_rank_and_trace():
    folder = FIXTURES / "v3" / "study"
    trials = evaluation.read_trials(folder / "trials.csv", "helicopter")
    fits, subjects, evidence = (pd.read_csv(folder / f"{name}.csv") for name in ("fits", "subjects", "evidence"))
    for table in (fits, evidence):
        assert evaluation.rank(table)["bic"].item() == pytest.approx(table["bic"].sum())
    for table in (fits, subjects):
        rates = evaluation.trialwise(trials, table).groupby(["subject", "session"])["learning_rate"].median()
        assert rates.tolist() == pytest.approx(table["rate"].tolist())
    assert evaluation.paired_differences(fits)["n"].tolist() == [4]
