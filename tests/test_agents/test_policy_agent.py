"""`PolicyAgent` earns what its user's own loop does, or is refused."""

import copy
import subprocess
import sys
import threading

import gymnasium
import numpy as np
import pytest
from gymnasium import spaces, wrappers

import agents
import cpenv
import evaluation

pytestmark = pytest.mark.filterwarnings(
    "error::UserWarning:agents", "error::UserWarning:evaluation", f"error:::{__name__}"
)
HD = cpenv.snowball("HD")


def smoothing(observations, memory):
    """Depends on every number that it sees, and on its memory, but stays near the first."""
    rows = observations.reshape(len(observations), -1)
    aim = rows[:, :1] + 0.02 * np.sin(rows @ np.arange(rows.shape[1]))[:, None]
    memory = aim if memory is None else 0.7 * aim + 0.3 * memory
    return memory.astype(np.float32), memory


def nudging(observations, memory):
    """For a relative frame."""
    return 0.3 * np.sin(observations.sum(axis=1)), memory


def own_loop(policy, env, signal):
    """The clicks and the true rewards. The environment may be a vector of one."""
    is_vector = isinstance(env, gymnasium.vector.VectorEnv)
    observation, _ = env.reset(options={"signal": signal})
    memory, clicks = None, []
    for _ in range(len(signal)):
        actions, memory = policy(observation if is_vector else observation[None], memory)
        observation, *_ = env.step(np.reshape(actions, env.action_space.shape))
        clicks.append(env.unwrapped.clicks[0])
    return np.array(clicks), env.unwrapped.task.score(clicks, signal.state)


def frozen_normalizer(env):
    env = wrappers.NormalizeObservation(env)
    env.obs_rms.mean, env.obs_rms.var = np.float32([0.01]), np.float32([1.02])
    env.update_running_mean = False
    return env


def as_in_cleanrl(env):
    env = wrappers.ClipAction(wrappers.RecordEpisodeStatistics(wrappers.FlattenObservation(env)))
    env = wrappers.TransformObservation(frozen_normalizer(env), lambda seen: seen.clip(-10, 10), None)
    return wrappers.TransformReward(wrappers.NormalizeReward(env), lambda reward: np.clip(reward, -10, 10))


def relative(env):
    return cpenv.RelativeFrame(cpenv.StimulusWindow(env, 3), mirror=True)


def relative_with_feedback(envs):
    return cpenv.VectorStimulusWindow(cpenv.VectorLastFeedback(cpenv.VectorRelativeFrame(envs)), 2)


class PastActions(gymnasium.Wrapper):
    """Notes each action on its way down, and does not correct its space."""

    def reset(self, **options):
        self.actions = [0.0, 0.0]
        observation, info = self.env.reset(**options)
        return np.float32([*observation, 0]), info

    def step(self, action):
        self.actions.append(action[0])
        observation, *rest = self.env.step(action)
        return np.float32([*observation, self.actions[-2]]), *rest


class StaysAfterAWin(gymnasium.Wrapper):
    def reset(self, **options):
        self.winner = None
        return self.env.reset(**options)

    def step(self, action):
        action = action if self.winner is None else self.winner
        observation, reward, *rest = self.env.step(action)
        self.winner = action if reward == 1 else None
        return observation, reward, *rest


NORMALIZED, SEES = {"normalized": True}, {"sees_reward": True}
SOUND = {  # the policy, its wrappers, whether those take a vector, and the agent's options
    "bare": (smoothing, None, False, {}),
    "bare and normalised": (smoothing, None, True, NORMALIZED),
    "CleanRL's": (smoothing, as_in_cleanrl, False, NORMALIZED),
    "frames": (smoothing, lambda env: wrappers.FrameStackObservation(env, 2), False, NORMALIZED),
    "rescaled rewards": (smoothing, wrappers.vector.NormalizeReward, True, NORMALIZED),
    "relative": (nudging, relative, False, {}),
    "time": (smoothing, wrappers.TimeAwareObservation, False, NORMALIZED | {"max_episode_steps": 60}),
    "past actions": (smoothing, PastActions, False, NORMALIZED),
    "feedback": (smoothing, cpenv.LastFeedback, False, NORMALIZED | SEES),
    "summed feedback": (smoothing, cpenv.LastFeedback, False, NORMALIZED | SEES | {"reward_every": 4}),
    "relative feedback": (nudging, relative_with_feedback, True, SEES),
    "summed vector feedback": (nudging, relative_with_feedback, True, SEES | {"reward_every": 7}),
    "clicks by the reward": (smoothing, StaysAfterAWin, False, SEES),
}


