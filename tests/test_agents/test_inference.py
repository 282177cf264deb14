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

import agents
import cpenv
from agents.specs.registry import BAYESIAN
from cpenv.tasks.hazards import mean_interval

HI, HD = cpenv.snowball("HI"), cpenv.snowball("HD")
GOLDEN = pd.read_csv(FIXTURES / "golden" / "beliefs.csv").groupby(["agent", "condition"])
HAZARDS = st.one_of(
    st.builds(cpenv.ConstantHazard, st.floats(0.01, 0.9), st.integers(1, 4)),
    st.builds(cpenv.SigmoidHazard, st.floats(0, 2), st.floats(-2, 10)),
    st.builds(cpenv.TableHazard, st.lists(st.sampled_from([0, 0.05, 0.5, 1]), min_size=1, max_size=5)),
)
TASKS = st.builds(
    cpenv.Task,
    st.builds(cpenv.Screen, st.just(-20), st.just(80), st.integers(21, 300)),
    HAZARDS,
    st.builds(cpenv.TriangularNoise, st.floats(5.5, 70))
    | st.builds(cpenv.GaussianNoise, st.floats(4, 30), st.booleans()),
    st.builds(cpenv.BimodalJump, st.floats(0, 45), st.floats(6, 60))
    | st.sampled_from([cpenv.UniformJump(), cpenv.UniformJump(0, 50)]),
    st.builds(cpenv.Reward, st.floats(0.5, 30), st.sampled_from([0, 0.25, 1])),
)


@pytest.mark.parametrize(("spec", "condition"), list(GOLDEN.groups))
def test_golden_beliefs_and_clicks(spec, condition):
    golden, task = GOLDEN.get_group((spec, condition)), cpenv.snowball(condition)
    agent, positions = agents.make(spec, task), task.screen.positions
    posterior = beliefs(agent, golden["stimulus"])
    mean = posterior @ positions
    np.testing.assert_allclose(mean, golden["belief_mean"], rtol=0, atol=1e-6)
    sd = np.sqrt((posterior * (positions - mean[:, None]) ** 2).sum(axis=1))
    np.testing.assert_allclose(sd, golden["belief_sd"], rtol=0, atol=1e-6)
    np.testing.assert_array_equal(
        task.screen.pixel(agent.respond(golden["stimulus"])), task.screen.pixel(golden["response"])
    )


def test_the_exact_filter_equals_enumeration_of_every_history(tiny):
    stimulus, jump = tiny.sample(6, seed=1).stimulus.astype(float), oracle.jump_matrix(tiny)
    histories = [(pixel, 0, oracle.likelihood(tiny, stimulus[0])[pixel]) for pixel in range(7)]
    for x, belief in zip(stimulus[1:], beliefs(agents.make("OptimalInference", tiny), stimulus)[1:], strict=True):
        g, longer = oracle.likelihood(tiny, x), []
        for pixel, tau, weight in histories:
            q = oracle.hazard(tiny, tau)
            longer += [(pixel, tau + 1, weight * (1 - q) * g[pixel])]
            longer += [(to, 0, weight * q * jump[pixel, to] * g[to]) for to in range(7)]
        histories = [history for history in longer if history[2] > 0]
        pixels, _, weights = zip(*histories, strict=True)
        np.testing.assert_allclose(belief, np.bincount(pixels, weights, 7) / sum(weights), atol=1e-12)


@given(TASKS, st.integers(0, 1000))
def test_the_exact_filter_equals_the_dense_one_on_any_task(task, seed):
    stimulus, dense = task.sample(40, seed).stimulus.astype(float), oracle.DenseOptimal(task, n_rows=41)
    agent = agents.make("OptimalInference+Max", task)
    for x in stimulus:
        click, expected = agent.act(x), dense.update(x)
        np.testing.assert_allclose(agent.belief, expected, atol=1e-9)
        rewards = dense.payoff @ expected
        assert rewards[task.screen.pixel(click)] == pytest.approx(rewards.max(), abs=1e-9)


