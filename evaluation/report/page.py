"""A page of headings, text, tables and figures. All text is escaped."""

import base64
import io
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import pandas as pd
from matplotlib.figure import Figure

from evaluation.reading.notes import Note
from evaluation.report.cells import readable
from evaluation.running.output import Output

_SCREEN_DPI = 100
_IMAGE_DPI = 130
_LONGEST_FILE_NAME = 80


class Picture(NamedTuple):
    """A figure that has been drawn, perhaps by a worker."""

    png: bytes
    pdf: bytes
    width: int  # on the screen


def picture(figure: Figure) -> Picture:
    png = io.BytesIO()
    figure.savefig(png, format="png", dpi=_IMAGE_DPI, pil_kwargs={"compress_level": 3})
    figure.set_layout_engine("none")  # the labels have just been measured
    pdf = io.BytesIO()
    figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    return Picture(png.getvalue(), pdf.getvalue(), width=round(figure.get_figwidth() * _SCREEN_DPI))


# The parts of a page. Each names the macro of page.html that shows it.


@dataclass(frozen=True)
class _Heading:
    macro = "heading"
    text: str
    anchor: int


@dataclass(frozen=True)
class _Paragraph:
    macro = "paragraph"
    text: str
    css_class: str


@dataclass(frozen=True)
class _Table:
    macro = "table"
    columns: list[str]
    is_numeric: list[bool]  # for each column
    rows: list[list[str]]
    folded_under: str


@dataclass(frozen=True)
class _Image:
    macro = "image"
    description: str
    base64_png: str
    width: int


class Page:
    """A report, whose parts are shown in the order in which they are added."""

    def __init__(self, title: str) -> None:
        self._title = title
        self._parts: list[_Heading | _Paragraph | _Table | _Image] = []
        self._pdfs: dict[str, bytes] = {}  # each figure, by a name that is safe for a file

    def heading(self, text: str) -> None:
        self._parts.append(_Heading(text, anchor=len(self._parts)))

    def text(self, text: str) -> None:
        self._parts.append(_Paragraph(text, css_class="text"))

    def warnings(self, texts: Iterable[str]) -> None:
        for text in texts:
            self._parts.append(_Paragraph(text, css_class="warning"))

    def table(self, table: pd.DataFrame, folded_under: str = "") -> None:
        """Add a table, unless it is empty. With `folded_under`, only those words show until they are clicked."""
        if table.empty:
            return
        cells = readable(table)
        part = _Table(
            columns=[str(column).replace("_", " ") for column in cells],
            is_numeric=[pd.api.types.is_numeric_dtype(table[column]) for column in cells],
            rows=cells.to_numpy().tolist(),
            folded_under=folded_under,
        )
        self._parts.append(part)

    def figure(self, figure: Figure | Picture, description: str) -> None:
        """Add a figure. The `description` is its alternative text, and names its PDF."""
        drawn = figure if isinstance(figure, Picture) else picture(figure)
        self._pdfs[self._unused_file_name(description)] = drawn.pdf
        self._parts.append(_Image(description, base64.b64encode(drawn.png).decode(), drawn.width))

    def account(self, notes: Iterable[Note]) -> None:
        """Add a table of notes, each beside its topic."""
        rows = [(note.topic, note.text) for note in notes]
        self.table(pd.DataFrame(rows, columns=["", "what was read and assumed"]))

    def save(self, output: Output, **facts: Any) -> None:
        """Write the page and its PDFs, and finish the run, whose record gains the `facts`."""
        output.finish(self.html(), self._pdfs, **facts)

    def html(self) -> str:
        source = Path(__file__).with_name("page.html").read_text(encoding="utf-8")
        template = jinja2.Template(source, autoescape=True, trim_blocks=True)
        headings = [part for part in self._parts if isinstance(part, _Heading)]
        return template.render(title=self._title, headings=headings, parts=self._parts)

    def _unused_file_name(self, description: str) -> str:
        words = re.sub(r"[^a-z0-9]+", "_", description.lower()).removeprefix("the_")
        stem = words[:_LONGEST_FILE_NAME].strip("_")
        name = stem
        number = 1
        while name in self._pdfs:
            number += 1
            name = f"{stem}_{number}"
        return name
