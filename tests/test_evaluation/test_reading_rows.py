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