def test_running_sums_put_no_mass_where_no_jump_lands():
    task = replace(HI, hazard=cpenv.ConstantHazard(1))
    for stimulus in ([100, 139.5, 100, 183], [100, 184.5, 150]):
        dense = oracle.DenseOptimal(task)
        for x, belief in zip(stimulus, beliefs(agents.make("OptimalInference", task), stimulus), strict=True):
            np.testing.assert_allclose(belief, dense.update(x), rtol=1e-6, atol=0)


def test_slow_hazards_are_not_capped():
    task = replace(HD, screen=cpenv.Screen(0, 300, 151), hazard=cpenv.SigmoidHazard(0.3, 30))
    stimulus, dense = task.sample(300, 0).stimulus.astype(float), oracle.DenseOptimal(task, n_rows=301)
    np.testing.assert_allclose(
        beliefs(agents.make("OptimalInference", task), stimulus), [dense.update(x) for x in stimulus], atol=1e-9
    )


@pytest.mark.parametrize("task", [HI, HD, cpenv.helicopter(25)])
def test_credible_intervals_are_calibrated(task):
    signal, rng = task.sample(20_000, seed=5), np.random.default_rng(0)
    posterior, at_truth = (
        beliefs(agents.make("OptimalInference", task), signal.stimulus),
        (np.arange(20_000), task.screen.pixel(signal.state)),
    )
    rank = posterior.cumsum(axis=1)[at_truth] - rng.random(20_000) * posterior[at_truth]
    for level in (0.5, 0.8, 0.95):
        covered = (np.abs(rank - 0.5) < level / 2).reshape(100, -1).mean(axis=1)  # batches, as trials are correlated
        assert abs(covered.mean() - level) < 4 * covered.std() / 10


@pytest.mark.parametrize("task", [HI, HD, cpenv.helicopter()])
@pytest.mark.parametrize(
    ("name", "sizes", "tolerance"),
    [
        ("TauMaxProb", (1, 4, 1000), 1e-9),
        ("TauSample", (1, 4, 1000), 1e-9),
        ("ParticleFilter", (30, 1000, 100_000), 0.1),
    ],
)
def test_approximations_converge(task, name, sizes, tolerance):
    stimulus = task.sample(100 if name == "ParticleFilter" else 3000, seed=6).stimulus  # pruning errs rarely, but badly
    exact = beliefs(agents.make("OptimalInference", task), stimulus)
    errors = [
        np.abs(beliefs(agents.make(f"{name}({size})", task), stimulus) - exact).sum(axis=1).mean() for size in sizes
    ]
    assert errors[0] > errors[1] > errors[2] < tolerance


@pytest.mark.parametrize(
    ("spec", "task"),
    [
        ("TauMean", HI),
        ("TauNodes([2.5, 5, 12.5])", HI),
        (f"TauNodes({list(range(50))})", HD),
        ("IncorrectQ(0, 10)", HI),
        (f"IncorrectQ(1, {mean_interval(HD.hazard)})", HD),
    ],
)
def test_special_cases_are_optimal(spec, task):
    stimulus = task.sample(300, seed=7).stimulus
    np.testing.assert_allclose(
        beliefs(agents.make(spec, task), stimulus), beliefs(agents.make("OptimalInference", task), stimulus), atol=1e-9
    )


@given(st.floats(0, 100), st.floats(1, 300))
def test_incorrect_q_has_the_mean_interval_asked_for(slope, interval):
    q = oracle.hazard(agents.IncorrectQ(slope, interval).believed(HD), np.arange(20_000))
    assert 1 + np.cumprod(1 - q).sum() == pytest.approx(interval, rel=1e-6)


def test_two_particles_follow_the_papers_update_and_resampling(tiny):
    stimulus, expected = [2.2, 3.4], Counter()
    start = oracle.likelihood(tiny, stimulus[0]) / oracle.likelihood(tiny, stimulus[0]).sum()
    for one, other in itertools.product(np.flatnonzero(start), repeat=2):
        steps = [oracle.particle_step(tiny, (pixel, 0), stimulus[1]) for pixel in (one, other)]
        weights = np.array([sum(step.values()) for step in steps])
        for moves in itertools.product(*(step.items() for step in steps)):
            chance = start[one] * start[other] * np.prod([weight for _, weight in moves] / weights)
            for picks in itertools.product((0, 1), repeat=2):
                expected[tuple(sorted(moves[pick][0][0] for pick in picks))] += chance * np.prod(
                    weights[list(picks)] / weights.sum()
                )
    agent, seen = agents.make("ParticleFilter(2)", tiny), Counter()
    for _ in range(20_000):
        agent.respond(stimulus, seed=None if seen else 0)
        seen[tuple(np.repeat(np.arange(7), np.rint(2 * agent.belief).astype(int)))] += 1
    assert set(seen) <= set(expected)
    assert_follows([seen[key] for key in expected], list(expected.values()))


