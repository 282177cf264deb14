"""From the text of an option to its value. Each public function is a callback for click."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import click

_COMPARISON = re.compile(r"(?P<column>.+?)(?P<sign>!=|<=|>=|==?|<|>)(?P<operand>.*)")
_EQUALS = ("=", "==")
_TAKE_SEVERAL_OPERANDS = (*_EQUALS, "!=")


class _RowTest(NamedTuple):
    column: str
    sign: str
    operand: str


def comma_separated(context: click.Context, option: click.Parameter, texts: tuple[str, ...]) -> list[str]:
    """The pieces of every use of the option."""
    return _pieces(texts)


def column_names(context: click.Context, option: click.Parameter, texts: tuple[str, ...]) -> dict[str, str]:
    """ROLE=NAME,... where an empty name switches the role off."""
    return _assignments(option, texts, may_be_empty=True)


def task_values(context: click.Context, option: click.Parameter, texts: tuple[str, ...]) -> dict[str, str]:
    """PART.NAME=VALUE,..."""
    return _assignments(option, texts, may_be_empty=False)


def row_filter(context: click.Context, option: click.Parameter, texts: tuple[str, ...]) -> dict[str, list[str]]:
    """As `read_trials` takes it: "id=a,b,age<40" gives {"id": ["a", "b"], "age": ["<40"]}."""
    wanted: dict[str, list[str]] = {}
    for text in texts:
        for test in _row_tests(text):
            sign = "" if test.sign in _EQUALS else test.sign
            wanted.setdefault(test.column, []).append(sign + test.operand)
    return wanted


def lapse(context: click.Context, option: click.Parameter, text: str) -> float | str:
    """A rate, or the word "fit"."""
    if text == "fit":
        return text
    try:
        return float(text)
    except ValueError:
        raise click.BadParameter("give a rate from 0 to 1, or 'fit'") from None


def _pieces(texts: tuple[str, ...]) -> list[str]:
    pieces = []
    for text in texts:
        pieces += text.split(",")
    return pieces


def _assignments(option: click.Parameter, texts: tuple[str, ...], may_be_empty: bool) -> dict[str, str]:
    assignments = {}
    for piece in _pieces(texts):
        left, equals, right = piece.partition("=")
        is_complete = left and equals and (right or may_be_empty)
        if not is_complete:
            raise click.BadParameter(f"write {option.metavar}")
        assignments[left] = right
    return assignments


def _row_tests(text: str) -> Iterator[_RowTest]:
    """After a comma comes another comparison, or another operand for the last."""
    test = None
    for piece in text.split(","):
        match = _COMPARISON.fullmatch(piece)
        if match:
            test = _RowTest(match["column"].strip(), match["sign"], match["operand"])
        elif test is not None and test.sign in _TAKE_SEVERAL_OPERANDS:
            test = test._replace(operand=piece)
        else:
            raise click.BadParameter("write COLUMN=VALUE, or with !=, <, >, <= or >=, such as practice=0")
        yield test
