"""`SB3Agent` refuses no sound model, and no unsound one passes by luck."""

import random
import threading

import gymnasium
import numpy as np
import pandas as pd
import pytest
from gymnasium.wrappers import (
    NormalizeObservation,
    NormalizeReward,
    RecordEpisodeStatistics,
    TimeAwareObservation,
)

import agents
import cpenv
import evaluation

sb3 = pytest.importorskip("stable_baselines3")
import sb3_contrib as contrib  # noqa: E402
from stable_baselines3.common.vec_env import DummyVecEnv, VecEnvWrapper, VecNormalize  # noqa: E402

from agents.learned.normalization import vec_normalizers  # noqa: E402

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
HD = cpenv.snowball("HD")
SIGNAL = HD.sample(40, seed=9)


class Discrete(gymnasium.ActionWrapper):
    def __init__(self, env):
        super().__init__(env)
        self.action_space = gymnasium.spaces.Discrete(21)

    def action(self, action):
        return np.float32([action / 10 - 1])


class Masked(Discrete):
    """Allows only clicks near the last stimulus."""

    def reset(self, **options):
        self.seen, info = super().reset(**options)
        return self.seen, info

    def step(self, action):
        self.seen, *rest = super().step(action)
        return self.seen, *rest

    def action_masks(self):
        return np.abs(np.linspace(-1, 1, 21) - self.seen.clip(-1, 1)) < 0.2


ON_POLICY, OFF_POLICY = {"n_steps": 8, "batch_size": 8}, {"learning_starts": 8, "batch_size": 8, "buffer_size": 100}
ALGORITHMS = {
    sb3.PPO: ("MlpPolicy", ON_POLICY, None),
    sb3.A2C: ("MlpPolicy", {}, None),
    sb3.SAC: ("MlpPolicy", OFF_POLICY, None),
    sb3.TD3: ("MlpPolicy", OFF_POLICY, None),
    sb3.DDPG: ("MlpPolicy", OFF_POLICY, None),
    sb3.DQN: ("MlpPolicy", OFF_POLICY, Discrete),
    contrib.RecurrentPPO: ("MlpLstmPolicy", ON_POLICY, None),
    contrib.TQC: ("MlpPolicy", OFF_POLICY, None),
    contrib.TRPO: ("MlpPolicy", ON_POLICY, None),
    contrib.ARS: ("LinearPolicy", {"n_delta": 2, "zero_policy": False}, None),
    contrib.CrossQ: ("MlpPolicy", OFF_POLICY | {"policy_kwargs": {"net_arch": [16]}}, None),
    contrib.QRDQN: ("MlpPolicy", OFF_POLICY, Discrete),
    contrib.MaskablePPO: ("MlpPolicy", ON_POLICY, Masked),
}


def environment(wrap=None, name="HD", **options):
    def make():
        env = gymnasium.make(f"SnowballNormalized-{name}-v0", **{"n_trials": 50} | options)
        return wrap(env) if wrap else env

    return DummyVecEnv([make])


def clicks_at_home(model):
    venv, state, clicks = model.get_env(), None, []
    for normalizer in vec_normalizers(venv):
        normalizer.training = False
    venv.set_options({"signal": SIGNAL})
    observation = venv.reset()
    for _ in range(39):
        masks = {"action_masks": np.stack(venv.env_method("action_masks"))} if venv.has_attr("action_masks") else {}
        action, state = model.predict(observation, state, deterministic=True, **masks)
        observation = venv.step(action)[0]
        clicks.append(venv.get_attr("clicks")[0][0])
    return clicks


def test_no_algorithm_is_left_out():
    everything = [getattr(package, name) for package in (sb3, contrib) for name in package.__all__]
    assert {thing for thing in everything if hasattr(thing, "learn")} == set(ALGORITHMS)


