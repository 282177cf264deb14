"""A task with some of its numbers changed, as by `--set noise.sd=25`."""

import functools
import math
from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any

import pandas as pd

from cpenv import Task, TaskMix
from cpenv.utils.limits import one_of

MAX_VARIANTS = 1000
_PARTS = ("screen", "hazard", "noise", "jump", "reward")
_WHOLE = ("screen.n_pixels", "hazard.min_gap")
_RADIUS = "reward.radius"


def split(values: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, str]]:
    """The changes to a number or flag, and those to a column."""
    parsed = {path.strip(): _parse(value) if isinstance(value, str) else value for path, value in values.items()}
    columns = {path: value for path, value in parsed.items() if isinstance(value, str)}
    if screen := [path for path in columns if path.startswith("screen.")]:
        raise ValueError(f"{screen[0]} must be a number: all trials share one screen")
    return {path: value for path, value in parsed.items() if path not in columns}, columns


def changed(task: Task, values: Mapping[str, Any]) -> Task:
    """A radius that was one noise sd, or half of one, stays so unless it is changed too."""
    if not values:
        return task
    if isinstance(task, TaskMix):
        raise ValueError("a mix has no single numbers to change: write it as a task file")
    paths = ["oddball", *(f"{name}.{own.name}" for name in _PARTS for own in fields(getattr(task, name)))]
    changes: dict[str, dict[str, Any]] = {}
    for path, value in values.items():
        part, _, name = one_of("number of this task", path, paths).partition(".")
        changes.setdefault(part, {})[name] = int(value) if path in _WHOLE and value == int(value) else value
    parts: dict[str, Any] = {
        part: own[""] if part == "oddball" else replace(getattr(task, part), **own) for part, own in changes.items()
    }
    new = replace(task, **parts)
    share = next((own for own in (0.5, 1.0) if math.isclose(task.reward.radius, own * task.noise_sd)), None)
    if share is None or _RADIUS in values or new.noise_sd == task.noise_sd:
        return new
    return replace(new, reward=replace(new.reward, radius=share * new.noise_sd))


def labels(columns: pd.DataFrame, radius: float | None) -> pd.Series:
    """For each trial, its changes as text. A `radius` that was set is repeated, or it would follow the noise."""
    columns = columns if radius is None else columns.assign(**{_RADIUS: radius})
    groups = columns.groupby(list(columns), sort=False)
    if groups.ngroups > MAX_VARIANTS:
        raise ValueError(f"{', '.join(columns)} would make {groups.ngroups:,} tasks, and the limit is {MAX_VARIANTS:,}")
    texts = [
        ", ".join(f"{path}={float(value)!r}".removesuffix(".0") for path, value in zip(columns, key, strict=True))
        for key, _ in groups
    ]
    return groups.ngroup().map(dict(enumerate(texts)))


@functools.lru_cache(maxsize=MAX_VARIANTS)
def labelled(task: Task, label: str) -> Task:
    return changed(task, {path: float(value) for path, _, value in (own.partition("=") for own in label.split(", "))})


def describe(task: Task) -> str:
    if isinstance(task, TaskMix):
        return f"a mix of {len(task.tasks)} tasks on {task.screen}"

    def text(part: Any) -> str:
        values = ((name, f"{value:.4g}" if isinstance(value, float) else value) for name, value in vars(part).items())
        shown = ", ".join(f"{name}={value}"[:60] for name, value in values if value is not None and value is not False)
        return f"{type(part).__name__}({shown})"

    return ", ".join(
        [*(text(getattr(task, name)) for name in _PARTS), *[f"oddball={task.oddball:g}"] * bool(task.oddball)]
    )


def _parse(text: str) -> Any:
    try:
        return float(text)
    except ValueError:
        return {"true": True, "false": False}.get(text.strip().lower(), text.strip())
