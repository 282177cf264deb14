"""What commands print, and how they collect notes and warnings for their reports."""

import hashlib
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click
import pandas as pd

from evaluation.reading import trials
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


def read(given: dict[str, Any]) -> tuple[pd.DataFrame, tasks.Tasks, dict[str, Any]]:
    """Read the files of the `reading` options, and print how. Returns the trials, their tasks and an account for
    run.json.
    """
    names = ("columns", "where", "response_timing", "encoding", "task_values", "ignore_responses", "missing")
    keep = list(dict.fromkeys([*given["keep"], *filter(None, [given["group"]])]))
    options = {name: given[name] for name in names} | {"exclude": {}, "keep": keep}
    reading = trials.read(given["files"], given["task"], options)
    click.echo("\n".join(reading.notes))
    inputs = [{"file": str(path), "sha256": _digest(path)} for path in reading.files]
    account = {
        "reading": reading.notes,
        "inputs": inputs,
        "reading_options": {"files": given["files"], "task": given["task"], "group": given["group"], **options},
    }
    return reading.trials, tasks.of_table(reading.trials, None), account


def grouping(given: dict[str, Any]) -> dict[str, str]:
    """A setting only if it was given, so that a folder of an earlier release is still known."""
    return {"group": given["group"]} if given["group"] else {}


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
