import copy
import itertools
from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import FIXTURES, assert_follows
from scipy import special, stats

import agents
import cpenv
from agents.engine.likelihood import log_likelihoods
from agents.engine.scoring import Responses
from agents.specs.registry import LEARNERS

TASK = cpenv.helicopter(10)
PEERS = pd.read_csv(FIXTURES / "golden" / "learners.csv")  # from benchmarks/peer_learners.py
X = PEERS["stimulus"].to_numpy()


@pytest.mark.parametrize(("peer", "spec"), [("rbmpy", "RelativeUncertainty(0.1, 0.7, 1.5)"), ("hgfx", "HGF(-1, -3)")])
def test_the_authors_own_code_gives_the_same_estimates(peer, spec):
    np.testing.assert_allclose(agents.make(spec, TASK).respond(X), PEERS[peer], rtol=2e-7)


@pytest.mark.parametrize(
    ("spec", "rate"), [("Kalman(0.3)", 0), ("VolatileKalman(0.3, 0)", 0), ("VolatileKalman(0.3, 0.2)", 0.2)]
)
def test_kalman_filters_follow_their_equations(spec, rate):
    means, v, q = [X[0]], 100, 30
    for x in X[1:]:
        k = (v + q) / (v + q + 100)
        means.append(means[-1] + k * (x - means[-1]))
        v, before = (1 - k) * (v + q), v
        q += rate * ((means[-1] - means[-2]) ** 2 + v + before - 2 * (1 - k) * before - q)
    np.testing.assert_allclose(agents.make(spec, TASK).respond(X), means, rtol=2e-7)


def test_the_delta_mixture_follows_its_equations():
    nodes, passing = np.array([1, 3, 8]), np.array([[1 / 2, 1 / 2, 0], [0, 4 / 5, 1 / 5], [0, 0, 1]])
    means, weights, estimates = np.full(3, X[0]), np.array([1, 0, 0]), [X[0]]
    for x in X[1:]:
        weights = (0.2 * np.eye(3)[0] + 0.8 * weights @ passing) * stats.norm.pdf(x, means, 10 * np.sqrt(1 + 1 / nodes))
        weights, means = weights / weights.sum(), means + (x - means) / nodes
        estimates.append(weights @ means)
    np.testing.assert_allclose(agents.make("DeltaMixture(0.2, [1, 3, 8])", TASK).respond(X), estimates, rtol=2e-7)


def test_the_response_model_by_hand():
    model = agents.make("DeltaRule(0.3)+AnchoredMax(2, 0.25)+SmallStepRepeat(0.6, 0.1)", TASK).model
    aim = 110 + 0.3 * (141 - 110)
    repeat, law = special.expit(special.logit(0.6) - 0.1 * 9.3), stats.norm(aim, 2 + 0.25 * 9.3)
    for pixel in (110, 123, 290):
        data = Responses(np.array([100, 141]), np.array([110, pixel]), np.array([True, False]))
        landing = special.logsumexp(law.logsf([pixel - 0.5, pixel + 0.5]), b=[1, -1])
        expected = np.logaddexp(np.log(1 - repeat) + landing, np.log(repeat) if pixel == 110 else -np.inf)
        assert log_likelihoods(model, TASK, data, np.random.default_rng(0))[1] == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("circular", [False, True])
@pytest.mark.parametrize(
    "spec",
    [f"{name}+AnchoredMax(0.6, 0.4)+SmallStepRepeat(0.5, 0.7)" for name in LEARNERS]
    + [
        "OptimalInference+GrowingNoiseMax(0.5, 0.9)+SmallStepRepeat",
        "OptimalInference+Sampling+SmallStepRepeat",
        "Random+GrowingNoiseMax",
    ],
)
def test_probabilities_sum_to_one_and_match_simulated_frequencies(tiny, spec, circular):
    task = replace(tiny, screen=cpenv.Screen(0, 6 + circular, 7, circular))
    agent, stimulus, triples = (
        agents.make(spec, task),
        np.array([0.4, 5.8, 3.1]),
        list(itertools.product(range(7), repeat=3)),
    )
    data = Responses(np.tile(stimulus, 343), np.ravel(triples), np.tile([True, False, False], 343))
    probabilities = np.exp(
        log_likelihoods(agent.model, task, data, np.random.default_rng(0)).reshape(343, 3).sum(axis=1)
    )
    assert probabilities.sum() == pytest.approx(1, abs=1e-12)
    agent.reset(0)
    seen = Counter(tuple(agent.respond(stimulus).tolist()) for _ in range(10_000))
    assert_follows([seen[triple] for triple in triples], probabilities)


@pytest.mark.parametrize("name", LEARNERS)
def test_a_learner_turns_with_a_circle_and_goes_on_when_copied(name):
    task = cpenv.cannon()
    agent, stimulus = (
        agents.make(f"{name}+AnchoredMax+SmallStepRepeat", task),
        task.sample(100, 0).stimulus.astype(float),
    )
    clicks = agent.respond(stimulus, 0)
    agent.respond((stimulus[:50] + 170) % 360, 0)
    twin = copy.deepcopy(agent)
    assert [(twin.act((x + 170) % 360)[0] - 170) % 360 for x in stimulus[50:]] == clicks[50:].tolist()


def test_what_numba_cannot_compile_runs_in_python():
    class Median(agents.Learner):
        rate: float = agents.parameter(0.5, agents.Real(0, 1))

        def update(self, error):
            return self.scaled(float(stats.trim_mean([error], 0)))

        def scaled(self, error):
            return self.rate * error

    with pytest.warns(UserWarning, match="plain Python"):
        clicks = agents.ModelAgent(TASK, Median(0.3)).respond(X)
    np.testing.assert_allclose(clicks, agents.make("DeltaRule(0.3)", TASK).respond(X), rtol=2e-7)


def test_a_step_that_is_no_number_and_a_model_without_an_estimate_are_refused():
    class Broken(agents.Learner):
        def update(self, error):
            return np.log(-abs(error))

    with pytest.raises(FloatingPointError, match="no finite step"):
        agents.ModelAgent(TASK, Broken()).respond(X)
    for name in ("OptimalInference", "MovingAverage"):
        with pytest.raises(ValueError, match="use GrowingNoiseMax"):
            agents.make(f"{name}+AnchoredMax", TASK)
