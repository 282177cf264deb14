"""A table's values as text, for a page or a terminal."""

import math

import pandas as pd

from agents.parameters import format_value


def readable(table: pd.DataFrame) -> pd.DataFrame:
    """The table as text, with each `_low` and `_high` pair folded into its estimate."""
    estimates = [column for column in table if f"{column}_low" in table]
    lows = [f"{column}_low" for column in estimates]
    highs = [f"{column}_high" for column in estimates]
    cells = table.drop(columns=lows + highs).map(_cell)
    for estimate, low, high in zip(estimates, lows, highs, strict=True):
        cells[estimate] = list(map(_with_interval, cells[estimate], table[low], table[high]))
    return cells


def _with_interval(estimate: str, low: float, high: float) -> str:
    """An interval that is unknown, or has no width, is left out."""
    if low < high:
        return f"{estimate} [{_cell(low)}, {_cell(high)}]"
    return estimate


def _cell(content: object) -> str:
    if content is None:
        return ""
    if isinstance(content, list):
        return format_value(content)
    if not isinstance(content, float):
        return str(content)
    if math.isnan(content):
        return ""
    if abs(content) >= 100 or content == 0:
        return f"{content:,.0f}"
    return f"{content:#.3g}"
