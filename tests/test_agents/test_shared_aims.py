"""Subjects who share a block's aims must click just as they would alone."""

import numpy as np
import pytest

import agents
import cpenv
from agents.engine import shared_aims


@pytest.mark.parametrize("task", [cpenv.snowball("HD"), cpenv.cannon(16)], ids=["line", "circle"])
@pytest.mark.parametrize(
    ("spec", "shares"),
    [
        ("OptimalInference+Sampling", True),
        ("OptimalInference+NoisySampling", True),
        ("DeltaRule+NoisyMax(5)", True),
        ("Random", False),
        ("DeltaRule+AnchoredMax", False),
        ("DeltaRule+NoisyMax+FixedRepeat", False),
        ("ParticleFilter+NoisyMax", False),
    ],
)
def test_many_subjects_click_as_each_would_alone(task, spec, shares, monkeypatch):
    first, second = (task.sample(n_trials, seed).stimulus for seed, n_trials in enumerate([60, 25]))
    blocks = [first, second, first, second, first]
    one_by_one = agents.make(spec, task)
    alone = [one_by_one.respond(block, seed) for seed, block in enumerate(blocks)]

    rooms = []
    room_for_aims = shared_aims.room_for_aims
    monkeypatch.setattr(shared_aims, "room_for_aims", lambda *sizes: rooms.append(sizes) or room_for_aims(*sizes))
    agent = agents.make(spec, task)
    together = agent.respond_many(blocks, range(len(blocks)))
    assert len(rooms) == (2 if shares else 0)
    for clicks, expected in zip(together, alone, strict=True):
        np.testing.assert_array_equal(clicks, expected)
    np.testing.assert_array_equal(agent.belief, one_by_one.belief)
    assert (together[0] != together[2]).any()