@pytest.mark.parametrize("normalize", [False, True])
@pytest.mark.parametrize("algorithm", ALGORITHMS, ids=lambda algorithm: algorithm.__name__)
def test_every_algorithm_clicks_as_in_its_own_environment(algorithm, normalize):
    policy, options, wrap = ALGORITHMS[algorithm]
    venv = VecNormalize(environment(wrap)) if normalize else environment(wrap)
    model = algorithm(policy, venv, seed=0, **options).learn(16)
    clicks = agents.SB3Agent(model, HD, wrappers=wrap).respond(SIGNAL.stimulus)
    np.testing.assert_allclose(clicks[:39].clip(0, 300), clicks_at_home(model), atol=0.01)


@pytest.mark.parametrize("algorithm", [sb3.PPO, sb3.SAC])
def test_lost_statistics_are_noticed_in_either_kind_of_algorithm(algorithm, tmp_path):
    policy, options, _ = ALGORITHMS[algorithm]
    algorithm(policy, VecNormalize(environment()), seed=0, **options).learn(16).save(tmp_path / "model")
    with pytest.raises(ValueError, match="behind VecNormalize"):
        agents.SB3Agent(algorithm.load(tmp_path / "model"), HD)
    fresh = VecNormalize(environment())
    with pytest.raises(ValueError, match="has no statistics"):
        agents.SB3Agent(algorithm.load(tmp_path / "model", env=fresh), HD)
    fresh.reset()
    with pytest.warns(UserWarning, match="has seen 1 observations"):
        agents.SB3Agent(algorithm.load(tmp_path / "model", env=fresh), HD)


def test_a_new_gymnasium_normalizer_is_noticed_and_a_restored_one_is_not(tmp_path):
    trained_in = DummyVecEnv([lambda: environment(NormalizeObservation).envs[0]] * 4)
    sb3.PPO("MlpPolicy", trained_in, seed=0, **ON_POLICY).learn(64).save(tmp_path / "model")
    fresh = environment(NormalizeObservation)
    fresh.reset()
    with pytest.warns(UserWarning, match="NormalizeObservation has seen 1 observations") as caught:
        agents.SB3Agent(sb3.PPO.load(tmp_path / "model", env=fresh), HD, wrappers=NormalizeObservation)
    assert caught[0].filename == __file__
    fresh.envs[0].obs_rms = trained_in.envs[0].obs_rms
    agents.SB3Agent(sb3.PPO.load(tmp_path / "model", env=fresh), HD, wrappers=NormalizeObservation)


def rewards_outside(venv):
    return VecNormalize(VecNormalize(venv, norm_reward=False), norm_obs=False)


def rewards_inside(venv):
    return VecNormalize(VecNormalize(venv, norm_obs=False), norm_reward=False)


@pytest.mark.parametrize("is_declared", [False, True])
@pytest.mark.parametrize("two_layers", [rewards_outside, rewards_inside])
def test_of_two_normalizers_that_for_observations_gives_the_statistics(two_layers, is_declared):
    model = sb3.PPO("MlpPolicy", two_layers(environment()), seed=0, **ON_POLICY).learn(16)
    agent = agents.SB3Agent(model, HD, vec_wrappers=two_layers if is_declared else None)
    np.testing.assert_allclose(agent.respond(SIGNAL.stimulus)[:39].clip(0, 300), clicks_at_home(model), atol=0.01)


def test_statistics_that_cannot_serve_two_normalizers_are_refused():
    def twice(venv):
        return VecNormalize(VecNormalize(venv))

    model = sb3.PPO("MlpPolicy", twice(environment()), seed=0, **ON_POLICY).learn(16)
    for given in ({}, {"vec_wrappers": twice}, {"normalization": model.get_env()}):
        with pytest.raises(ValueError, match="2 VecNormalize layers normalise the observations"):
            agents.SB3Agent(model, HD, **given)
    model = sb3.PPO("MlpPolicy", rewards_outside(environment()), seed=0, **ON_POLICY).learn(16)
    with pytest.raises(ValueError, match="the one for observations lacks its statistics"):
        agents.SB3Agent(model, HD, normalization=VecNormalize(environment(), norm_obs=False))


