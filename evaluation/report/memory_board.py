"""The leaderboard of the stimuli that each agent's memory is worth."""

import math

import pandas as pd

from evaluation.benchmark.memory import MemoryTables
from evaluation.report.boards import Board, Column, by_level
from evaluation.tables.tracks import STIMULI_ONLY

_CAPTION = (
    f"{STIMULI_ONLY.title}: the stimuli that their memory is worth, with the 95% interval. That is the window at "
    f"which the exact filter on the last stimuli alone earns the same share of the reward of {STIMULI_ONLY.ceiling}."
)


def memory_board(tables: MemoryTables, ranked: list[str]) -> Board:
    longest_window = tables.windows.groupby("condition")["window"].max()
    rows = tables.memory.sort_values("agent", key=lambda agents: agents.map(ranked.index), kind="stable")
    texts = [_worth_text(row, longest_window.get(row["condition"], 0)) for _, row in rows.iterrows()]
    columns = [Column(f"{condition} worth", condition, form=None) for condition in rows["condition"].unique()]
    return Board("memory", columns, by_level(rows.assign(worth=texts), "condition", ["worth"]), caption=_CAPTION)


def _worth_text(row: pd.Series, longest_window: int) -> str:
    """The interval is far from symmetric, so both its ends are shown."""
    estimate, low, high = (_stimuli(row[f"stimuli_worth{end}"], longest_window) for end in ("", "_low", "_high"))
    return estimate if low == high else f"{estimate} ({low} to {high})"


def _stimuli(worth: float, longest_window: int) -> str:
    if math.isnan(worth):
        return ""
    if worth >= longest_window:
        return f">={longest_window}"
    if worth < 1:
        return "<1"
    return f"{worth:.1f}" if worth < 10 else f"{worth:.0f}"
