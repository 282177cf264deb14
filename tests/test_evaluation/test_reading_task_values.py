"""Tables of our own whose blocks have tasks of their own."""

import pandas as pd
import pytest

import evaluation
from evaluation import read_trials

PLAIN = evaluation.simulate(["DeltaRule"], None, 1, 1, 40, task="helicopter")
VARIED = PLAIN.assign(subject=1, task_values="reward.radius=1")


def test_a_task_that_changes_on_every_trial_is_blamed_on_its_column():
    flickering = PLAIN.assign(task_values=["reward.radius=4", "reward.radius=5"] * 20)
    with pytest.raises(ValueError, match="row 2: the column task_values changes from trial to trial"):
        read_trials(flickering)


def test_a_table_without_task_values_keeps_its_conditions_task(tmp_path):
    together = read_trials([PLAIN, VARIED])
    apart = pd.concat([read_trials(PLAIN), read_trials(VARIED)])
    assert together["task_values"].tolist() == [""] * 40 + ["reward.radius=1"] * 40
    assert together["reward"].tolist() == apart["reward"].tolist()
    assert together["reward"][:40].sum() > together["reward"][40:].sum()

    together.to_csv(tmp_path / "together.csv")
    pd.testing.assert_frame_equal(read_trials(tmp_path / "together.csv", "helicopter"), together)


def test_tables_that_a_user_joined_are_scored_each_by_its_task():
    model = "DeltaRule(0.4)+NoisyMax(3)"
    joined = pd.concat([PLAIN, VARIED], ignore_index=True)
    apart = evaluation.log_likelihood(PLAIN, model) + evaluation.log_likelihood(VARIED, model)
    assert evaluation.log_likelihood(joined, model) == pytest.approx(apart)


@pytest.mark.filterwarnings("error")
def test_tables_that_remember_different_tasks_for_one_condition_are_warned_of():
    other = read_trials(PLAIN.assign(subject=1), task_values={"reward.radius": 1})
    with pytest.warns(UserWarning, match="remembers another task for the condition 'all'"):
        read_trials([PLAIN, other])
    read_trials([PLAIN, other], "helicopter")
    read_trials([PLAIN, VARIED])
