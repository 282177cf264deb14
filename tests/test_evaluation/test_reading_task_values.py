"""Tables of our own whose blocks have tasks of their own."""

import pytest

import evaluation
from evaluation import read_trials

PLAIN = evaluation.simulate(["DeltaRule"], None, 1, 1, 40, task="helicopter")


def test_a_task_that_changes_on_every_trial_is_blamed_on_its_column():
    flickering = PLAIN.assign(task_values=["reward.radius=4", "reward.radius=5"] * 20)
    with pytest.raises(ValueError, match="row 2: the column task_values changes from trial to trial"):
        read_trials(flickering)
