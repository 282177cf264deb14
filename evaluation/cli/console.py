"""What commands print. Slow imports are inside the functions, so that `--help` is quick."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING

import click

from evaluation.workflows.telling import Conclusion, Listener

if TYPE_CHECKING:
    import pandas as pd


def interject(line: str) -> None:
    """Print to stderr. A progress bar is wiped first, and drawn again below."""
    from tqdm import tqdm

    with tqdm.external_write_mode(file=sys.stderr):
        click.echo(line, err=True)


def warn(message: str) -> None:
    interject(f"Warning: {message}")


TERMINAL = Listener(on_note=click.echo, on_warning=warn, wants_progress_bars=True)


def conclude(conclusion: Conclusion) -> None:
    """Show the tables, and say where the report is. If a part of the work failed, name it and exit with 1."""
    for table in conclusion.tables_to_show:
        _show(table)
    point_to_report(conclusion.folder)
    if conclusion.failures:
        sys.exit("\n".join(f"Error: {failure}" for failure in conclusion.failures))


def point_to_report(folder: Path) -> None:
    click.echo(f"Report: {folder / 'report.html'}")


def _show(table: "pd.DataFrame") -> None:
    """The first column is aligned to the left, and the others to the right."""
    from evaluation.report.cells import readable

    cells = readable(table)
    header = [str(name) for name in cells.columns]
    rows = [header, *cells.to_numpy().tolist()]
    label_width, *widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    click.echo()
    for label, *others in rows:
        padded = [cell.rjust(width) for cell, width in zip(others, widths, strict=True)]
        click.echo("  ".join([label.ljust(label_width), *padded]))
    click.echo()
