import copy
import warnings

import gymnasium
import numpy as np
import pytest
from gymnasium import wrappers as gym_wrappers

import agents
import cpenv
import evaluation

sb3 = pytest.importorskip("stable_baselines3")
import torch  # noqa: E402
from sb3_contrib import RecurrentPPO  # noqa: E402
from stable_baselines3.common.monitor import Monitor  # noqa: E402
from stable_baselines3.common.vec_env import DummyVecEnv, SubprocVecEnv, VecFrameStack, VecNormalize  # noqa: E402

HD, ONE = cpenv.snowball("HD"), np.float32(1)
SIGNAL = HD.sample(60, seed=9)
PLAIN, NORMALISED = "Snowball-HD-v0", "SnowballNormalized-HD-v0"


def same(env):
    return env


def rescaled(env):
    return gym_wrappers.RescaleAction(gym_wrappers.RescaleObservation(env, -ONE, ONE), -ONE, ONE)


def ours(env):
    return cpenv.RelativeFrame(cpenv.StimulusWindow(env, 4), "click", mirror=True)


def ours_native(envs):
    return cpenv.VectorRelativeFrame(cpenv.VectorStimulusWindow(envs, 4), summaries=True)


def stacked(venv):
    return VecFrameStack(venv, 3)


def trained(name, wrap=same, vec_wrap=same, native=False, recurrent=False, kind=DummyVecEnv):
    venv = (
        agents.to_sb3(wrap(gymnasium.make_vec(name, 2))) if native else kind([lambda: wrap(gymnasium.make(name))] * 2)
    )
    learner, policy = (RecurrentPPO, "MlpLstmPolicy") if recurrent else (sb3.PPO, "MlpPolicy")
    model = learner(policy, vec_wrap(venv), n_steps=8, batch_size=16, n_epochs=1, seed=0).learn(16)
    model.policy.action_net.weight.data *= 60  # so that its clicks depend on what it sees
    return model


def clicks_at_home(model):
    venv, state, clicks = model.get_env(), None, []
    if model.get_vec_normalize_env():
        model.get_vec_normalize_env().training = False
    if venv.has_attr("update_running_mean"):
        venv.env_method("set_wrapper_attr", "update_running_mean", False)
    venv.set_options({"signal": SIGNAL})
    observation = venv.reset()
    for _ in range(59):
        action, state = model.predict(observation, state, deterministic=True)
        observation = venv.step(action)[0]
        clicks.append(venv.get_attr("clicks")[0][0])
    return clicks


@pytest.mark.parametrize(
    ("name", "setup", "given"),
    [
        (NORMALISED, {}, {}),
        (NORMALISED, {"recurrent": True}, {}),
        (NORMALISED, {"vec_wrap": VecNormalize, "native": True}, {}),
        (NORMALISED, {"vec_wrap": stacked}, {"vec_wrappers": stacked}),
        (
            NORMALISED,
            {"vec_wrap": lambda v: stacked(VecNormalize(v))},
            {"vec_wrappers": lambda v: stacked(VecNormalize(v))},
        ),
        (NORMALISED, {"wrap": gym_wrappers.NormalizeObservation}, {"wrappers": gym_wrappers.NormalizeObservation}),
        (PLAIN, {"wrap": rescaled}, {"wrappers": rescaled}),
        (PLAIN, {"wrap": ours, "recurrent": True}, {"wrappers": ours}),
        (PLAIN, {"wrap": ours_native, "native": True}, {"wrappers": ours_native}),
        (PLAIN, {"wrap": ours_native, "native": True}, {"vec_wrappers": ours_native}),
        (
            PLAIN,
            {"wrap": ours, "vec_wrap": VecNormalize, "kind": lambda makers: SubprocVecEnv(makers[:1], "fork")},
            {"wrappers": ours},
        ),
    ],
)
def test_the_agent_clicks_as_the_model_does_in_its_own_environment(name, setup, given):
    model = trained(name, **setup)
    with warnings.catch_warnings(action="error"):
        agent = agents.SB3Agent(model, HD, **given)
    expected = clicks_at_home(model)
    model.get_env().close()
    assert np.std(expected) > 1
    batch = agent.respond_many([SIGNAL.stimulus, HD.sample(80, 1).stimulus], [0, 1])[0]
    first_half = agent.respond(SIGNAL.stimulus[:30])
    twin = copy.deepcopy(agent)
    one_by_one = np.concatenate([first_half, *(twin.act(x) for x in SIGNAL.stimulus[30:])])
    for clicks in (batch, one_by_one):
        np.testing.assert_allclose(clicks[:59].clip(0, 300), expected, atol=0.01)


