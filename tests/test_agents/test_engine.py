import copy
import pickle
from functools import partial

import gymnasium
import numpy as np
import oracle
import pytest

import agents
import cpenv
import evaluation
from agents.specs.registry import HEURISTICS
from evaluation.benchmark.selections import ALL_PAIRS

HI, HD = cpenv.snowball("HI"), cpenv.snowball("HD")
OTHERS = [
    "OptimalInference+RationalInattention+InattentiveRepeat",
    "ParticleFilter+NoisyMax+FixedRepeat",
    "DeltaRule+NoisyMax+FixedRepeat",
]


@pytest.mark.parametrize("spec", [*ALL_PAIRS, *HEURISTICS, *OTHERS])
def test_respond_equals_a_gymnasium_loop(spec):
    env, agent, clicks = gymnasium.make("Snowball-HD-v0", n_trials=200), agents.make(spec, HD), []
    whole = agent.respond(HD.sample(200, seed=3).stimulus, seed=8)
    observation, _ = env.reset(seed=3)
    agent.reset(seed=8)
    for _ in range(200):
        clicks.append(agent.act(observation))
        assert clicks[-1] in env.action_space
        observation = env.step(clicks[-1])[0]
    np.testing.assert_array_equal(np.concatenate(clicks), whole)
    assert agent.stochastic == (agent.respond(HD.sample(200, seed=3).stimulus, seed=9) != whole).any()


@pytest.mark.parametrize(
    ("spec", "believes_truth", "expected"),
    [
        ("OptimalInference+Max", True, (0.829, 0.853)),
        ("OptimalInference+Max", False, (0.703, 0.811)),
        ("TauSample(n_slots=1)+Max", True, (0.704, 0.783)),
        ("OptimalInference+Sampling", True, (0.701, 0.732)),
        ("ParticleFilter(n_particles=9)+NoisyMax(sigma=0.212)", True, (0.668, 0.680)),
        ("Follow", True, (0.516, 0.516)),
    ],
)
def test_mean_rewards_of_an_independent_implementation(spec, believes_truth, expected):
    """Its values are good to about 0.003, and ours to a standard error of 0.001."""
    for task, other, reward in zip((HI, HD), (HD, HI), expected, strict=True):
        agent = agents.make(spec, task if believes_truth else other)
        signals = [task.sample(1000, seed) for seed in range(400)]
        ours = np.mean(
            [task.score(agent.respond(signal.stimulus, seed), signal.state) for seed, signal in enumerate(signals)]
        )
        assert ours == pytest.approx(reward, abs=0.003 + 3 * 0.001)


@pytest.mark.parametrize("n_particles", [1, 2, 9])
def test_max_takes_the_middle_of_the_flat_top_nearest_the_stimulus(n_particles):
    agent, payoff = agents.make(f"ParticleFilter({n_particles})+Max", HD), oracle.payoff_matrix(HD)
    agent.reset(0)
    for x in HD.sample(1500, 0).stimulus:
        assert HD.screen.pixel(agent.act(x)) == oracle.best_pixel(payoff @ agent.belief, HD.screen.positions, x)


def test_an_agent_and_a_task_with_one_seed_share_no_random_numbers():
    agent = agents.make("Random", HD)
    pairs = [(agent.respond([0], seed)[0], HD.sample(1, seed).state[0]) for seed in range(400)]
    assert abs(np.corrcoef(np.transpose(pairs))[0, 1]) < 0.2


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda agent: pickle.loads(pickle.dumps(agent))])
@pytest.mark.parametrize("spec", ["ParticleFilter+NoisyMax", "TauSample+Sampling"])
def test_a_copied_agent_goes_on_identically(duplicate, spec):
    agent, stimulus = agents.make(spec, HD), HD.sample(60, 0).stimulus
    agent.respond(stimulus[:30], seed=1)
    twin = duplicate(agent)
    assert [twin.act(x) for x in stimulus[30:]] == [agent.act(x) for x in stimulus[30:]]


def test_classes_and_specs_build_the_same_agent():
    built = agents.ModelAgent(HD, agents.ParticleFilter(9), agents.NoisyMax(0.212), agents.FixedRepeat(0.3))
    assert (
        agents.make("ParticleFilter + NoisyMax + FixedRepeat(0.3)", HD).model
        == built.model
        == agents.make(str(built), HD).model
    )