@pytest.mark.parametrize("case", SOUND)
def test_it_clicks_and_earns_as_in_its_users_own_loop(case):
    policy, wrap, is_vector, options = SOUND[case]
    agent = agents.PolicyAgent(policy, HD, wrappers=wrap, **options)
    trials = evaluation.simulate([agent], ["HD"], n_signals=3, n_subjects=1, n_trials=60)
    assert 0.1 < trials["reward"].mean() < 1

    env_options = {name: option for name, option in options.items() if name != "sees_reward"}
    for _, block in trials.groupby("block"):
        env = (gymnasium.make_vec if is_vector else gymnasium.make)("Snowball-HD-v0", **env_options)
        signal = cpenv.Signal(block["stimulus"], block["state"], block["run_length"])
        clicks, rewards = own_loop(policy, wrap(env) if wrap else env, signal)
        np.testing.assert_allclose(block["response"], clicks, atol=1e-3)
        assert block["reward"].tolist() == rewards.tolist()

    agent.reset()
    for trial, (stimulus, click, reward) in enumerate(zip(signal.stimulus, clicks, rewards, strict=True)):
        agent = copy.deepcopy(agent) if trial == 30 else agent
        assert agent.act(stimulus).clip(0, 300) == pytest.approx([click], abs=1e-3)
        if agent.sees_reward:
            agent.feedback(reward)
    if not agent.sees_reward:
        np.testing.assert_allclose(agent.respond(signal.stimulus).clip(0, 300), clicks, atol=1e-3)


class NamedParts(gymnasium.Wrapper):
    def __init__(self, env):
        super().__init__(env)
        self.observation_space = spaces.Dict(dot=env.observation_space, is_left=spaces.Discrete(2))
        self.action_space = spaces.Tuple([spaces.Discrete(31), spaces.Box(0, 10, (1,))])

    def reset(self, **options):
        dot, info = self.env.reset(**options)
        return {"dot": dot, "is_left": int(dot[0] < 150)}, info

    def step(self, action):
        dot, *rest = self.env.step(10 * action[0] + action[1])
        return {"dot": dot, "is_left": int(dot[0] < 150)}, *rest


