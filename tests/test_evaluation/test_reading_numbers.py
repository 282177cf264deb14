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


def sheet_file(tmp_path, **columns):
    path = tmp_path / "trials.csv"
    pd.DataFrame({"stimulus": "100", "response": "100"} | columns).to_csv(path, sep=";", index=False)
    return path


@pytest.mark.parametrize("mark", [",", "."])
@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("stimulus", {}),
        ("state", {}),
        ("rt", {"keep": ["rt"]}),
        ("rt", {"where": {"rt": "<1000"}, "keep": ["rt"]}),
        ("rt", {"exclude": {"rt": "<0"}}),
        ("rt", {"ignore_responses": {"rt": ">800"}}),
    ],
)
def test_a_mark_that_may_separate_thousands_is_warned_of_once(tmp_path, mark, name, options):
    path = sheet_file(tmp_path, **{name: [f"1{mark}200", "850", f"1{mark}430"]})
    with pytest.warns(UserWarning, match="could be|no row has") as caught:
        read_trials(path, **options)
    (message,) = [str(warning.message) for warning in caught if "could be" in str(warning.message)]
    assert f"row 2, column '{name}': '1{mark}200' is read as 1.2, but could be 1200" in message


def test_a_point_among_decimal_commas_is_warned_of(tmp_path):
    with pytest.warns(UserWarning, match="'1.200' is read as 1.2, but could be 1200"):
        read_trials(sheet_file(tmp_path, stimulus=["1.200", "1.431"], response=["99,5", "100"]))


@pytest.mark.parametrize(
    "columns",
    [
        {"stimulus": ["1,200", "0,850"]},
        {"stimulus": ["1,200", "1,430"], "rt": ["0,5", "1"]},
        {"stimulus": ["1.200", "1.430"]},
        {"stimulus": ["1.200", "850"], "rt": ["0.5", "1"]},
        {"stimulus": ["1.2", "850"], "unused": ["1,200", "850"]},
    ],
)
def test_a_plain_decimal_mark_gets_no_warning(tmp_path, columns):
    assert read_trials(sheet_file(tmp_path, **columns))["stimulus"][0] == 1.2


@pytest.mark.parametrize("cell", ["1,200.5", "1.200,5", "1 200", "1'200", "1,200,000"])
def test_a_bound_warns_of_grouped_digits_that_it_cannot_read(tmp_path, cell):
    with pytest.warns(UserWarning, match="never meets the filter rt>500"):
        read_trials(sheet_file(tmp_path, rt=[cell, "850"]), where={"rt": ">500"})