class RewardAsInput(gymnasium.Wrapper):
    def step(self, action):
        observation, reward, *rest = self.env.step(action)
        return observation * np.float32(reward == 0), reward, *rest


@pytest.mark.parametrize(
    ("name", "setup", "given", "message"),
    [
        (PLAIN, {"wrap": rescaled}, {}, "other clicks from the same actions"),
        (NORMALISED, {"vec_wrap": stacked}, {}, "spaces.*vec_wrappers="),
        (PLAIN, {"wrap": ours}, {"wrappers": lambda e: cpenv.RelativeFrame(cpenv.StimulusWindow(e, 4))}, "other obs"),
        (NORMALISED, {"wrap": RewardAsInput}, {"wrappers": RewardAsInput}, "uses the reward"),
        (NORMALISED, {"wrap": gym_wrappers.NormalizeObservation}, {}, "NormalizeObservation must be both"),
    ],
)
def test_a_replay_that_differs_from_training_is_refused(name, setup, given, message):
    with pytest.raises(ValueError, match=message):
        agents.SB3Agent(trained(name, **setup), HD, **given)


def test_checking_leaves_the_training_environment_alone(tmp_path):
    model = trained(NORMALISED, lambda env: Monitor(env, str(tmp_path / "log")), VecNormalize)
    before = model.get_env().obs_rms.count, model.get_env().get_attr("_trial")
    agents.SB3Agent(model, HD)
    assert (model.get_env().obs_rms.count, model.get_env().get_attr("_trial")) == before
    assert model.get_env().training


def test_a_loaded_model_needs_its_statistics_and_is_not_taken_on_trust(tmp_path):
    model = trained(NORMALISED, vec_wrap=VecNormalize)
    model.save(tmp_path / "model")
    loaded = sb3.PPO.load(tmp_path / "model")
    with pytest.raises(ValueError, match="behind VecNormalize"):
        agents.SB3Agent(loaded, HD)
    with pytest.warns(UserWarning, match="cannot be checked"):
        agent = agents.SB3Agent(loaded, HD, normalization=model.get_env())
    trials = evaluation.simulate({"loaded": agent, "live": agents.SB3Agent(model, HD)}, ["HD"], 2, 1, 30, jobs=2)
    np.testing.assert_array_equal(*trials["response"].to_numpy().reshape(2, -1))


def test_the_adapter_logs_episodes_and_reaches_wrappers():
    inner = gym_wrappers.vector.RecordEpisodeStatistics(gymnasium.make_vec(PLAIN, 3, n_trials=2))
    same_step = gymnasium.make_vec(PLAIN, 3, n_trials=2, autoreset_mode="SameStep")
    outcomes = []
    for env in (inner, gymnasium.make_vec(PLAIN, 3, n_trials=2), same_step):
        venv = agents.to_sb3(env)
        venv.seed(0)
        observations, rewards, _, _ = venv.step(venv.reset())
        observations, more, _, infos = venv.step(observations)
        assert [(info["episode"]["r"], info["episode"]["l"]) for info in infos] == [(r, 2) for r in rewards + more]
        outcomes.append((observations, [info["terminal_observation"] for info in infos]))
    np.testing.assert_equal(outcomes[1:], outcomes[:2])
    venv = agents.to_sb3(inner)
    assert venv.get_attr("observation_space", 0) == [gymnasium.make(PLAIN).observation_space]
    assert (venv.get_attr("episode_count", 0), venv.env_is_wrapped(type(inner), 0)) == ([3], [True])
    assert len(sb3.PPO("MlpPolicy", agents.to_sb3(same_step), n_steps=4, batch_size=12).learn(12).ep_info_buffer) == 6


def test_an_agent_with_a_live_autograd_graph_is_benchmarked():
    class Gru(agents.BatchAgent):
        cell = None

        def step(self, stimuli, memory):
            self.cell = self.cell or torch.nn.GRUCell(1, 1)
            memory = self.cell(torch.from_numpy(stimuli) / 300, memory)
            return torch.from_numpy(stimuli) + memory, memory

    agent = Gru(HD)
    agent.act(100.0)
    trials = evaluation.simulate([agent], ["HD"], 2, 1, 10)
    np.testing.assert_allclose(trials["response"][:10], agent.respond(trials["stimulus"][:10]).clip(0, 300), atol=1e-3)