def shifted_when(happens):
    """A wrapper that changes the observation whenever `happens(wrapper, reward, info)`."""

    class Shifted(gymnasium.Wrapper):
        streak = 0

        def reset(self, **options):
            self.streak = 0
            return self.env.reset(**options)

        def step(self, action):
            observation, reward, terminated, truncated, info = self.env.step(action)
            self.streak = self.streak + 1 if reward == 1 else 0
            shift = np.float32(0.1 if happens(self, reward, info) else 0)
            return observation + shift, reward, terminated, truncated, info

    return Shifted


RNG = np.random.default_rng(0)
UNSOUND = {
    "a full point": (lambda env, reward, info: reward == 1, "the reward"),
    "a quarter": (lambda env, reward, info: reward == 0.25, "the reward"),
    "a streak": (lambda env, reward, info: env.streak >= 20, "the reward"),
    "the state": (lambda env, reward, info: info.get("state", 0) > 150, "the hidden state"),
    "a change": (lambda env, reward, info: info.get("run_length") == 0, "the hidden state"),
    "its generator": (lambda env, reward, info: env.np_random.random() < 1e-4, "chance"),
    "numpy": (lambda env, reward, info: np.random.rand() < 1e-4, "chance"),  # noqa: NPY002
    "its module's": (lambda env, reward, info: RNG.random() < 1e-6, "chance"),
    "python": (lambda env, reward, info: random.random() > 0.9999, "chance"),
}


@pytest.mark.parametrize("declared", [True, False])
@pytest.mark.parametrize("case", UNSOUND)
def test_a_rare_dependence_is_forced_and_named(case, declared):
    happens, cause = UNSOUND[case]
    wrap = shifted_when(happens)
    model = sb3.PPO("MlpPolicy", environment(wrap, "Slow", n_trials=200, reveal_state=True), seed=0)
    with pytest.raises(ValueError, match=f"uses {cause}"):
        agents.SB3Agent(model, cpenv.snowball("Slow"), wrappers=wrap if declared else None)


def discretized(env):
    if not hasattr(gymnasium.wrappers, "DiscretizeAction"):
        pytest.skip("this Gymnasium has no DiscretizeAction")
    return gymnasium.wrappers.DiscretizeAction(env, 11)


@pytest.mark.parametrize("wrap", [NormalizeReward, RecordEpisodeStatistics, discretized])
def test_a_wrapper_that_only_handles_rewards_or_actions_is_sound(wrap):
    model = sb3.PPO("MlpPolicy", environment(wrap), seed=0)
    clicks = agents.SB3Agent(model, HD, wrappers=wrap).respond(SIGNAL.stimulus)
    np.testing.assert_allclose(clicks[:39].clip(0, 300), clicks_at_home(model), atol=0.01)


def test_a_time_aware_model_plays_as_long_as_it_was_trained_to():
    model = sb3.PPO("MlpPolicy", environment(TimeAwareObservation, max_episode_steps=50), seed=0)
    agent = agents.SB3Agent(model, HD, wrappers=TimeAwareObservation)
    (clicks,) = agent.respond_many([SIGNAL.stimulus], [0])
    np.testing.assert_allclose(clicks[:39], clicks_at_home(model), atol=0.01)
    with pytest.raises(ValueError, match="50"):
        agent.respond_many([HD.sample(51, seed=0).stimulus], [0])


class Drifting(gymnasium.ActionWrapper):
    """Moves each click by the number of actions that it has seen."""

    def reset(self, **options):
        self.n_actions = 0
        return self.env.reset(**options)

    def action(self, action):
        self.n_actions += 1
        return action + np.float32(self.n_actions / 1000)


