import json
import os
import shutil
import signal
import subprocess
import sys
import zipfile

import gymnasium
import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from helpers import ROOT, start, wait_until

import agents
import cpenv
import evaluation
from agents.specs.registry import SHIPPED
from evaluation.cli import command

sb3 = pytest.importorskip("stable_baselines3")
from sb3_contrib import RecurrentPPO  # noqa: E402
from stable_baselines3.common.evaluation import evaluate_policy  # noqa: E402
from stable_baselines3.common.monitor import Monitor  # noqa: E402
from stable_baselines3.common.vec_env import DummyVecEnv  # noqa: E402

HD = cpenv.snowball("HD")
STIMULI_ONLY = [name for name in SHIPPED if name != "FeedbackPPO"]
SHIPPED_FOLDER = ROOT / "agents" / "learned" / "shipped"


@pytest.mark.parametrize("wrap", [False, True])
def test_the_adapter_equals_dummy_vec_env(wrap):
    options = {"id": "Snowball-HD-v0", "n_trials": 7, "reveal_state": True}

    def scalar():
        env = gymnasium.make(**options)
        return Monitor(cpenv.RelativeFrame(cpenv.StimulusWindow(env, 3), "click") if wrap else env)

    native = gymnasium.make_vec(num_envs=3, **options)
    native = cpenv.VectorRelativeFrame(cpenv.VectorStimulusWindow(native, 3), "click") if wrap else native
    ours, theirs = agents.to_sb3(native), DummyVecEnv([scalar] * 3)
    assert ours.seed(5) == theirs.seed(5)
    np.testing.assert_array_equal(ours.reset(), theirs.reset())
    for _ in range(25):
        actions = np.stack([theirs.action_space.sample() for _ in range(3)])
        steps = ours.step(actions), theirs.step(actions)
        for info in (info for step in steps for info in step[3] if "episode" in info):
            del info["episode"]["t"]
        np.testing.assert_equal(*steps)
        assert ours.reset_infos == theirs.reset_infos


def test_shipped_policies_meet_their_targets_and_do_not_leak():
    wrong = agents.make("OptimalInference", cpenv.snowball("HI"))
    trials = evaluation.simulate({name: name for name in STIMULI_ONLY} | {"assumes HI": wrong}, None, 200, 1, seed=2021)
    scores = evaluation.scores(trials).set_index(["agent", "condition"])
    learned = scores.drop("assumes HI")
    assert (learned["share_low"] > 0.9).all()
    assert (learned["share_low"] < 1).all()
    assert (learned.groupby("condition")["share_low"].max() > 0.97).all()
    assert learned["reward_low"][:, "HD"].max() > scores["reward_high"]["assumes HI", "HD"]
    assert sum(path.stat().st_size for path in SHIPPED_FOLDER.rglob("*") if path.is_file()) < 5e6


@pytest.mark.parametrize("name", STIMULI_ONLY)
def test_a_batch_equals_single_trials_and_memory_is_reset(name):
    agent, blocks = agents.make(name, HD), [HD.sample(n, seed=n).stimulus for n in (150, 40, 90)]
    for block, clicks in zip(blocks, agent.respond_many(blocks, [0, 1, 2]), strict=True):
        np.testing.assert_array_equal(agent.respond(block), clicks)


@pytest.mark.filterwarnings("ignore:Evaluation environment")
@pytest.mark.parametrize("spec", ["OptimalInference+Max", "RecurrentPPO"])
def test_evaluate_policy_takes_any_agent(spec):
    env, agent, rng = (
        agents.to_sb3(gymnasium.make_vec("Snowball-HD-v0", 1, n_trials=60)),
        agents.make(spec, HD),
        np.random.default_rng(3),
    )
    env.seed(3)
    signals = [HD.sample(61, rng) for _ in range(2)]
    expected = [HD.score(agent.respond(own.stimulus), own.state)[:60].sum() for own in signals]
    assert evaluate_policy(agent, env, 2, return_episode_rewards=True)[0] == expected


@pytest.mark.parametrize("name", ["Snowball-HD-v0", "SnowballNormalized-HD-v0"])
@pytest.mark.parametrize("recurrent", [False, True])
def test_a_users_own_model_earns_what_it_earns_in_its_environment(name, recurrent):
    env = gymnasium.make(name, n_trials=50)
    model = RecurrentPPO("MlpLstmPolicy", env, seed=0) if recurrent else sb3.PPO("MlpPolicy", env, seed=0)
    model.policy.action_net.weight.data *= 50
    observation, state, actions = env.reset(seed=1)[0], None, []
    for _ in range(50):
        action, state = model.predict(observation, state, deterministic=True)
        actions.append(action.item())
        observation = env.step(action)[0]
    expected = 150 + 170 * np.array(actions) if "Normalized" in name else actions
    np.testing.assert_allclose(agents.SB3Agent(model, HD).respond(HD.sample(50, 1).stimulus), expected, atol=1e-3)


