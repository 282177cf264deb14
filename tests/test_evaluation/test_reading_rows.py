"""Rows that are no trials, and trials that have no row."""

import pandas as pd
import pytest

from evaluation import read_trials

pytestmark = pytest.mark.filterwarnings("error")


def labelled(labels, stimuli, column="subject"):
    return pd.DataFrame({column: labels, "stimulus": stimuli, "response": stimuli})


@pytest.mark.parametrize("task", [None, "helicopter"])
@pytest.mark.parametrize("column", ["subject", "condition", "remark", ""])
def test_totals_and_means_that_add_up_are_skipped(column, task):
    sheet = labelled(["a", "a", "a", "Total", "MEAN:"], [100, 110, 150, 360, 120], column)
    pd.testing.assert_frame_equal(read_trials(sheet, task), read_trials(sheet[:3], task))


def test_subtotals_are_skipped():
    sheet = labelled(["a", "a", "a Total", "b", "b", "b Total", "Grand Total"], [1, 2, 3, 10, 20, 30, 33])
    assert read_trials(sheet)["stimulus"].tolist() == [1, 2, 10, 20]


def test_a_summary_that_does_not_add_up_is_warned_of_with_a_remedy_that_works():
    sheet = labelled(["a", "a", "a", "Median"], [100, 110, 150, 110])
    with pytest.warns(UserWarning, match='row 4: .Median. seems to mark a summary.*--where "subject!=Median"'):
        assert len(read_trials(sheet)) == 4
    assert len(read_trials(sheet, where={"subject": "!=Median"})) == 3


@pytest.mark.parametrize(
    ("column", "labels"), [("subject", ["a", "a", "SD", "SD"]), ("condition", ["mean", "total", "mean", "total"])]
)
def test_trials_may_have_such_labels(column, labels):
    assert len(read_trials(labelled(labels, [100] * 4, column))) == 4


@pytest.mark.parametrize(
    ("trial", "state", "expected"),
    [
        ([1, 2, 9, 10, 11], [5, 5, 5, 5, 7], [0, 1, None, None, 0]),
        ([1, 2, 9, 10, 11], [5, 5, 6, 7, 7], [0, 1, 0, 0, 1]),
        ([1, 2, 3, 4, 5], [5, None, 5, 5, 7], [0, None, 2, 3, 0]),
    ],
)
@pytest.mark.filterwarnings("ignore:the trial numbers skip")
def test_a_run_length_that_the_state_cannot_show_is_unknown(trial, state, expected):
    table = read_trials(pd.DataFrame({"trial": trial, "state": state, "stimulus": 100, "response": 100}))
    pd.testing.assert_series_equal(table["run_length"], pd.Series(expected, name="run_length"))
    pd.testing.assert_frame_equal(read_trials(table), table)


def test_run_lengths_that_a_file_gives_stand_across_a_gap():
    sheet = pd.DataFrame({"trial": [1, 2, 9], "run_length": [0, 1, 8], "state": 5, "stimulus": 100, "response": 100})
    assert read_trials(sheet)["run_length"].tolist() == [0, 1, 8]
