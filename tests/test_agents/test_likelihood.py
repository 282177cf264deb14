import itertools
from collections import Counter

import numpy as np
import oracle
import pytest
from helpers import assert_follows
from scipy import special, stats

import agents
import cpenv
from agents.engine.likelihood import log_likelihoods
from agents.engine.scoring import MISSED, Responses

STIMULUS = np.array([0.4, 2.6, 3.1, 5.0])


def terms(spec, task, pixels, seed=0, stimulus=STIMULUS, **options):
    data = Responses(stimulus[: len(pixels)], np.array(pixels), np.arange(len(pixels)) == 0)
    return log_likelihoods(agents.make(spec, task).model, task, data, np.random.default_rng(seed), **options)


@pytest.mark.parametrize(
    "spec",
    [
        "OptimalInference+Max",
        "OptimalInference+NoisyMax(1.3)",
        "OptimalInference+Sampling",
        "OptimalInference+NoisySampling(0.8)",
        "OptimalInference+KappaSampling(3)",
        "OptimalInference+NoisyMax(1)+FixedRepeat(0.4)",
        "OptimalInference+RationalInattention(0.3)+InattentiveRepeat(0.2, 0.5)",
        "DeltaRule(0.4)+NoisyMax(0.9)+FixedRepeat(0.3)",
        "Random",
    ],
)
def test_probabilities_sum_to_one_and_match_simulated_frequencies(tiny, spec):
    pairs = list(itertools.product(range(7), repeat=2))
    probabilities = np.exp([terms(spec, tiny, pair).sum() for pair in pairs])
    assert probabilities.sum() == pytest.approx(1, abs=1e-12)
    agent = agents.make(spec, tiny)
    agent.reset(0)
    seen = Counter(tuple(agent.respond(STIMULUS[:2])) for _ in range(10_000))
    assert_follows([seen[pair] for pair in pairs], probabilities)


def test_rational_inattention_follows_the_papers_equations():
    task, stimulus, last = cpenv.snowball("HD"), np.array([100.0, 112.0]), 365
    dense = oracle.DenseOptimal(task)
    reward = dense.payoff @ [dense.update(x) for x in stimulus][-1]
    z = np.mean(np.exp(reward / 0.2))
    adjust = special.expit(special.logit(1 - 0.3) + (0.2 * np.log(z) - reward[last]) / 0.5)
    for pixel in (last, 390, 1000):
        expected = (1 - adjust) * (pixel == last) + adjust * np.exp(reward[pixel] / 0.2) / z / 1089
        spec = "OptimalInference+RationalInattention(0.2)+InattentiveRepeat(cost=0.5, base_rate=0.3)"
        assert np.exp(terms(spec, task, [last, pixel], stimulus=stimulus)[1]) == pytest.approx(expected)


def one_slot_likelihood(task, stimuli, pixels, sigma):
    """A sum over every sequence of choices between a change and none."""
    jump, payoff, total = oracle.jump_matrix(task), oracle.payoff_matrix(task), 0
    for choices in itertools.product((0, 1), repeat=len(pixels) - 1):
        belief, tau, chance = oracle.likelihood(task, stimuli[0]), 0, 1
        for trial, (x, response) in enumerate(zip(stimuli, pixels, strict=True)):
            if trial:
                q, changed = oracle.hazard(task, tau), choices[trial - 1]
                rows = np.array([(1 - q) * belief, q * belief @ jump]) * oracle.likelihood(task, x)
                belief, tau, chance = (
                    rows[changed],
                    0 if changed else tau + 1,
                    chance * rows[changed].sum() / rows.sum(),
                )
            if chance == 0:
                break
            aim = oracle.best_pixel(payoff @ belief / belief.sum(), task.screen.positions, x)
            chance *= oracle.motor(task, aim, sigma)[response]
        total += chance
    return total


@pytest.mark.parametrize("estimator", ["sequential", "paper"])
@pytest.mark.parametrize(
    ("inference", "exact"),
    [("ParticleFilter(1)", oracle.one_particle_likelihood), ("TauSample(1)", one_slot_likelihood)],
)
def test_estimators_are_unbiased_for_the_enumerated_likelihood(tiny, estimator, inference, exact):
    """The paper's estimator is unbiased only within one stretch of 10 trials, as here."""
    pixels, n_runs = [1, 2, 4, 4], 40_000
    data = Responses(np.tile(STIMULUS, n_runs), np.tile(pixels, n_runs), np.tile([True, False, False, False], n_runs))
    model = agents.make(f"{inference}+NoisyMax(0.7)", tiny).model
    found = log_likelihoods(model, tiny, data, np.random.default_rng(0), estimator=estimator, n_copies=3)
    estimates = np.exp(found.reshape(n_runs, 4).sum(axis=1))
    assert stats.sem(estimates) < 0.02 * estimates.mean()
    assert estimates.mean() == pytest.approx(exact(tiny, STIMULUS, pixels, 0.7), abs=4 * stats.sem(estimates))


def test_the_papers_estimator_works_in_stretches_of_ten(tiny):
    found = terms("ParticleFilter(1)+NoisyMax(1)", tiny, [3] * 25, stimulus=np.full(25, 3.0), estimator="paper")
    assert np.flatnonzero(found).tolist() == [9, 19, 24]


def test_a_missed_response_keeps_its_stimulus(tiny):
    whole, missed = (terms("OptimalInference+NoisyMax(1)", tiny, pixels) for pixels in ([1, 2, 4], [1, MISSED, 4]))
    np.testing.assert_array_equal(missed, [whole[0], 0, whole[2]])


def test_only_impossible_responses_have_zero_probability(tiny):
    assert terms("OptimalInference+Sampling", tiny, [6])[0] == -np.inf
    assert terms("OptimalInference+Sampling", tiny, [6], lapse=0.07)[0] == pytest.approx(np.log(0.01))
    g = oracle.likelihood(tiny, STIMULUS[0])
    far = np.log(g[2] / g.sum()) + stats.norm.logsf(3.5 / 0.05)
    assert terms("OptimalInference+NoisySampling(0.05)", tiny, [6])[0] == pytest.approx(far)