def test_tau_sample_forgets_in_proportion_to_one_minus_probability(tiny):
    stimulus, dense = [2.2, 3.4, 2.9], oracle.DenseOptimal(tiny)
    for x in stimulus:
        dense.update(x)
    agent, forgotten = agents.make("TauSample(2)", tiny), []
    for seed in range(5000):
        agent.respond(stimulus, seed)
        forgotten += list({0, 1, 2} - set(agent.belief_by_run_length))
    assert_follows(np.bincount(forgotten), (1 - dense.joint.sum(axis=1)[:3]) / 2)


@pytest.mark.parametrize("name", BAYESIAN)
@pytest.mark.parametrize("rate", [0, 1, 0.1])
def test_a_ruled_out_stimulus_restarts_from_the_likelihood(name, rate):
    task = replace(HI, hazard=cpenv.ConstantHazard(rate))
    agent = agents.make("ParticleFilter(1)" if name == "ParticleFilter" else name, task)
    found = beliefs(agent, [50, 52, 250, 320, -20, 1e30, 150, 151])
    np.testing.assert_allclose(found.sum(axis=1), 1)
    g = oracle.likelihood(task, 250)
    assert found[2] @ g > 0 if name == "ParticleFilter" else np.allclose(found[2], g / g.sum())
    assert [np.flatnonzero(found[trial]).tolist() for trial in (3, 4, 5)] == [[1088], [0], [1088]]


def test_heuristics_against_their_formulas():
    x = HD.sample(200, 0).stimulus.astype(float).clip(0, 300)
    series = pd.Series(x)
    expected = {
        "Follow": x,
        "DeltaRule(0.3)": series.ewm(alpha=0.3, adjust=False).mean(),
        "MovingAverage(4)": series.rolling(4, min_periods=1).mean(),
    }
    for spec, clicks in expected.items():
        np.testing.assert_allclose(agents.make(spec, HD).respond(x), clicks, atol=1e-4)


def test_reduced_bayes_averages_without_changes_and_jumps_at_one():
    task, x = cpenv.helicopter(10), np.array([100.0, 104, 95, 101, 250])
    np.testing.assert_allclose(agents.make("ReducedBayes(0)", task).respond(x), x.cumsum() / np.arange(1, 6), rtol=1e-6)
    clicks = agents.make("ReducedBayes(0.1)", task).respond(x)
    omega = (0.1 / 301) / (0.1 / 301 + 0.9 * np.exp(-16 / 400) / np.sqrt(400 * np.pi))
    assert clicks[[1, 4]] == pytest.approx([100 + 4 * (1 + omega) / 2, 250])


@pytest.mark.parametrize(
    "noise", [cpenv.GaussianNoise(2), cpenv.GaussianNoise(2, True), cpenv.GaussianNoise(20), cpenv.TriangularNoise(90)]
)
@pytest.mark.parametrize("jump", [HI.jump, cpenv.BimodalJump(200, 150)])
def test_wide_windows_are_exact_far_into_the_tails(noise, jump):
    task = replace(HI, hazard=cpenv.ConstantHazard(0.02), noise=noise, jump=jump)
    stimulus, dense = task.sample(150, 0).stimulus.astype(float), oracle.DenseOptimal(task, n_rows=1)
    stimulus[100:] = np.clip(stimulus[100:] - 50, 0, 300)  # an outlier draws on the tails
    found = beliefs(agents.make("OptimalInference", task), stimulus)
    np.testing.assert_allclose(found, [dense.update(x) for x in stimulus], rtol=1e-6, atol=1e-200)