def test_training_survives_a_kill_and_ends_above_follow(cli, cli_here, tmp_path):
    from agents.learned.storage import CHECKPOINT, load_arrays

    process, checkpoint = start(tmp_path, "train", "--steps", 500_000, "--out", "a"), tmp_path / "a" / CHECKPOINT
    wait_until(lambda: checkpoint.exists() and len(load_arrays(checkpoint)["curve"]) > 3)
    os.killpg(process.pid, signal.SIGKILL)
    process.wait()
    before = load_arrays(checkpoint)["curve"]
    assert before[-1, 0] < 500_000
    assert "--resume" in cli("train", "--steps", 500_000, "--out", "a", code=1).stderr
    cli("train", "--out", "a", "--resume")
    curve = pd.read_csv(tmp_path / "a" / "learning_curve.csv").to_numpy()
    np.testing.assert_allclose(curve[: len(before)], before)
    assert (np.diff(curve[:, 0]) > 0).all()

    cli_here(
        "bench", "Learned(a)", "Follow", "--n-signals=10", "--n-subjects=1", "--out=b", "--save-trials", "--jobs=1"
    )
    learned, follow = pd.read_csv(tmp_path / "b" / "scores.csv").query("condition == 'HD'").itertuples()
    assert learned.reward_low > follow.reward_high + 0.1
    assert pd.read_csv(tmp_path / "b" / "transfer.csv").query("agent == 'Learned(a)'")["trained_on"].tolist() == [
        "HD",
        "HD",
    ]
    block = pd.read_parquet(tmp_path / "b" / "trials.parquet").head(1000)
    np.testing.assert_array_equal(
        agents.make(f"Learned({tmp_path / 'a'})", HD).respond(block["stimulus"]), block["response"]
    )


@pytest.mark.parametrize("algorithm", ["recurrent-ppo", "sac"])
def test_the_other_algorithms_resume(algorithm, tmp_path):
    from dataclasses import replace

    from agents.learned import recipes, storage, training

    def interrupt(steps):
        if steps > 15_000:
            raise KeyboardInterrupt

    plan = storage.TrainingPlan(HD, replace(recipes.RECIPES[algorithm], steps=19_200), seed=0)
    with pytest.raises(KeyboardInterrupt):
        training.train(plan, tmp_path, interrupt)
    n_updates = storage.load_arrays(tmp_path / storage.CHECKPOINT)["optimizer0/1/step"]
    assert training.train(plan, tmp_path, lambda steps: None)[-1, 0] >= 19_200
    assert storage.load_arrays(tmp_path / storage.CHECKPOINT)["optimizer0/1/step"] > n_updates > 0


@pytest.mark.parametrize(
    ("name", "damage"),
    [
        ("weights.npz", lambda data: data[:1000]),
        ("weights.npz", lambda data: data[:9000] + bytes([data[9000] ^ 1]) + data[9001:]),
        ("weights.npz", lambda data: b""),
        ("agent.json", lambda data: data[:100]),
        ("agent.json", lambda data: data.replace(b'"mirror": true', b'"mirror": false')),
        ("agent.json", lambda data: json.dumps({"format_version": 1}).encode()),
        ("agent.json", lambda data: json.dumps({"format_version": 2}).encode()),
    ],
)
def test_a_damaged_agent_is_a_clear_error(tmp_path, name, damage):
    path = shutil.copytree(SHIPPED_FOLDER / "ppo-HD", tmp_path / "a") / name
    path.write_bytes(damage(path.read_bytes()))
    with pytest.raises(ValueError, match=name):
        agents.make(f"Learned({path.parent})", HD)


def test_policies_run_without_torch():
    code = "import sys; sys.modules['torch'] = None;"
    code += "import agents, cpenv; print(agents.make('RecurrentPPO', cpenv.snowball('HD')).act(100.0)[0])"
    assert 95 < float(subprocess.check_output([sys.executable, "-c", code])) < 105


@pytest.mark.parametrize("name", SHIPPED)
def test_the_forward_pass_equals_stable_baselines3s(name):
    import torch

    from agents.learned import algorithms, networks, storage

    folder = SHIPPED_FOLDER / f"{SHIPPED[name]}-HD"
    recipe, weights = storage.TrainingPlan.load(folder).recipe, storage.load_arrays(folder / storage.WEIGHTS)
    env = cpenv.VectorStimulusWindow(gymnasium.make_vec("Snowball-HD-v0", 5), recipe.window)
    env = cpenv.VectorRelativeFrame(env, recipe.origin, recipe.mirror, recipe.summaries)
    env = agents.to_sb3(cpenv.VectorLastFeedback(env) if recipe.sees_reward else env)
    algorithm = algorithms.ALGORITHMS[recipe.algorithm]
    model = algorithm.learner(algorithm.policy, env, policy_kwargs=algorithm.network(recipe), seed=0)
    model.policy.load_state_dict({key: torch.from_numpy(value) for key, value in weights.items()})
    observations, theirs, ours = env.reset(), None, None
    for _ in range(50):
        expected, theirs = model.predict(observations, theirs, deterministic=True)
        actions, ours = networks.FORWARD[recipe.algorithm](networks.prepared(weights), observations, ours)
        np.testing.assert_allclose(actions.clip(-1, 1), expected, atol=2e-5)
        observations = env.step(expected)[0]


def test_a_policy_that_sees_its_reward_is_saved_with_its_horizon_and_set_beside_its_own_ceiling(tmp_path):
    options = ["--algo=feedback-ppo", "--gamma=0.5", "--steps=3200", f"--out={tmp_path / 'mine'}"]
    done = CliRunner().invoke(command, ["train", *options], catch_exceptions=False)
    assert "FeedbackFilter+Max 0.9" in done.stdout
    agent = agents.make(f"Learned({tmp_path / 'mine'})", HD)
    assert (agent.sees_reward, agent.recipe.gamma) == (True, 0.5)


def test_an_agent_saved_under_numpy_2_0_loads(tmp_path):
    path = shutil.copytree(SHIPPED_FOLDER / "ppo-HD", tmp_path / "a") / "weights.npz"
    with zipfile.ZipFile(path, "a") as archive, archive.open("allow_pickle.npy", "w") as member:
        np.save(member, False)
    stimulus = HD.sample(20, 0).stimulus
    old, shipped = (agents.make(spec, HD).respond(stimulus) for spec in (f"Learned({path.parent})", "PPO"))
    np.testing.assert_array_equal(old, shipped)