def test_a_wrapper_that_counts_actions_sees_each_once():
    model = sb3.PPO("MlpPolicy", environment(Drifting), seed=0)
    agent = agents.SB3Agent(model, HD, wrappers=Drifting)
    (clicks,) = agent.respond_many([SIGNAL.stimulus], [0])
    np.testing.assert_allclose(clicks[:39], clicks_at_home(model), atol=0.01)
    np.testing.assert_array_equal([agent.act(stimulus)[0] for stimulus in SIGNAL.stimulus], clicks)


def test_a_wrapper_that_repeats_steps_is_refused():
    class Twice(gymnasium.Wrapper):
        def step(self, action):
            self.env.step(action)
            return self.env.step(action)

    with pytest.raises(ValueError, match="skips or repeats steps"):
        agents.SB3Agent(sb3.PPO("MlpPolicy", environment(Twice), seed=0), HD, wrappers=Twice)


def test_a_wrapper_that_mixes_the_signals_of_a_batch_is_refused():
    class Centred(VecEnvWrapper):
        def reset(self):
            return self.venv.reset()

        def step_wait(self):
            observations, *rest = self.venv.step_wait()
            return observations - observations.mean(), *rest

    with pytest.raises(ValueError, match="other environments of its batch"):
        agents.SB3Agent(sb3.PPO("MlpPolicy", Centred(environment()), seed=0), HD, vec_wrappers=Centred)


def test_an_environment_that_cannot_be_copied_is_left_ready_to_train():
    class Locked(gymnasium.Wrapper):
        def __init__(self, env):
            super().__init__(env)
            self.lock = threading.Lock()

    venv = VecNormalize(environment(Locked))
    model = sb3.PPO("MlpPolicy", venv, seed=0, **ON_POLICY).learn(16)
    n_seen = venv.obs_rms.count
    agents.SB3Agent(model, HD, wrappers=Locked)
    assert venv.obs_rms.count == n_seen
    model.learn(8, reset_num_timesteps=False)
    assert venv.obs_rms.count == pytest.approx(n_seen + 8)


@pytest.mark.parametrize(
    ("algorithm", "options"),
    [(sb3.PPO, {}), (sb3.PPO, {"reward_every": 3}), (contrib.RecurrentPPO, {})],
    ids=["each reward", "summed", "recurrent"],
)
def test_a_model_that_sees_its_reward_clicks_as_in_its_own_environment(algorithm, options):
    def wrap(env):
        return cpenv.LastFeedback(cpenv.RelativeFrame(env))

    venv = VecNormalize(DummyVecEnv([lambda: wrap(gymnasium.make("Snowball-HD-v0", n_trials=50, **options))]))
    model = algorithm(ALGORITHMS[algorithm][0], venv, seed=0, **ON_POLICY).learn(16)
    model.policy.action_net.weight.data *= 30
    with pytest.raises(ValueError, match=r"uses the reward.*pass sees_reward=True"):
        agents.SB3Agent(model, HD, wrappers=wrap)
    agent = agents.SB3Agent(model, HD, wrappers=wrap, sees_reward=True)
    labels = {"agent": "People", "subject": 0, "condition": "HD", "block": 0, "trial": range(40), "response": 0.0}
    replayed = evaluation.replay(pd.DataFrame(labels | vars(SIGNAL)), [agent])
    assert replayed["reward"].nunique() == 3
    np.testing.assert_allclose(replayed["response"][:39], clicks_at_home(model), atol=0.01)


def test_a_model_that_sees_its_reward_may_not_see_the_state():
    happens, cause = UNSOUND["the state"]
    wrap = shifted_when(happens)
    model = sb3.PPO("MlpPolicy", environment(wrap, reveal_state=True), seed=0)
    with pytest.raises(ValueError, match=f"uses {cause}"):
        agents.SB3Agent(model, HD, wrappers=wrap, sees_reward=True)
