"""Leaderboards as LaTeX tables, in which every name stays text."""

import re
from collections.abc import Iterable

from cpenv.utils import files
from evaluation.report.boards import Board, Cell
from evaluation.running.output import Output

_ESCAPES = {
    **{character: "\\" + character for character in "#$%&_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    # The default font has other glyphs in these places.
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\textasciigrave{}",
    # The command that ends a row would take these for its options.
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
}
_WOULD_JOIN = re.compile(r"([-',])(?=\1)")  # two of these make one glyph
_PLUS_OR_MINUS = r"$\pm$"
_AT_MOST_THE_LINE = r"\ifdim\width>\linewidth\linewidth\else\width\fi"


def write_tables(boards: Iterable[Board], output: Output) -> None:
    """Each as NAME.tex."""
    for board in boards:
        files.write_text(output.path(f"{board.name}.tex"), as_latex(board))


def as_latex(board: Board) -> str:
    alignment = "l" + "".join("l" if column.form is None else "r" for column in board.columns)
    headings = ["agent", *(escaped(column.heading) for column in board.columns)]
    sections = [[*_group_lines(board), _line(headings)]]
    for rows in (board.on_top, board.agents):
        if not rows.empty:
            sections.append([_row(cells) for cells in board.cells(rows)])
    body = "\n\\midrule\n".join("\n".join(section) for section in sections)
    caption = escaped(" ".join([board.caption, *board.notes]))
    if _PLUS_OR_MINUS in body:
        caption += rf" {_PLUS_OR_MINUS} is the longer arm of the 95\% interval."
    lines = [
        r"% Needs \usepackage{booktabs, graphicx}.",
        r"\begin{table}",
        r"\centering",
        rf"\caption{{{caption}}}",
        r"\smallskip",
        rf"\resizebox{{{_AT_MOST_THE_LINE}}}{{!}}{{%",
        rf"\begin{{tabular}}{{{alignment}}}",
        r"\toprule",
        body,
        r"\bottomrule",
        r"\end{tabular}}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"


def escaped(text: str) -> str:
    """Line breaks and other control characters become spaces."""
    printable = (character if character.isprintable() else " " for character in text)
    safe = "".join(_ESCAPES.get(character, character) for character in printable)
    return _WOULD_JOIN.sub(r"\1{}", safe)


def _group_lines(board: Board) -> list[str]:
    """The headings that neighbouring columns share, and a rule below each."""
    cells = [""]
    rules = []
    n_before = 1
    for group, n_columns in board.groups():
        cells.append(rf"\multicolumn{{{n_columns}}}{{c}}{{{escaped(group)}}}")
        if group:
            rules.append(rf"\cmidrule(lr){{{n_before + 1}-{n_before + n_columns}}}")
        n_before += n_columns
    return [_line(cells), " ".join(rules)] if rules else []


def _row(cells: list[Cell]) -> str:
    name, *others = cells
    return _line([escaped(name.text), *(_cell(cell) for cell in others)])


def _cell(cell: Cell) -> str:
    text = escaped(cell.text)
    if cell.number is not None and cell.text.startswith("-"):
        text = "$-$" + escaped(cell.text.removeprefix("-"))
    return f"{text} {_PLUS_OR_MINUS} {escaped(cell.margin)}" if cell.margin else text


def _line(cells: list[str]) -> str:
    return " & ".join(cells) + r" \\"
