"""The reader tells kinds of column and of skipped row apart by type, so a user's own names cannot be taken for them."""

import pandas as pd
import pytest

from evaluation import read_trials
from evaluation.reading import columns

TWO_TRIALS = pd.DataFrame({"stimulus": [100, 110], "response": [100, 104]})


@pytest.mark.parametrize("name", ["set size", "kept going", "first", "gap", "source", "row", "self"])
def test_a_column_of_any_name_is_kept_as_it_is(name):
    source = TWO_TRIALS.copy()
    source[name] = [3, 4]
    table = read_trials(source, "helicopter", keep=[name])
    assert table[name].tolist() == [3, 4]
    pd.testing.assert_frame_equal(table.drop(columns=name), read_trials(TWO_TRIALS, "helicopter"))


def test_each_source_keeps_its_further_columns_in_the_order_of_its_trials():
    plain = TWO_TRIALS.assign(subject="a")
    ours = read_trials(TWO_TRIALS.assign(subject="b", skip=[0, 1]), ignore_responses={"skip": 1})
    table = read_trials([plain, ours[::-1]], keep=["source_row"])
    assert table["ignored"].tolist() == [False, False, False, True]
    assert table["source_row"].tolist() == [1, 2, 2, 1]


def test_only_a_filter_may_leave_a_source_without_trials():
    wanted = TWO_TRIALS.assign(subject="a")
    other = TWO_TRIALS.assign(subject="b")
    assert len(read_trials([wanted, other], where={"subject": "a"})) == 2
    with pytest.raises(ValueError, match=r"has no trials\. Skipped rows: .*without a stimulus"):
        read_trials([wanted, other.assign(stimulus=None)])


def test_no_name_is_recognised_for_two_roles():
    keys = []
    for role in columns.ROLES:
        keys += [columns.key(name) for name in (role.name, *role.usual_names)]
    assert len(keys) == len(set(keys))
