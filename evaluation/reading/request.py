"""What a user has said about their files."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from evaluation.reading.filters import Filter, Matcher


@dataclass(frozen=True)
class Request:
    """The arguments of `read_trials`."""

    columns: Mapping[str, str]
    where: Filter
    exclude: Filter
    ignore_responses: Filter
    missing: Sequence[Any]
    keep: Sequence[str]
    task_columns: Mapping[str, str]  # the column that gives each of the task's numbers
    encoding: str | None
    matcher: Matcher = field(default_factory=Matcher)
