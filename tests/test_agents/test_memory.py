import copy
from dataclasses import replace

import gymnasium
import numpy as np
import oracle
import pandas as pd
import pytest
from helpers import FIXTURES, assert_follows, beliefs
from scipy import stats

import agents
import cpenv
import evaluation
from cpenv.tasks.presets import MEMORY_CONDITIONS
from evaluation.measures import memory
from evaluation.tables import table

GOLDEN = pd.read_csv(FIXTURES / "golden" / "other_tasks.csv").groupby("task")
HI, HD, MIXED = (cpenv.snowball(name) for name in ("HI", "HD", "Mixed"))


@pytest.mark.parametrize("name", ["Clock", "Mixed"])
def test_golden_beliefs(name):
    golden, task = GOLDEN.get_group(name), cpenv.snowball(name)
    found = agents.make("OptimalInference", task).beliefs(np.float32(golden["stimulus"]))
    np.testing.assert_allclose(found @ task.screen.positions, golden["belief_mean"], rtol=0, atol=1e-4)
    np.testing.assert_allclose(stats.entropy(found, axis=1), golden["belief_entropy"], rtol=0, atol=1e-4)


def test_a_mix_of_one_task_equals_that_task():
    mix = cpenv.TaskMix([HD])
    np.testing.assert_equal(vars(mix.sample(200, 3)), vars(signal := HD.sample(200, 3)))
    np.testing.assert_allclose(
        *(agents.make("OptimalInference", own).beliefs(signal.stimulus) for own in (mix, HD)), atol=1e-14
    )


def enumerated(task, stimulus, run_lengths=(1.0,)):
    """p(state, stimuli), summed over every history."""
    jump = oracle.jump_matrix(task)
    histories = [
        (pixel, tau, own * share)
        for pixel, own in enumerate(oracle.prior(task))
        for tau, share in enumerate(run_lengths)
    ]
    for trial, x in enumerate(stimulus):
        if trial:
            stay = [(pixel, tau + 1, weight * (1 - oracle.hazard(task, tau))) for pixel, tau, weight in histories]
            histories = stay + [
                (to, 0, weight * oracle.hazard(task, tau) * jump[pixel, to])
                for pixel, tau, weight in histories
                for to in range(7)
            ]
        g = oracle.likelihood(task, x)
        histories = [(pixel, tau, weight * g[pixel]) for pixel, tau, weight in histories if weight * g[pixel] > 0]
    return np.bincount([own[0] for own in histories], [own[2] for own in histories], 7) if histories else np.zeros(7)


@pytest.mark.parametrize(
    ("clipped", "stimulus"), [(False, [2.2, 3.4, 2.9, 5.1]), (False, [1.0, 7.9, 5.5]), (True, [1.0, 0.0, 6.0, 4.2])]
)
def test_on_a_tiny_screen_a_mix_equals_enumeration(tiny, clipped, stimulus):
    gaussian = replace(tiny, noise=cpenv.GaussianNoise(1.5, clipped))
    others = [
        replace(gaussian, jump=cpenv.UniformJump(1, 4), oddball=0.2),
        replace(gaussian, hazard=cpenv.ConstantHazard(0.6)),
    ]
    narrow = cpenv.GaussianNoise(0.7, True) if clipped else cpenv.TriangularNoise(1.3)
    mix = cpenv.TaskMix([replace(tiny, noise=narrow), gaussian, *others], [4, 3, 2, 1])
    agent = agents.make("OptimalInference", mix)
    for trial, x in enumerate(stimulus, 1):
        agent.act(x)
        agent = copy.deepcopy(agent)
        joint = np.array(
            [weight * enumerated(task, stimulus[:trial]) for task, weight in zip(mix.tasks, mix.weights, strict=True)]
        )
        np.testing.assert_allclose(agent.belief, joint.sum(axis=0) / joint.sum(), atol=1e-12)
        np.testing.assert_allclose(agent.belief_by_task, joint.sum(axis=1) / joint.sum(), atol=1e-12)


def test_last_stimuli_equals_enumeration_from_the_long_run(tiny):
    stimulus, survival = (
        tiny.sample(8, 2).stimulus.astype(float),
        np.cumprod(np.append(1, 1 - oracle.hazard(tiny, np.arange(14)))),
    )
    for trial, belief in enumerate(beliefs(agents.make("LastStimuli(3)", tiny), stimulus), 1):
        joint = enumerated(tiny, stimulus[max(trial - 3, 0) : trial], survival if trial > 3 else (1.0,))
        np.testing.assert_allclose(belief, joint / joint.sum(), atol=1e-9)