def test_left_out_parameters_take_the_papers_best_fit():
    assert (
        str(agents.make("ParticleFilter+NoisySampling", HD))
        == "ParticleFilter(n_particles=14)+NoisySampling(sigma=0.193)"
    )
    assert str(agents.make("TauSample+NoisyMax", HD)) == "TauSample(n_slots=1)+NoisyMax(sigma=0.124)"
    assert agents.make("TauMean+NoisyMax", cpenv.helicopter()).model.selector.sigma == 0.77


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("ParticelFilter+Max", "Did you mean ParticleFilter.*TauMean"),
        ("TauMean+Mode", "selector.*Max, Sampling"),
        ("TauMean+Max+Max", "repeat stage.*FixedRepeat"),
        ("ParticleFilter(n=3)", "Valid choices: n_particles"),
        ("ParticleFilter(2.5)", "whole number from 1 to 1,000,000"),
        ("ParticleFilter(10000000)", "1,000,000"),
        ("TauSample(1001)", "1,000"),
        ("TauMean(3)", "too many values"),
        ("TauNodes([0, 0.5])", "at least 1"),
        ("TauMean+NoisyMax(-1)", "at least 0"),
        ("Follow+Sampling", "Max, NoisyMax"),
        ("ParticleFilter(__import__('os').getpid())", "must be numbers"),
        ("TauMean+", "cannot read"),
        ("", "cannot read"),
        ("no_such_module:Agent", "cannot load"),
    ],
)
def test_a_bad_spec_says_what_is_valid(spec, message):
    with pytest.raises(ValueError, match=message):
        agents.make(spec, HD)


def test_bad_stimuli_are_refused():
    agent = agents.make("OptimalInference", HD)
    for bad in (np.nan, [1, 2], "1"):
        with pytest.raises(ValueError, match="one finite number"):
            agent.act(bad)
    with pytest.raises(ValueError, match="trial 1"):
        agent.respond([1, np.inf])


def test_predict_keeps_one_memory_for_each_environment():
    agent, stimuli = agents.make("OptimalInference", HD), np.stack([HD.sample(30, seed).stimulus for seed in (0, 1)])
    state, clicks = None, []
    for trial in range(30):
        actions, state = agent.predict(stimuli[:, trial, None], state, np.array([trial == 0, trial in (0, 10)]))
        clicks.append(actions[:, 0])
    expected = [agent.respond(stimuli[0]), np.append(agent.respond(stimuli[1, :10]), agent.respond(stimuli[1, 10:]))]
    np.testing.assert_array_equal(np.transpose(clicks), expected)
    assert [agent.predict(x[None])[0] for x in stimuli[0]] == list(expected[0])


@pytest.mark.parametrize(
    "make", [gymnasium.make, gymnasium.make_vec, partial(gymnasium.make_vec, vectorization_mode="sync")]
)
def test_an_agent_takes_its_task_and_units_from_an_environment(make):
    rewards = []
    for name in ("Snowball-HD-v0", "SnowballNormalized-HD-v0"):
        env = make(name)
        agent, observation = agents.make("OptimalInference", env), env.reset(seed=0)[0]
        for _ in range(300):
            observation, reward, *_ = env.step(agent.predict(observation)[0])
            rewards.append(np.sum(reward))
    assert rewards[:300] == rewards[300:]
    assert np.mean(rewards) > 0.75
    trials = evaluation.simulate({"normalised": agent, "plain": "OptimalInference"}, ["HD"], 1, 1, 50)
    np.testing.assert_array_equal(*trials["response"].to_numpy().reshape(2, -1))
    with pytest.raises(ValueError, match="RescaleAction changes"):
        agents.make("Follow", gymnasium.wrappers.RescaleAction(gymnasium.make(name), np.float32(0), np.float32(1)))


def test_a_seed_reaches_a_users_agent_under_predict():
    class Dice(agents.Agent):
        def reset(self, seed=None):
            self.rng = np.random.default_rng(seed)

        def act(self, observation):
            return self.rng.random(1)

    agent, clicks = Dice(HD), []
    for seed in (1, 2, 1):
        agent.reset(seed)
        clicks.append(agent.predict(np.zeros((3, 1)))[0].tolist())
    assert clicks[0] == clicks[2] != clicks[1]
