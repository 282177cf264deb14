"""A page of headings, text, tables and figures. All text is escaped."""

from __future__ import annotations

import base64
import io
import re
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import jinja2
import numpy as np
import pandas as pd
from PIL import Image

from evaluation.reading.notes import Note
from evaluation.report.boards import Board, Cell, Column
from evaluation.report.cells import readable
from evaluation.running.output import Output

if TYPE_CHECKING:  # a page of tables need not wait for it
    from matplotlib.figure import Figure

_SCREEN_DPI = 100
_IMAGE_DPI = 150
_N_COLOURS = 96  # a palette makes the page a third of the size
_NEARLY_WHITE = 250
_LONGEST_FILE_NAME = 80
_HOW_TO_READ_A_BOARD = "± is the longer arm of the 95% interval. Click a heading to sort."


class Picture(NamedTuple):
    """A figure that has been drawn, perhaps by a worker."""

    png: bytes
    pdf: bytes
    width: int  # on the screen


Pictures: TypeAlias = dict[str, Picture]  # by each one's description


def picture(figure: Figure) -> Picture:
    png = _as_png(figure)
    figure.set_layout_engine("none")  # the labels have just been measured
    pdf = io.BytesIO()
    figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    return Picture(png, pdf.getvalue(), width=round(figure.get_figwidth() * _SCREEN_DPI))


def _as_png(figure: Figure) -> bytes:
    pixels = io.BytesIO()
    figure.savefig(pixels, format="tiff", dpi=_IMAGE_DPI)  # which is not compressed
    image = Image.open(pixels).convert("RGB").quantize(_N_COLOURS, method=Image.Quantize.FASTOCTREE)
    palette = np.reshape(image.getpalette() or [], (-1, 3))
    palette[(palette >= _NEARLY_WHITE).all(axis=1)] = 255  # the background was averaged with the palest marks
    image.putpalette(palette.ravel().tolist())
    png = io.BytesIO()
    image.save(png, format="png")
    return png.getvalue()


# The parts of a page. Each names the macro of page.html that shows it.


@dataclass(frozen=True)
class _Heading:
    macro = "heading"
    text: str
    anchor: int


@dataclass(frozen=True)
class _Subheading:
    macro = "subheading"
    text: str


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


@dataclass(frozen=True)
class _Board:
    macro = "board"
    groups: list[tuple[str, int]]  # each heading above the columns, with how many it spans
    columns: list[Column]
    on_top: list[list[Cell]]
    agents: list[list[Cell]]


@dataclass(frozen=True)
class _Image:
    macro = "image"
    description: str
    base64_png: str
    width: int


@dataclass(frozen=True)
class _Tiles:
    macro = "tiles"
    images: list[_Image]


@dataclass(frozen=True)
class _Fold:
    macro = "fold"
    summary: str
    parts: list[_Part]


_Part: TypeAlias = _Heading | _Subheading | _Paragraph | _Table | _Board | _Image | _Tiles | _Fold


class Page:
    """A report, whose parts are shown in the order in which they are added."""

    def __init__(self, title: str) -> None:
        self._title = title
        self._parts: list[_Part] = []
        self._pdfs: dict[str, bytes] = {}  # each figure, by a name that is safe for a file

    def heading(self, text: str) -> None:
        self._parts.append(_Heading(text, anchor=len(self._parts)))

    def subheading(self, text: str) -> None:
        self._parts.append(_Subheading(text))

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
        )
        with self._folded_if(folded_under):
            self._parts.append(part)

    def board(self, board: Board) -> None:
        """Add a leaderboard that the reader can sort, with its caption and notes below it."""
        on_top, agents = board.cells(board.on_top), board.cells(board.agents)
        self._parts.append(_Board(board.groups(), list(board.columns), on_top, agents))
        self._parts.append(_Paragraph(f"{board.caption} {_HOW_TO_READ_A_BOARD}".strip(), css_class="caption"))
        for note in board.notes:
            self._parts.append(_Paragraph(note, css_class="caption"))

    def figure(self, figure: Figure | Picture, description: str) -> None:
        """Add a figure. The `description` is its alternative text, and names its PDF."""
        drawn = figure if isinstance(figure, Picture) else picture(figure)
        self._parts.append(self._image(drawn, description))

    def tiles(self, pictures: Pictures, folded_under: str = "", caption: str = "") -> None:
        """Add figures, by their descriptions, as many to a row as the screen has room for. With none, add nothing."""
        if not pictures:
            return
        with self._folded_if(folded_under):
            if caption:
                self.text(caption)
            self._parts.append(_Tiles([self._image(drawn, description) for description, drawn in pictures.items()]))

    @contextmanager
    def folded(self, summary: str) -> Iterator[None]:
        """What is added within the block shows only once the reader has clicked these words."""
        outer_parts = self._parts
        self._parts = []
        yield
        self._parts = [*outer_parts, _Fold(summary, self._parts)]

    def account(self, notes: Iterable[Note]) -> None:
        """Add a table of notes, each beside its topic."""
        rows = [(note.topic, note.text) for note in notes]
        self.table(pd.DataFrame(rows, columns=["", "what was read and assumed"]))

    def save(self, output: Output, **facts: Any) -> None:
        """Write the page and its PDFs, and finish the run, whose record gains the `facts`."""
        output.finish(self.html(), self._pdfs, **facts)

    def html(self) -> str:
        folder = jinja2.FileSystemLoader(Path(__file__).parent)
        template = jinja2.Environment(loader=folder, autoescape=True, trim_blocks=True).get_template("page.html")
        headings = [part for part in self._parts if isinstance(part, _Heading)]
        has_board = any(isinstance(part, _Board) for part in self._parts)
        return template.render(title=self._title, headings=headings, parts=self._parts, is_sortable=has_board)

    def _folded_if(self, summary: str) -> AbstractContextManager[None]:
        return self.folded(summary) if summary else nullcontext()

    def _image(self, drawn: Picture, description: str) -> _Image:
        """Its PDF is kept, to be saved with the page."""
        self._pdfs[self._unused_file_name(description)] = drawn.pdf
        return _Image(description, base64.b64encode(drawn.png).decode(), drawn.width)

    def _unused_file_name(self, description: str) -> str:
        words = re.sub(r"[^a-z0-9]+", "_", description.lower()).removeprefix("the_")
        stem = words[:_LONGEST_FILE_NAME].strip("_")
        name = stem
        number = 1
        while name in self._pdfs:
            number += 1
            name = f"{stem}_{number}"
        return name