def test_spaces_may_be_discrete_and_nested():
    def policy(observations, memory):
        return (observations["dot"].astype(int) // 10, 5.0 * observations["is_left"]), memory

    agent = agents.PolicyAgent(policy, HD, wrappers=NamedParts)
    assert agent.respond_many([[123, 207], [12]], [0, 0])[0].tolist() == [125, 200]


def shaped_by_the_error(env):
    """Its reward is the same on either side of the state."""

    class Shaped(gymnasium.Wrapper):
        def step(self, action):
            observation, _, terminated, truncated, info = self.env.step(action)
            return observation, -abs(info["state"] - self.unwrapped.clicks[0]), terminated, truncated, info

    return Shaped(env)


class Noisy(gymnasium.ObservationWrapper):
    def observation(self, observation):
        return observation + np.float32(self.np_random.random() < 1e-3)


def ending_when(happens):
    class Ending(gymnasium.Wrapper):
        def step(self, action):
            observation, reward, _, truncated, info = self.env.step(action)
            return observation, reward, bool(happens(reward, info)), truncated, info

    return Ending


class NeverForgets(cpenv.LastFeedback):
    total = 0.0

    def step(self, action):
        observation, reward, *rest = super().step(action)
        self.total += reward
        return observation + np.float32(self.total), reward, *rest


@pytest.mark.parametrize(
    ("wrap", "sees_reward", "message"),
    [
        (cpenv.LastFeedback, False, r"uses the reward.*other observations.*pass sees_reward=True"),
        (cpenv.VectorLastFeedback, False, "uses the reward"),
        (StaysAfterAWin, False, r"uses the reward.*other clicks"),
        (lambda env: cpenv.LastFeedback(shaped_by_the_error(env)), False, "uses the hidden state"),
        (lambda env: cpenv.LastFeedback(shaped_by_the_error(env)), True, "uses the hidden state"),
        (ending_when(lambda reward, info: reward == 1), False, r"uses the reward.*other ends of episodes"),
        (ending_when(lambda reward, info: reward == 0), False, r"uses the reward.*other ends of episodes"),
        (ending_when(lambda reward, info: info["run_length"] == 3), True, "other ends of episodes"),
        (lambda env: cpenv.LastFeedback(wrappers.NormalizeReward(env)), True, "update_running_mean to False"),
        (Noisy, True, "uses chance"),
        (NeverForgets, True, "kept from an earlier episode"),
        (wrappers.vector.NormalizeObservation, False, "would pool all signals"),
        (wrappers.TimeAwareObservation, False, "pass max_episode_steps="),
        (lambda env: gymnasium.make("Snowball-HD-v0"), False, "must return the environment that it is given"),
    ],
)
def test_what_a_replay_lacks_is_refused(wrap, sees_reward, message):
    with pytest.raises(ValueError, match=message):
        agents.PolicyAgent(smoothing, HD, wrappers=wrap, sees_reward=sees_reward)


class RevealsWhenTracking(gymnasium.Wrapper):
    """Shows the state on trial `start`, and from then on when ten clicks in a row have been on the stimulus."""

    def __init__(self, env, start):
        super().__init__(env)
        self.start = start

    def reset(self, **options):
        self.seen, info = self.env.reset(**options)
        self.streak = self.trial = 0
        return self.seen, info

    def step(self, action):
        self.streak = self.streak + 1 if abs(action[0] - self.seen[0]) < 1 else 0
        self.trial += 1
        self.seen, *rest, info = self.env.step(action)
        reveals = self.streak == 10 or self.trial == self.start
        return np.float32([info["state"]]) if reveals and self.trial >= self.start else self.seen, *rest, info


@pytest.mark.parametrize("sees_reward", [False, True])
@pytest.mark.parametrize("start", [0, 1100])
def test_a_leak_that_only_good_or_long_play_opens_is_refused_when_it_is_scored(start, sees_reward):
    agent = agents.PolicyAgent(
        lambda seen, memory: (seen, memory),
        HD,
        wrappers=lambda env: RevealsWhenTracking(env, start),
        sees_reward=sees_reward,
    )
    with pytest.raises(ValueError, match="uses the hidden state"):
        evaluation.simulate([agent], ["HD"], 1, 1, start + 50)


def test_a_reward_that_is_paid_late_is_noticed():
    with pytest.raises(ValueError, match="uses the reward"):
        agents.PolicyAgent(smoothing, HD, wrappers=cpenv.VectorLastFeedback, reward_every=2000)


def test_a_reward_that_is_shaped_by_the_state_but_not_seen_is_fine():
    agent = agents.PolicyAgent(lambda seen, memory: (seen, memory), HD, wrappers=shaped_by_the_error)
    assert agent.respond([100, 110]).tolist() == [100, 110]


def test_a_normalizer_that_still_learns_starts_again_in_each_signal_and_leaves_its_users_alone():
    trained = wrappers.NormalizeObservation(gymnasium.make("SnowballNormalized-HD-v0"))
    trained.obs_rms.count = 500.0

    def wrap(env):
        env = wrappers.NormalizeObservation(env)
        env.obs_rms = trained.obs_rms
        return env

    with pytest.warns(UserWarning, match="still learning") as caught:
        agent = agents.PolicyAgent(smoothing, HD, wrappers=wrap, normalized=True)
    assert caught[0].filename == __file__
    signal = HD.sample(30, 0)
    _, clicks = agent.respond_many([signal.stimulus[::-1], signal.stimulus], [0, 0])
    assert trained.obs_rms.count == 500
    np.testing.assert_allclose(clicks.clip(0, 300), own_loop(smoothing, trained, signal)[0], atol=1e-3)


def test_the_length_of_an_episode_is_not_guessed_in_silence():
    def wrap(env):
        return wrappers.TransformObservation(env, lambda seen: seen + env.unwrapped.n_trials / 100, None)

    with pytest.warns(UserWarning, match="taken as 1,000"):
        agents.PolicyAgent(smoothing, HD, wrappers=wrap)
    assert agents.PolicyAgent(smoothing, HD, wrappers=wrap, n_trials=200).respond([100]).tolist() == [102]


def test_a_wrappers_own_time_limit_holds():
    agent = agents.PolicyAgent(smoothing, HD, wrappers=lambda env: wrappers.TimeLimit(env, 5))
    assert len(agent.respond_many([np.full(5, 100)], [0])[0]) == 5
    for play in (agent.respond, lambda stimuli: agent.respond_many([stimuli], [0])):
        with pytest.raises(ValueError, match="n_trials=5"):
            play(np.full(6, 100))


def test_wrappers_that_count_actions_and_cannot_be_copied_play_whole_blocks_only():
    def wrap(env):
        env = PastActions(env)
        env.lock = threading.Lock()
        return env

    agent = agents.PolicyAgent(lambda seen, memory: (seen.sum(axis=1), memory), HD, wrappers=wrap)
    assert agent.respond([1, 10, 100]).tolist() == [1, 10, 101]
    with pytest.raises(ValueError, match="cannot `act` trial by trial"):
        agent.act(100)


@pytest.mark.parametrize(
    ("policy", "message"),
    [
        (lambda seen, memory: seen, "must return a pair"),
        (lambda seen, memory: (seen[0], memory), r"shape \(2, 1\)"),
        (lambda seen, memory: (seen * np.nan, memory), "finite actions"),
    ],
)
def test_a_policy_that_returns_something_else_is_named(policy, message):
    with pytest.raises(ValueError, match=message):
        agents.PolicyAgent(policy, HD).respond_many([[100], [110]], [0, 0])


def test_a_torch_function_keeps_its_own_tensors_as_memory():
    torch = pytest.importorskip("torch")
    torch.manual_seed(0)
    cell = torch.nn.GRUCell(3, 1)

    def policy(observations, memory):
        memory = cell(torch.from_numpy(observations), memory)
        return torch.from_numpy(observations[:, :1]) + 0.05 * memory, memory

    def without_gradients(observations, memory):
        with torch.no_grad():
            actions, memory = policy(observations, memory)
        return actions.numpy(), memory

    agent = agents.PolicyAgent(policy, HD, wrappers=cpenv.LastFeedback, normalized=True, sees_reward=True)
    trials = evaluation.simulate([agent], ["HD"], 1, 1, 100)
    signal = cpenv.Signal(trials["stimulus"], trials["state"], trials["run_length"])
    _, rewards = own_loop(without_gradients, cpenv.LastFeedback(gymnasium.make("SnowballNormalized-HD-v0")), signal)
    assert trials["reward"].tolist() == rewards.tolist()


@pytest.mark.slow
def test_it_needs_neither_torch_nor_stable_baselines3():
    script = (
        "import sys, agents, cpenv\n"
        "agents.PolicyAgent(lambda x, m: (x[:, 0], m), cpenv.snowball('HD'), wrappers=cpenv.StimulusWindow).act(1)\n"
        "assert not {'torch', 'stable_baselines3'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
