import gymnasium
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cpenv

UNIT = 2.5 * 20 / 6**0.5
FRAMES = st.fixed_dictionaries(
    {"origin": st.sampled_from(["stimulus", "click"]), "mirror": st.booleans(), "summaries": st.booleans()}
)


def wrapped(frame, **options):
    return cpenv.RelativeFrame(cpenv.StimulusWindow(gymnasium.make("Snowball-HD-v0", **options), 3), **frame)


def test_the_frame_by_hand():
    env = wrapped({"mirror": True, "summaries": True})
    env.reset(options={"signal": cpenv.Signal([100.0, 90.0, 116.0], [100.0, 100.0, 106.0], [0, 1, 0])})
    env.step(np.zeros(1))
    observation = env.step(np.zeros(1))[0]
    assert observation[0] == pytest.approx(34 / 170)
    np.testing.assert_allclose(observation[1:] * UNIT, [0, 26, 16, 0, 13, 14, 0, 0, 0, 0, 26, 26], atol=1e-4)
    assert env.step(np.array([10 / UNIT]))[1] == 1  # mirrored, so this clicks at 106


def test_the_origin_can_be_the_last_click():
    env = wrapped({"origin": "click"})
    env.reset(options={"signal": cpenv.Signal([100.0, 160.0], [100.0, 150.0], [0, 0])})
    assert env.step(np.array([50 / (3 * UNIT)]))[0][1:] * UNIT == pytest.approx([10, -50, -50], abs=1e-4)


@given(FRAMES, st.sampled_from(["NextStep", "SameStep"]))
def test_vector_wrappers_equal_scalar_ones(frame, mode):
    native = cpenv.VectorStimulusWindow(gymnasium.make_vec("Snowball-HD-v0", 3, n_trials=6, autoreset_mode=mode), 3)
    native = cpenv.VectorRelativeFrame(native, **frame)
    scalar = gymnasium.vector.SyncVectorEnv([lambda: wrapped(frame, n_trials=6)] * 3, autoreset_mode=mode)
    np.testing.assert_equal(native.reset(seed=2), scalar.reset(seed=2))
    for actions in np.random.default_rng(0).uniform(-1, 1, (20, 3, 1)).astype(np.float32):
        ours, theirs = native.step(actions), scalar.step(actions)
        np.testing.assert_equal(*(list(step[4].pop("final_obs", ())) for step in (ours, theirs)))
        np.testing.assert_equal(ours, theirs)
        assert ours[0] in native.observation_space


@given(FRAMES)
def test_observations_do_not_depend_on_the_hidden_state(frame):
    true = cpenv.snowball("HD").sample(20, 0)
    seen = []
    for signal in (true, cpenv.Signal(true.stimulus, 300 - true.state, true.run_length[::-1])):
        env = wrapped(frame, reveal_state=True)
        seen.append([env.reset(options={"signal": signal})[0], *(env.step(np.full(1, 0.1))[0] for _ in range(20))])
    np.testing.assert_array_equal(*seen)


@given(FRAMES)
def test_autoreset_may_go_inside_or_outside(frame):
    inside = gymnasium.wrappers.Autoreset(gymnasium.make("Snowball-HD-v0", n_trials=4))
    envs = (
        cpenv.RelativeFrame(cpenv.StimulusWindow(inside, 3), **frame),
        gymnasium.wrappers.Autoreset(wrapped(frame, n_trials=4)),
    )
    np.testing.assert_equal(*([env.reset(seed=0), *(env.step(np.full(1, 0.1)) for _ in range(12))] for env in envs))


@pytest.mark.parametrize(
    "wrap",
    [
        lambda env: gymnasium.wrappers.FlattenObservation(gymnasium.wrappers.FrameStackObservation(env, 16)),
        lambda env: gymnasium.wrappers.RescaleAction(env, np.float32(-1), np.float32(1)),
        lambda env: gymnasium.wrappers.TransformObservation(env, lambda x: x / 2, None),
        lambda env: cpenv.StimulusWindow(gymnasium.wrappers.NormalizeObservation(env)),
        lambda env: gymnasium.wrappers.StickyAction(env, 0.5),
        cpenv.RelativeFrame,
    ],
)
def test_a_frame_refuses_what_is_no_longer_the_stimulus_or_the_click(wrap):
    with pytest.raises(ValueError, match="changes the observations or actions"):
        cpenv.RelativeFrame(wrap(gymnasium.make("Snowball-HD-v0")))


def test_a_vector_frame_refuses_the_same():
    envs = gymnasium.wrappers.vector.NormalizeObservation(gymnasium.make_vec("Snowball-HD-v0", 2))
    with pytest.raises(ValueError, match="NormalizeObservation changes"):
        cpenv.VectorRelativeFrame(envs)


def test_the_manuals_line_makes_time_aware_observation_work():
    env = gymnasium.wrappers.TimeAwareObservation(
        gymnasium.make("Snowball-HD-v0", n_trials=1200, max_episode_steps=1200)
    )
    env.reset(seed=0)
    steps = [env.step(np.zeros(1)) for _ in range(1200)]
    assert [step[0][1] for step in steps if step[3]] == [1200]
