from dataclasses import replace

import numpy as np
import oracle
import pytest
from helpers import assert_follows
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import cpenv
from cpenv.tasks.hazards import mean_interval

TASKS = [cpenv.snowball("HI"), cpenv.snowball("HD"), cpenv.helicopter(25), cpenv.foucault2024()]
TABLED = replace(TASKS[0], hazard=cpenv.TableHazard([0, 0.5, 0.1, 0.3]))


@pytest.mark.parametrize("task", [*TASKS, TABLED])
def test_intervals_follow_the_hazard(task):
    intervals = np.diff(np.flatnonzero(task.sample(300_000, seed=1).run_length == 0))
    q = oracle.hazard(task, np.arange(400))
    assert_follows(np.bincount(intervals - 1, minlength=400), q * np.cumprod(np.append(1, 1 - q[:-1])))


@pytest.mark.parametrize("jump", [cpenv.BimodalJump(2, 1.7), cpenv.UniformJump(1, 4)])
def test_jumps_are_renormalised_at_the_edges(tiny, jump):
    task = replace(tiny, jump=jump)
    signal = task.sample(200_000, seed=2)
    pixel, changed = task.screen.pixel(signal.state), signal.run_length[1:] == 0
    assert (pixel[1:] == pixel[:-1])[~changed].all()
    for start in np.unique(pixel):
        assert_follows(
            np.bincount(pixel[1:][changed & (pixel[:-1] == start)], minlength=7), oracle.jump_matrix(task)[start]
        )


def test_first_state_is_uniform(tiny):
    assert_follows(np.bincount([int(tiny.sample(1, seed).state[0]) for seed in range(2000)]), np.full(7, 1 / 7))


@pytest.mark.parametrize(("task", "law"), [(TASKS[1], stats.triang(0.5, -20, 40)), (TASKS[3], stats.norm(0, 1 / 30))])
def test_noise_follows_its_law(task, law):
    signal = task.sample(100_000, seed=3)
    assert stats.kstest(signal.stimulus - signal.state, law.cdf).pvalue > 1e-4


def test_only_clipped_noise_stays_on_the_screen():
    assert cpenv.helicopter(25).sample(5000, 0).stimulus.min() == 0
    assert cpenv.snowball("HD").sample(5000, 0).stimulus.min() < 0


def test_mean_intervals():
    assert [mean_interval(task.hazard) for task in TASKS] == pytest.approx([10, 10.68, 10, 12], abs=0.005)


def test_reward_includes_its_bounds_for_float32_clicks():
    task = TASKS[1]
    states = task.screen.positions[50:-50]
    for distance, reward in [(0, 1), (5, 1), (-5, 1), (5.001, 0.25), (10, 0.25), (-10.001, 0)]:
        assert (task.score(np.float32(states + distance), states) == reward).all()


@given(st.sampled_from([*TASKS, TABLED]), st.floats(0.1, 20))
def test_a_task_survives_json(task, radius):
    task = replace(task, reward=cpenv.Reward(radius))
    assert {cpenv.Task.from_dict(task.to_dict())} == {task}


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: cpenv.snowball("hd"), "Did you mean HD"),
        (lambda: cpenv.ConstantHazard(1.5), "from 0 to 1"),
        (lambda: cpenv.Screen(0, 1, 10**6), "20,000"),
        (lambda: cpenv.Reward(float("nan")), "finite"),
        (lambda: replace(TASKS[0], jump=cpenv.BimodalJump(500, 1)), "reaches no pixel"),
        (lambda: replace(TASKS[0], jump=cpenv.UniformJump(-5, 10)), "must lie on the screen"),
        (lambda: TASKS[0].sample(10**9), "10,000,000"),
        (lambda: cpenv.Task.from_dict(TASKS[0].to_dict() | {"format_version": 3}), "upgrade"),
        (lambda: cpenv.Task.from_dict(TASKS[0].to_dict() | {"noise": {"kind": "GaussianNoise"}}), "takes sd, clipped"),
    ],
)
def test_bad_tasks_are_refused(build, message):
    with pytest.raises(ValueError, match=message):
        build()
