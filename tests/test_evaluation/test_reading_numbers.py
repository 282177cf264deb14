"""A cell's number is the one that was meant, or the user is told of the doubt."""

import pandas as pd
import pytest

from evaluation import read_trials

pytestmark = pytest.mark.filterwarnings("error")


def with_ids(ids, subject="a"):
    return pd.DataFrame({"subject": subject, "stimulus": 100, "response": 100, "code": ids})


@pytest.mark.parametrize(
    ("ids", "expected"),
    [
        (["12345678901234567891", "7"], ["12345678901234567891", "7"]),
        (["9007199254740993", "7"], [9007199254740993, 7]),
        ([9007199254740993, 7], [9007199254740993, 7]),
        (["9007199254740993", ""], ["9007199254740993"]),
        ([1e20, 7.0], [1e20, 7.0]),
        (["1e20", "7"], [1e20, 7.0]),
    ],
)
def test_a_long_id_keeps_every_digit(ids, expected):
    assert read_trials(with_ids(ids), keep=["code"])["code"].dropna().tolist() == expected


@pytest.mark.parametrize(
    ("other", "expected"),
    [
        ("7", [9007199254740993, 7]),
        ("", ["9007199254740993"]),
        ("12345678901234567891", ["9007199254740993", "12345678901234567891"]),
    ],
)
def test_a_long_id_keeps_every_digit_beside_another_source(other, expected):
    sources = [with_ids(["9007199254740993"]), with_ids([other], subject="b")]
    assert read_trials(sources, keep=["code"])["code"].dropna().tolist() == expected