def test_the_hazard_learner_finds_the_timing_untold():
    for task, number in ((HI, 1), (HD, 4)):
        agent = agents.make("HazardLearner", replace(task, hazard=cpenv.ConstantHazard(0.9)))
        agent.respond(task.sample(1000, 0).stimulus)
        assert agent.belief_by_task[number] > 0.99
    with pytest.raises(ValueError, match="this is a mix"):
        agents.make("TauMean", MIXED)


def test_each_episode_draws_its_own_task_and_shows_it_only_when_revealed():
    mix = cpenv.TaskMix([HI, replace(HI, hazard=cpenv.ConstantHazard(0))], [1, 3])
    envs = gymnasium.make_vec("Snowball-HI-v0", 2000, task=mix, n_trials=150, reveal_state=True)
    observations, first = envs.reset(seed=0)
    assert_follows(np.bincount(first["task"]), [0.25, 0.75])
    for _ in range(150):
        last = envs.step(observations)[4]
    np.testing.assert_array_equal(last["run_length"] == 149, first["task"] == 1)
    assert (envs.step(observations)[4]["task"] != first["task"]).any()
    assert gymnasium.make("Snowball-Mixed-v0").reset(seed=0)[1] == {}


def test_one_episodes_task_can_be_set():
    env = gymnasium.make("Snowball-Mixed-v0", reveal_state=True)
    for task, number in ((MIXED.tasks[7], 7), (HD, -1)):
        observation, info = env.reset(seed=1, options={"task": task})
        assert (observation[0], info["task"]) == (task.sample(1, 1).stimulus[0], number)
    assert env.reset(seed=1)[0][0] == MIXED.sample(1, 1).stimulus[0]
    with pytest.raises(ValueError, match="do not fit"):
        env.reset(options={"task": "VerySlow"})


def test_a_mix_is_saved_and_batches_give_inputs_and_targets():
    assert cpenv.TaskMix.load(FIXTURES / "v2" / "mix.json") == cpenv.TaskMix([HI, HD], [1, 3])
    signals, agent = MIXED.sample_many(3, 20, seed=0), agents.make("OptimalInference", MIXED)
    assert not set(signals.stimulus.ravel()) & set(MIXED.sample_many(3, 20, seed=1).stimulus.ravel())
    np.testing.assert_array_equal(agent.beliefs(signals.stimulus), [beliefs(agent, row) for row in signals.stimulus])


def test_the_curve_of_windows_is_what_last_stimuli_earns():
    trials = evaluation.simulate(
        ["LastStimuli(2)", "LastStimuli(8)"], task="memory:Slow", n_signals=40, n_subjects=1, n_trials=300
    )
    curve, shares = memory.window_curve(next(table.groups(trials))), evaluation.scores(trials)["share"]
    assert [curve["shares"][1], curve["shares"][3]] == pytest.approx(list(shares), abs=0.04)
    assert memory.stimuli_worth(0.75, [1, 4, 16], [0.2, 0.6, 0.9]) == pytest.approx(8)


@pytest.mark.parametrize("name", MEMORY_CONDITIONS)
def test_shipped_policies_remember_and_do_not_beat_the_optimum(name):
    entrants = ["RecurrentPPO", "PPO", "LastStimuli(2)"]
    scores = evaluation.scores(
        evaluation.simulate(entrants, task=f"memory:{name}", n_signals=40, n_subjects=1, n_trials=200, seed=2)
    )
    assert (scores["share_low"] < 1).all()
    assert scores["share_low"][:2].min() > scores["share_high"][2]


def test_the_benchmark_places_agents_on_the_curve(cli_here, tmp_path):
    cli_here(
        "bench",
        "Follow",
        "OptimalInference",
        "--task",
        "memory",
        "--condition",
        "Mixed",
        "--n-signals",
        3,
        "--n-trials",
        30,
        "--out",
        "o",
        "--jobs",
        1,
    )
    assert pd.read_csv(tmp_path / "o" / "memory.csv")["place"].tolist() == pytest.approx([0, 1])
    by_trial = pd.read_csv(tmp_path / "o" / "by_trial.csv").query("agent == 'OptimalInference'")
    assert (len(by_trial), set(by_trial["share"].dropna())) == (20, {1})
