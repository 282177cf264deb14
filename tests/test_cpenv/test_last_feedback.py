import gymnasium
import numpy as np
import pytest
from gymnasium import wrappers
from gymnasium.utils.env_checker import check_env

import cpenv

HD = "Snowball-HD-v0"


class Thirds(gymnasium.ActionWrapper):
    def __init__(self, env):
        super().__init__(env)
        self.action_space = gymnasium.spaces.Discrete(3, start=1)

    def action(self, action):
        return np.float32([action * 100 - 50])


def test_it_adds_the_last_action_and_reward_and_forgets_them_at_a_reset():
    plain, env = gymnasium.make(HD), cpenv.LastFeedback(gymnasium.make(HD))
    for seed in (0, 1):
        stimulus, _ = plain.reset(seed=seed)
        assert env.reset(seed=seed)[0].tolist() == [stimulus[0], 0, 0]
        rewards = set()
        for _ in range(40):
            click = stimulus
            stimulus, reward, *_ = plain.step(click)
            assert env.step(click)[0].tolist() == [stimulus[0], click[0].clip(0, 300), reward]
            rewards.add(reward)
        assert rewards == {0, 0.25, 1}


@pytest.mark.parametrize(
    ("env", "action", "shown"),
    [
        (gymnasium.make(HD), [999], [300]),
        (gymnasium.make("Cannon-v0"), [370], [10]),
        (cpenv.RelativeFrame(gymnasium.make("Cannon-v0")), [1.5], [1]),
        (Thirds(gymnasium.make(HD)), 2, [0, 1, 0]),
    ],
    ids=["clipped", "wrapped", "relative", "one-hot"],
)
def test_an_action_is_shown_as_it_took_effect(env, action, shown):
    env = cpenv.LastFeedback(env)
    env.reset(seed=0)
    observation, *_ = env.step(np.array(action))
    assert observation[-1 - len(shown) : -1].tolist() == shown


@pytest.mark.parametrize(
    "make",
    [
        lambda: gymnasium.make(HD, reward_every=5),
        lambda: wrappers.TransformReward(gymnasium.make(HD), lambda reward: 10 * reward - 3),
        lambda: wrappers.FrameStackObservation(gymnasium.make("SnowballNormalized-HD-v0"), 1),
    ],
    ids=["summed", "rescaled", "stacked"],
)
def test_it_shows_the_reward_that_was_paid_within_its_space(make):
    env = cpenv.LastFeedback(make())
    observation, _ = env.reset(seed=0)
    for _ in range(30):
        observation, reward, *_ = env.step(observation[:1])
        assert observation[-1] == reward
        assert observation in env.observation_space


def scalar_stack(env):
    return cpenv.StimulusWindow(cpenv.LastFeedback(cpenv.RelativeFrame(cpenv.StimulusWindow(env, 2), "click")), 3)


def vector_stack(envs):
    relative = cpenv.VectorRelativeFrame(cpenv.VectorStimulusWindow(envs, 2), "click")
    return cpenv.VectorStimulusWindow(cpenv.VectorLastFeedback(relative), 3)


@pytest.mark.filterwarnings("ignore:.*different from the unwrapped")
def test_a_window_around_it_holds_whole_observations_newest_first():
    env = scalar_stack(gymnasium.make(HD))
    check_env(env, skip_render_check=True)
    first, _ = env.reset(seed=0)
    second, reward, *_ = env.step(np.float32([0.125]))
    assert second[3:5].tolist() == [0.125, reward]
    assert second[5:].tolist() == first[:10].tolist()
    with pytest.raises(ValueError, match="goes inside every wrapper"):
        cpenv.RelativeFrame(cpenv.LastFeedback(gymnasium.make(HD)))


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
def test_the_vector_wrapper_equals_the_scalar_one_across_episodes(mode):
    native = vector_stack(gymnasium.make_vec(HD, 3, n_trials=6, autoreset_mode=mode))
    each = gymnasium.vector.SyncVectorEnv(
        [lambda: scalar_stack(gymnasium.make(HD, n_trials=6))] * 3, autoreset_mode=mode
    )
    assert native.autoreset_mode == native.unwrapped.autoreset_mode == each.autoreset_mode
    np.testing.assert_array_equal(native.reset(seed=0)[0], each.reset(seed=0)[0])
    for actions in np.random.default_rng(0).normal(0, 0.1, (6, 3, 1)).astype(np.float32):
        ours, theirs = native.step(actions), each.step(actions)
        np.testing.assert_array_equal(ours[0][:, :5], theirs[0][:, :5])
        np.testing.assert_array_equal(ours[1], theirs[1])
    if mode == "SameStep":
        np.testing.assert_array_equal(np.stack(ours[4]["final_obs"]), np.stack(theirs[4]["final_obs"]))
    else:
        ours = native.step(actions)
    assert not ours[0][:, 3:5].any()
