from dataclasses import replace

import gymnasium
import numpy as np
import oracle
import pytest
from helpers import FIXTURES, assert_follows
from scipy import stats

import cpenv

CANNON = cpenv.cannon()
NEWER = {
    "cannon": CANNON,
    "bird": cpenv.bird(),
    "bernoulli": cpenv.bernoulli(),
    "oddball": replace(cpenv.helicopter(), oddball=0.1),
}


@pytest.mark.parametrize("concentration", [0.3, 16, 900])
def test_von_mises_noise_follows_its_law(concentration):
    signal = cpenv.cannon(concentration).sample(100_000, 0)
    angles = np.angle(np.exp(1j * np.radians(signal.stimulus - signal.state)))
    assert stats.kstest(angles, stats.vonmises(concentration).cdf).pvalue > 1e-4


def test_oddballs_and_coin_flips_follow_their_laws():
    task = replace(cpenv.bird(), hazard=cpenv.ConstantHazard(0), jump=cpenv.UniformJump(30, 30), oddball=0.2)
    law = lambda x: 0.8 * stats.norm.cdf(x, 30, 4) + 0.2 * stats.uniform.cdf(x, 0, 100)  # noqa: E731
    assert stats.kstest(task.sample(100_000, 0).stimulus, law).pvalue > 1e-4
    flips = replace(cpenv.bernoulli(), jump=cpenv.UniformJump(0.3, 0.3)).sample(100_000, 0).stimulus
    assert_follows([(flips == 0).sum(), (flips == 1).sum()], [0.7, 0.3])


@pytest.mark.parametrize("circular", [False, True])
@pytest.mark.parametrize("jump", [cpenv.GaussianJump(2), cpenv.BimodalJump(3, 2.5)])
def test_jumps_wrap_or_are_renormalised(tiny, circular, jump):
    task = replace(tiny, screen=cpenv.Screen(0, 7, 7, circular), hazard=cpenv.ConstantHazard(1), jump=jump)
    pixel = task.screen.pixel(task.sample(100_000, 0).state)
    for start, expected in enumerate(oracle.jump_matrix(task)):
        assert_follows(np.bincount(pixel[1:][pixel[:-1] == start], minlength=7), expected)


def test_clicks_and_frames_go_the_short_way_round():
    signal = cpenv.Signal([355.0, 5.0, 0.0], [358.0] * 3, [0, 1, 2])
    env = gymnasium.make("Cannon-v0")
    env.reset(options={"signal": signal})
    assert [env.step(np.array([click]))[1] for click in (10.0, -370.0, 20.0)] == [1, 1, 0]
    framed = cpenv.RelativeFrame(cpenv.StimulusWindow(env, 2))
    framed.reset(options={"signal": signal})
    assert framed.step(np.zeros(1))[0] * 2.5 * CANNON.noise_sd == pytest.approx([0, 0, -10], abs=1e-4)
    with pytest.raises(ValueError, match="infinite"):
        env.step(np.array([np.inf]))


def test_a_circle_is_drawn_as_one():
    env = gymnasium.make("Cannon-v0", render_mode="rgb_array")
    env.reset(options={"signal": cpenv.Signal([90.0], [0.0], [0])})
    rows, columns = np.nonzero((env.render() == 255).all(axis=2))
    on_ring = np.abs(np.hypot(rows - 120, columns - 640) - 90) < 1
    assert np.ptp(rows[on_ring]) == np.ptp(columns[on_ring]) == 180
    assert (rows[~on_ring].mean(), columns[~on_ring].mean()) == pytest.approx((120, 730), abs=0.5)


def test_only_new_parts_need_version_2():
    assert cpenv.snowball("HD").to_dict() == cpenv.utils.files.read_json(FIXTURES / "v1" / "task.json")
    for name, task in NEWER.items():
        assert task.to_dict()["format_version"] == 2
        assert cpenv.Task.load(FIXTURES / "v2" / f"{name}.json") == cpenv.Task.from_dict(task.to_dict()) == task


@pytest.mark.parametrize(
    ("task", "change", "message"),
    [
        (cpenv.bird(), {"noise": cpenv.VonMisesNoise(8)}, "circular=True"),
        (cpenv.bird(), {"noise": cpenv.BernoulliNoise()}, "within 0 to 1"),
        (cpenv.bernoulli(), {"oddball": 0.1}, "0 or 1"),
        (CANNON, {"noise": cpenv.GaussianNoise(9, clipped=True)}, "no edge"),
        (CANNON, {"jump": cpenv.UniformJump(0, 90)}, "anywhere"),
        (CANNON, {"jump": cpenv.GaussianJump(1e9)}, "turns"),
    ],
)
def test_parts_that_do_not_fit_are_refused(task, change, message):
    with pytest.raises(ValueError, match=message):
        replace(task, **change)
