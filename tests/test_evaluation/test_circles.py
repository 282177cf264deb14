"""The measures on a circle, against values that are known by construction."""

import numpy as np
import pandas as pd
import pytest
from circles import CANNON, CIRCLES, RADIANS, as_table, turned

import cpenv
import evaluation
from cpenv.tasks.steps import step_taken
from evaluation.benchmark.design import Design
from evaluation.benchmark.runs import benchmark, plan
from evaluation.report import traces
from evaluation.running.jobs import Runner

pytestmark = pytest.mark.filterwarnings("ignore:the true state is unknown")
EVERY_SURPRISE = {"surprise_window": (1e-3, 1e3), "max_run_length": 1000, "pool": 1000}


def rates(trials, task):
    return evaluation.adaptation(trials, task).query("by == 'surprise'")["learning_rate"].tolist()


@pytest.mark.parametrize(
    ("new", "surprise", "step"),
    [(185, 175, 185), (175, -175, -185), (350, 20, -10), (190, 20, -170), (189, 20, 189), (180, 2, 180)],
)
def test_a_step_goes_the_way_nearest_to_half_the_surprise(new, surprise, step):
    assert step_taken(CANNON.screen, new, 0, surprise) == step
    assert step_taken(cpenv.Screen(0, 360, 361), new, 0, surprise) == new


def test_overshooting_a_large_surprise_is_no_step_backwards():
    response = np.arange(40) * 187.0 % 360
    trials = as_table((response - 17) % 360, response)  # each surprise is 170
    assert rates(trials, CANNON) == pytest.approx([187 / 170])
    assert evaluation.curves(trials, CANNON, **EVERY_SURPRISE)["learning_rate"][0] == pytest.approx(187 / 170)
    assert evaluation.correction_histogram(trials, CANNON)["pixels"].tolist() == [187]
    sliding = evaluation.sliding_learning_rate(trials, CANNON, surprise_window=(160, 180))
    np.testing.assert_allclose(sliding["learning_rate"], 187 / 170)


@pytest.mark.parametrize("name", CIRCLES)
@pytest.mark.parametrize("scatter", [0, 0.01])
def test_a_follower_has_a_rate_of_one_at_every_surprise(name, scatter):
    task, rng = CIRCLES[name], np.random.default_rng(0)
    stimulus = rng.choice(task.screen.positions, 5000)
    stimulus = stimulus[np.diff(stimulus, prepend=np.nan) != 0]  # no surprise, no rate
    trials = as_table(stimulus, stimulus + rng.normal(0, scatter * task.noise_sd * 10, len(stimulus)))
    found = rates(trials, task)
    assert found == pytest.approx([1] * len(found), abs=1e-9 + 4 * scatter)
    assert found[-1] == pytest.approx(1, abs=1e-3)
    row = evaluation.update_regression(trials, task).fillna(0).iloc[0]
    assert [row["fixed_rate"], row["change_point"]] == pytest.approx([1, 0], abs=1e-6 + 2 * scatter)


class Overshoots:
    def __init__(self, task):
        self.click = None

    def reset(self, seed=None):
        self.click = None

    def act(self, observation):
        last = observation if self.click is None else self.click
        self.click = (last + 1.2 * ((observation - last + 180) % 360 - 180)) % 360
        return self.click


def test_the_benchmarks_sums_follow_the_rule():
    results = benchmark(plan({"far": Overshoots}, {"all": CANNON}, Design(2, 1, 500)), Runner(1))
    np.testing.assert_allclose(results.adaptation["learning_rate"], 1.2, atol=1e-4)


@pytest.mark.parametrize("task", [CANNON, RADIANS])
@pytest.mark.parametrize("direction", [1, -1])
def test_half_a_turn_goes_the_way_of_the_response(task, direction):
    response = task.screen.low + direction * 0.3 * task.screen.width * np.arange(50)  # 0.6 of half a turn
    trials = turned(as_table(np.roll(response, 1) + task.screen.width / 2, response), task.screen, 7)
    assert rates(trials, task) == pytest.approx([0.6])


@pytest.mark.parametrize("task", [CANNON, RADIANS])
@pytest.mark.parametrize("precision", [np.float64, np.float32])
def test_half_way_between_pixels_is_the_higher_one(task, precision):
    screen = task.screen
    half_way = (screen.positions + screen.pixel_size / 2).astype(precision)
    assert screen.pixel(half_way).tolist() == [*range(1, 360), 0]


def test_a_line_rounds_half_to_even():
    assert cpenv.Screen(0, 4, 5).pixel([0.5, 1.5, 2.5]).tolist() == [0, 2, 2]


@pytest.mark.parametrize("precision", [np.float64, np.float32])
def test_a_surprise_on_the_windows_edge_is_inside_it(precision):
    screen = RADIANS.screen
    response = screen.positions
    trials = as_table(np.roll(response, -9).astype(precision), response.astype(precision))  # 10 pixels ahead
    for window in ((10, 20), (5, 10)):
        options = EVERY_SURPRISE | {"surprise_window": tuple(screen.pixel_size * np.array(window))}
        assert evaluation.curves(trials, RADIANS, **options)["n_window"][0] == 359


@pytest.mark.parametrize(("responses", "sd"), [([0, 180], 90 * 2**0.5), ([0, 120, 240], 120), ([0, 0, 180], 103.923)])
def test_the_spread_of_responses_with_no_mean_direction_or_one_opposite_it(responses, sd):
    stimulus = np.arange(360.0)
    trials = pd.concat([as_table(stimulus, (stimulus + offset) % 360, n) for n, offset in enumerate(responses)])
    assert evaluation.curves(trials, CANNON, **EVERY_SURPRISE)["response_sd"][0] == pytest.approx(sd, abs=1e-3)
    positions = (stimulus[:, None] + responses) % 360
    opened = CANNON.screen.unwrap(positions.ravel(), np.repeat(np.arange(360), len(responses))).reshape(360, -1)
    assert np.ptp(opened - opened[:, :1], axis=0).max() < 1e-9


def test_subjects_who_click_alike_have_no_spread_to_correlate():
    trials = evaluation.simulate("DeltaRule", task=CANNON, n_signals=1, n_subjects=3, n_trials=40)
    assert evaluation.posterior_correlations(trials).empty


def test_a_signal_is_recognised_however_it_is_written():
    spellings = ([0, 349.7, 20, 200.1], [360, 349.7, 20, 200.1], [-0.0, -10.3, 20, -159.9])
    tables = [as_table(stimulus, [10.0 * n] * 4, n, state=0.0) for n, stimulus in enumerate(spellings)]
    assert evaluation.curves(pd.concat(tables), CANNON, **EVERY_SURPRISE)["response_sd"][0] == pytest.approx(10)
    two = pd.concat([tables[0], tables[2].assign(agent="Other")])
    assert evaluation.compare(two, "People", "Other", CANNON)["difference"].tolist() == [1]


def test_flagging_subjects_without_a_task_is_not_silent():
    trials = as_table([1.0, 2.0], [359.0, 358.0], state=1.0)
    assert evaluation.flag_subjects(trials, task="cannon")["error"].tolist() == [2.5]
    with pytest.warns(UserWarning, match="no task is known.*pass task="):
        evaluation.flag_subjects(trials)


def test_a_drawn_line_goes_over_the_seam_and_not_across_the_plot():
    x, y = traces.line(cpenv.cannon().screen, np.arange(3), np.array([350.0, 10.0, 30.0]))
    np.testing.assert_array_equal(x, [0, 1, np.nan, 0, 1, 2])
    np.testing.assert_array_equal(y, [350, 370, np.nan, -10, 10, 30])
