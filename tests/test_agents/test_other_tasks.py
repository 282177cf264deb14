import itertools
from collections import Counter
from dataclasses import replace

import numpy as np
import oracle
import pandas as pd
import pytest
from helpers import FIXTURES, assert_follows, beliefs
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import agents
import cpenv
import evaluation
from agents.engine.likelihood import log_likelihoods
from agents.engine.scoring import Responses
from agents.specs.registry import BAYESIAN, HEURISTICS, SELECTORS

GOLDEN = pd.read_csv(FIXTURES / "golden" / "other_tasks.csv").groupby("task")
ODD = replace(cpenv.cannon(8), oddball=0.1)
TASKS = {
    "cannon(16)": cpenv.cannon(16),
    "cannon(8), oddball=0.1": ODD,
    "bird(7, 4)": cpenv.bird(7, 4),
    "bernoulli(0.05)": cpenv.bernoulli(0.05),
}
RING = cpenv.Task(
    cpenv.Screen(0, 7, 7, True),
    cpenv.ConstantHazard(0.3),
    cpenv.VonMisesNoise(2),
    cpenv.GaussianJump(2),
    cpenv.Reward(1),
)
SPECS = [f"{name}+NoisyMax(3)" for name in BAYESIAN | HEURISTICS]
SPECS += [f"{'DeltaRule' if name == 'AnchoredMax' else 'OptimalInference'}+{name}" for name in SELECTORS]
SPECS += ["DeltaRule+FixedRepeat", "ParticleFilter+Sampling+InattentiveRepeat"]


@pytest.mark.parametrize("name", TASKS)
def test_golden_beliefs(name):
    golden, task = GOLDEN.get_group(name), TASKS[name]
    found = beliefs(agents.make("OptimalInference", task), np.float32(golden["stimulus"]))
    np.testing.assert_allclose(found @ task.screen.positions, golden["belief_mean"], rtol=0, atol=1e-4)
    np.testing.assert_allclose(stats.entropy(found, axis=1), golden["belief_entropy"], rtol=0, atol=1e-4)


@pytest.mark.parametrize(
    ("task", "reward", "error"),
    [
        (cpenv.cannon(16), 0.919, 0.002),
        (cpenv.cannon(8), 0.908, 0.002),
        (ODD, 0.838, 0.002),
        (cpenv.bird(), 0.750, 0.003),
        (cpenv.bird(7), 0.599, 0.003),
        (cpenv.bernoulli(), 0.79, 0.015),
    ],
)
def test_optimal_rewards_of_an_independent_implementation(task, reward, error):
    ours = evaluation.simulate("OptimalInference", task=task, n_signals=200, n_subjects=1)["reward"].mean()
    assert ours == pytest.approx(reward, abs=3.3 * error)


@given(
    st.integers(8, 260),
    st.booleans(),
    st.sampled_from(
        [
            cpenv.TriangularNoise(15),
            cpenv.TriangularNoise(70),
            cpenv.GaussianNoise(9),
            cpenv.GaussianNoise(9, True),
            cpenv.VonMisesNoise(5),
        ]
    ),
    st.sampled_from([cpenv.UniformJump(), cpenv.GaussianJump(6), cpenv.BimodalJump(30, 14), cpenv.BimodalJump(60, 90)]),
    st.sampled_from([0, 0.15]),
    st.floats(1, 40),
)
def test_the_exact_filter_equals_the_dense_one_for_any_parts(n_pixels, circular, noise, jump, oddball, radius):
    circular = isinstance(noise, cpenv.VonMisesNoise) or (circular and not getattr(noise, "clipped", False))
    parts = (cpenv.Screen(-20, 80, n_pixels, circular), cpenv.ConstantHazard(0.2, 2), noise, jump, cpenv.Reward(radius))
    task = cpenv.Task(*parts, oddball=oddball)
    agent, dense = agents.make("OptimalInference", task), oracle.DenseOptimal(task, n_rows=2)
    for x in task.sample(40, 0).stimulus.astype(float):
        click, expected = agent.act(x), dense.update(x)
        np.testing.assert_allclose(agent.belief, expected, atol=1e-9)
        rewards = dense.payoff @ expected
        assert rewards[task.screen.pixel(click)] == pytest.approx(rewards.max(), abs=1e-9)


