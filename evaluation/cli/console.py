"""What commands print, and how they collect notes and warnings for their reports."""

import logging
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from logging.handlers import BufferingHandler
from typing import Any

import click
import pandas as pd

from evaluation.reading.trials import LOG, read_trials
from evaluation.report.page import readable
from evaluation.running.output import Output
from evaluation.tables import tasks


def show(table: pd.DataFrame) -> None:
    shown = readable(table)
    rows = [list(map(str, shown.columns)), *shown.to_numpy().tolist()]
    widths = [max(len(row[column]) for row in rows) for column in range(len(rows[0]))]
    click.echo()
    for first, *rest in rows:
        click.echo("  ".join([first.ljust(widths[0]), *map(str.rjust, rest, widths[1:])]))
    click.echo()


def conclude(output: Output, failures: Iterable[str] = ()) -> None:
    """Say where the report is. If a part of the work failed, name it and exit with 1."""
    click.echo(f"Report: {output.folder / 'report.html'}")
    if failures := list(failures):
        sys.exit("\n".join(f"Error: {failure}" for failure in failures))


def warn(message: str, messages: list[str]) -> None:
    """Print a warning if it is new, and add it to `messages`."""
    if message not in messages:
        messages.append(message)
        click.echo(f"Warning: {message}", err=True)


@contextmanager
def collecting(messages: list[str]) -> Iterator[None]:
    """Send Python's warnings to `warn`."""
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: warn(str(message), messages)
        yield


def read(options: dict[str, Any]) -> tuple[pd.DataFrame, tasks.Tasks, list[str]]:
    """Read the files of the `reading` options, and print how. Returns the trials, their tasks and those notes."""
    handler = BufferingHandler(sys.maxsize)
    LOG.addHandler(handler)
    LOG.setLevel(logging.INFO)
    try:
        keywords = {name: options[name] for name in ("columns", "response_timing", "encoding")}
        trials = read_trials(options["files"], options["task"], **keywords, **options["filters"])
    finally:
        LOG.removeHandler(handler)
    notes = [record.getMessage() for record in handler.buffer]
    click.echo("\n".join(notes))
    return trials, tasks.of_table(trials, None), notes
