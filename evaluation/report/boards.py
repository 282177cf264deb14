"""A leaderboard's columns and cells, which the terminal, the report and the README all show."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pandas as pd


class Cell(NamedTuple):
    text: str
    margin: str = ""
    interval: str = ""  # in full
    number: float | None = None  # by which it sorts; without one it sorts as text
    stands_out: bool = False


@dataclass(frozen=True)
class Column:
    """Shows the rows' value of this `name`, and its interval if they have NAME_low and NAME_high."""

    name: str
    heading: str
    group: str = ""  # a heading that it shares with its neighbours
    form: str | None = ".3f"  # None for text
    highest_first: bool = False  # when it is first sorted
    when_blank: str = ""  # the name of the value that then says why
    telling_text: str | None = None  # a cell with this text stands out

    @property
    def full_heading(self) -> str:
        return f"{self.group} {self.heading}".strip()

    def cell(self, row: Mapping[str, Any]) -> Cell:
        content = row.get(self.name)
        if content is None or pd.isna(content):
            reason = row.get(self.when_blank)
            return Cell(reason if isinstance(reason, str) else "")
        if self.form is None:
            return Cell(str(content), stands_out=content == self.telling_text)

        text = format(content, self.form)
        low = row.get(f"{self.name}_low", math.nan)
        high = row.get(f"{self.name}_high", math.nan)
        if math.isnan(low) or math.isnan(high):
            return Cell(text, number=content)
        margin = format(max(content - low, high - content), self.form)
        return Cell(text, margin, interval=f"{low:{self.form}} to {high:{self.form}}", number=content)


@dataclass(frozen=True)
class Board:
    """Both tables name each row in their column `agent`."""

    name: str  # of its LaTeX file
    columns: Sequence[Column]
    agents: pd.DataFrame
    on_top: pd.DataFrame = field(default_factory=pd.DataFrame)  # people and bounds, which are not ranked or sorted
    caption: str = ""
    notes: Sequence[str] = ()

    def groups(self) -> list[tuple[str, int]]:
        """Each heading above the columns, with how many it spans."""
        by_group = itertools.groupby(self.columns, key=lambda column: column.group)
        return [(group, len(list(columns))) for group, columns in by_group]

    def cells(self, rows: pd.DataFrame) -> list[list[Cell]]:
        """Of the `agents` or those `on_top`. Each row begins with its name."""
        return [[Cell(row["agent"]), *(column.cell(row) for column in self.columns)] for row in rows.to_dict("records")]

    def as_text(self, plus_or_minus: str = "+-") -> pd.DataFrame:
        """Those `on_top` come first. The sign is in ASCII by default, for any terminal."""
        rows = []
        for cells in [*self.cells(self.on_top), *self.cells(self.agents)]:
            rows.append([f"{cell.text} {plus_or_minus}{cell.margin}" if cell.margin else cell.text for cell in cells])
        return pd.DataFrame(rows, columns=["agent", *(column.full_heading for column in self.columns)])


def by_level(table: pd.DataFrame, by: str, names: Sequence[str]) -> pd.DataFrame:
    """A row for each agent, in their order, with a column "LEVEL NAME" for each name and each level of `by`.

    The bounds of those names come along.
    """
    wanted = [f"{name}{suffix}" for name in names for suffix in ("", "_low", "_high")]
    columns: dict[str, pd.Series] = {}
    for level, rows in table.set_index("agent").groupby(by, sort=False):
        columns |= {f"{level} {name}": rows[name] for name in wanted if name in rows}
    return pd.DataFrame(columns, index=pd.Index(table["agent"].unique(), name="agent")).reset_index()