def test_on_a_drifting_state_the_exact_filter_is_the_kalman_filter():
    task = replace(cpenv.bird(2, 4), screen=cpenv.Screen(-200, 200, 801))
    stimulus = np.random.default_rng(0).normal(0, 2, 60).cumsum()
    mean, variance = stimulus[0], 16
    for x, belief in zip(stimulus[1:], beliefs(agents.make("OptimalInference", task), stimulus)[1:], strict=True):
        gain = (variance + 4) / (variance + 4 + 16)
        mean, variance = mean + gain * (x - mean), gain * 16
        assert (belief @ task.screen.positions, belief @ (task.screen.positions - mean) ** 2) == pytest.approx(
            (mean, variance)
        )


def test_without_changes_the_bernoulli_filter_is_the_beta_posterior():
    task, flips = cpenv.bernoulli(0), np.random.default_rng(0).random(50) < 0.3
    agent = agents.make("OptimalInference", task)
    agent.respond(flips)
    density = stats.beta.pdf(task.screen.positions, 1 + flips.sum(), 1 + (~flips).sum())
    np.testing.assert_allclose(agent.belief, density / density.sum(), atol=1e-12)
    with pytest.raises(ValueError, match="0 or 1"):
        agent.act(0.4)
    with pytest.raises(ValueError, match="ReducedBayes makes no sense"):
        agents.make("ReducedBayes", task)


@pytest.mark.parametrize("spec", SPECS)
def test_turning_a_signal_turns_beliefs_and_clicks_and_keeps_the_likelihood(spec):
    stimulus, agent, results = ODD.sample(120, 3).stimulus.astype(float), agents.make(spec, ODD), []
    for turn in (0, 77, 201):
        turned = (stimulus + turn) % 360
        clicks = agent.respond(turned, 0)
        data = Responses(turned, ODD.screen.pixel(clicks), np.arange(120) == 0)
        terms = log_likelihoods(agent.model, ODD, data, np.random.default_rng(0), 0.01, n_copies=5)
        results.append(
            (
                np.exp(1j * np.radians(clicks.astype(float) - turn)),
                np.roll(beliefs(agent, turned), -turn, axis=1),
                terms,
            )
        )
    for result in results[1:]:
        for found, expected in zip(result, results[0], strict=True):
            np.testing.assert_allclose(found, expected, atol=1e-5)


@pytest.mark.parametrize(
    "spec",
    [
        "OptimalInference+NoisyMax(2.5)",
        "OptimalInference+NoisySampling(0.8)",
        "OptimalInference+RationalInattention(0.3)+InattentiveRepeat(0.2, 0.5)",
        "DeltaRule(0.6)+NoisyMax(0.9)+FixedRepeat(0.3)",
    ],
)
def test_probabilities_on_a_circle_sum_to_one_and_match_frequencies(spec):
    agent, stimulus, pairs = agents.make(spec, RING), np.array([0.4, 6.2]), list(itertools.product(range(7), repeat=2))
    data = Responses(np.tile(stimulus, 49), np.ravel(pairs), np.tile([True, False], 49))
    probabilities = np.exp(
        log_likelihoods(agent.model, RING, data, np.random.default_rng(0)).reshape(49, 2).sum(axis=1)
    )
    assert probabilities.sum() == pytest.approx(1, abs=1e-12)
    agent.reset(0)
    seen = Counter(tuple(agent.respond(stimulus)) for _ in range(10_000))
    assert_follows([seen[pair] for pair in pairs], probabilities)
