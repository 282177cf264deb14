"""A page of headings, text, tables and figures. All text is escaped."""

import base64
import io
import math
import re
from collections.abc import Iterable
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import pandas as pd
from matplotlib.figure import Figure

from agents.parameters import format_value
from evaluation.running.output import Output

_SCREEN_DPI, _IMAGE_DPI = 100, 130


class Picture(NamedTuple):
    """A figure that has been drawn, perhaps by a worker."""

    png: bytes
    pdf: bytes
    width: int  # on the screen


def picture(figure: Figure) -> Picture:
    buffer, vector = io.BytesIO(), io.BytesIO()
    figure.savefig(buffer, format="png", dpi=_IMAGE_DPI, pil_kwargs={"compress_level": 3})
    figure.set_layout_engine("none")  # the labels have just been measured
    figure.savefig(vector, format="pdf", metadata={"CreationDate": None})
    return Picture(buffer.getvalue(), vector.getvalue(), round(figure.get_figwidth() * _SCREEN_DPI))


class Page:
    def __init__(self, title: str) -> None:
        self._title = title
        self.vectors: dict[str, bytes] = {}  # each figure as a PDF, by a name that is safe for a file
        self._items: list[dict[str, Any]] = []

    def heading(self, text: str) -> None:
        self._items.append({"kind": "heading", "text": text, "number": len(self._items)})

    def text(self, text: str) -> None:
        self._items.append({"kind": "text", "text": text})

    def warnings(self, texts: Iterable[str]) -> None:
        self._items += [{"kind": "warning", "text": text} for text in texts]

    def table(self, table: pd.DataFrame, folded_under: str = "") -> None:
        if not table.empty:
            shown = readable(table)
            numeric = [pd.api.types.is_numeric_dtype(table[name]) for name in shown]
            columns = [str(name).replace("_", " ") for name in shown]
            rows = shown.to_numpy().tolist()
            self._items.append(
                {"kind": "table", "text": folded_under, "columns": columns, "rows": rows, "numeric": numeric}
            )

    def figure(self, figure: Figure | Picture, description: str) -> None:
        png, pdf, width = figure if isinstance(figure, Picture) else picture(figure)
        stem = re.sub(r"[^a-z0-9]+", "_", description.lower()).removeprefix("the_")[:80].strip("_")
        self.vectors[next(name for n in count(1) if (name := stem + f"_{n}" * (n > 1)) not in self.vectors)] = pdf
        self._items.append(
            {"kind": "figure", "text": description, "png": base64.b64encode(png).decode(), "width": width}
        )

    def account(self, notes: Iterable[str]) -> None:
        """A table of notes, each filed under the words before its colon."""
        rows = [note.split(": ", 1) if re.match(r"[^:]{1,45}: ", note) else ["", note] for note in notes]
        self.table(pd.DataFrame(rows, columns=["", "what was read and assumed"]))

    def save(self, output: Output, **facts: Any) -> None:
        output.finish(self.html(), self.vectors, **facts)

    def html(self) -> str:
        source = Path(__file__).with_name("page.html").read_text(encoding="utf-8")
        template = jinja2.Template(source, autoescape=True, trim_blocks=True)
        return template.render(title=self._title, items=self._items)


def readable(table: pd.DataFrame) -> pd.DataFrame:
    """The table as text, with each `_low` and `_high` pair folded into its estimate."""
    bounded = [name for name in table if f"{name}_low" in table]
    shown = table.drop(columns=[f"{name}_{end}" for name in bounded for end in ("low", "high")]).map(_cell)
    for name in bounded:
        bounds = zip(shown[name], table[f"{name}_low"], table[f"{name}_high"], strict=True)
        shown[name] = [f"{value} [{_cell(low)}, {_cell(high)}]" if low < high else value for value, low, high in bounds]
    return shown


def _cell(value: Any) -> str:
    if isinstance(value, list):
        return format_value(value)
    if not isinstance(value, float):
        return "" if value is None else str(value)
    if math.isnan(value):
        return ""
    return f"{value:,.0f}" if abs(value) >= 100 or value == 0 else f"{value:#.3g}"
