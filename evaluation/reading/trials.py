"""`read_trials`: from one or many sources to one trial table."""

import logging
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from cpenv.utils.files import PathLike
from cpenv.utils.limits import one_of
from evaluation.reading import blocks, checks, contradictions, roles
from evaluation.reading.columns import check_mapping
from evaluation.reading.request import Request
from evaluation.reading.sources import Sources
from evaluation.tables import table, tasks, variants
from evaluation.tables.columns import IGNORED, INTERLEAVED, RESERVED, SEED, TASK_VALUES
from evaluation.tables.group import reward_of

LOG = logging.getLogger("evaluation.reading")
Source: TypeAlias = PathLike | pd.DataFrame


@dataclass(frozen=True)
class Reading:
    trials: pd.DataFrame
    files: list[Path]
    notes: list[str]


def read_trials(
    source: Source | Iterable[Source],
    task: tasks.TaskLike | None = None,
    *,
    columns: Mapping[str, str | None] | None = None,
    where: Mapping[str, Any] | None = None,
    exclude: Mapping[str, Any] | None = None,
    response_timing: str = "after",
    encoding: str | None = None,
    task_values: Mapping[str, float | str] | None = None,
    ignore_responses: Mapping[str, Any] | None = None,
    missing: Sequence[Any] = (),
    keep: Sequence[str] = (),
) -> pd.DataFrame:
    """Read people's trials as one trial table. How they were read goes to the logger "evaluation.reading".

    Args:
        source: CSV, TSV, xlsx, Parquet, MATLAB or JSON files, folders or patterns of them, or data frames.
        task: With one, the data are checked against it and rewards are computed.
        columns: The files' name for each role, such as {"stimulus": "dot"}, where it is not recognised.
            An empty name switches a role off.
        where: Keep the rows whose column has this value, or one of a list, or meets bounds such as "<2".
        exclude: Drop such rows.
        response_timing: Whether a response was made "after" or "before" the stimulus of its row.
        encoding: Of text files that are neither UTF-8 nor UTF-16.
        task_values: Changes to the task, each to a number or a column, such as {"noise.sd": "sigma"}.
        ignore_responses: As `where`. These rows' responses are neither scored nor measured, but the trials stay.
        missing: Codes that stand for a missed response.
        keep: Further columns to carry into the table. "source_file" and "source_row" say where a trial came from.

    >>> frame = pd.DataFrame({"dot": [100, 110], "click": [100, 104]})
    >>> read_trials(frame, columns={"stimulus": "dot"})[["trial", "stimulus", "response"]]
       trial  stimulus  response
    0      0     100.0     100.0
    1      1     110.0     104.0
    """
    options = {
        "columns": columns,
        "where": where,
        "exclude": exclude,
        "response_timing": response_timing,
        "encoding": encoding,
    }
    more = {"task_values": task_values, "ignore_responses": ignore_responses, "missing": missing, "keep": keep}
    reading = read(source, task, options | more)
    for note in reading.notes:
        LOG.info(note)
    return reading.trials


def read(source: Any, task: tasks.TaskLike | None, options: Mapping[str, Any]) -> Reading:
    """`read_trials`, with an account of how it went."""
    timing = one_of("response_timing", options["response_timing"], ["after", "before"])
    numbers, task_columns = variants.split(options["task_values"] or {})
    request = Request(
        check_mapping(options["columns"]),
        where=options["where"] or {},
        exclude=options["exclude"] or {},
        ignore_responses=options["ignore_responses"] or {},
        missing=_listed(options["missing"]),
        keep=_listed(options["keep"]),
        task_columns=task_columns,
        encoding=options["encoding"],
    )
    sources = Sources(request)
    found, notes, stored = _gather(sources, source)
    trials = _as_table(found, timing)
    unused = " So a block's first is not used, and its last stimulus has none." * (timing == "before")
    notes.append(f"Responses: made {timing} the stimulus of their row.{unused}")
    checks.check_miss_codes(trials)
    if (task := task or tasks.from_json(stored) or None) is not None:
        notes += _apply_task(
            trials, task, numbers, found, lambda index: f"{found['source'][index]}, row {found['row'][index]}"
        )
    elif numbers or task_columns:
        raise ValueError("task_values change a task, so name one with task=")
    checks.check_timing(trials, found["first"].cumsum(), timing)
    summary = (
        f"Read {len(trials):,} trials from {found['source'].nunique():,} source(s): "
        f"{trials.groupby(['agent', 'subject']).ngroups:,} subject(s), {found['first'].sum():,} block(s), "
        f"condition(s) {', '.join(trials['condition'].unique())}."
    )
    ignored = f" Ignored: {trials[IGNORED].sum():,}." if IGNORED in trials else ""
    missed = f"Missed responses: {found['response'].isna().sum():,}.{ignored}"
    return Reading(trials, sources.paths, [summary, *dict.fromkeys(notes), missed])


def _gather(sources: Sources, source: Any) -> tuple[pd.DataFrame, list[str], dict[str, Any]]:
    """Every sheet's trials in order, notes, and the tasks that the files remember."""
    parts, notes, skipped, stored = [], [], Counter[str](), dict[str, Any]()
    for found in sources.read(source):
        sheet, part = found.sheet, roles.extract(found, sources.request)
        if not part.empty:
            part, block_notes = blocks.arrange(part, sheet.name)
            parts.append(part.assign(source=sheet.name, row=part.index))
            notes += sheet.notes + block_notes
        elif not any(why.startswith("filtered") for why in sheet.skipped):
            raise ValueError(f"{sheet.name} has no trials. Skipped rows: {sheet.skipped or 'none'}")
        skipped.update(sheet.skipped)
        stored |= sheet.stored_tasks
    sources.request.matcher.warn_of_unmatched()
    counts = ", ".join(f"{count:,} {why}" for why, count in skipped.items()) or "none"
    if not parts:
        raise ValueError(f"{sheet.name} has no trials left. Skipped rows: {counts}")
    return pd.concat(parts, ignore_index=True), [*sources.notes, *notes, f"Skipped rows: {counts}."], stored


def _as_table(found: pd.DataFrame, timing: str) -> pd.DataFrame:
    block = found["first"].cumsum()
    trials = found[["agent", "subject", "condition"]].astype(str)
    interleaved = bool((found.groupby(block)["condition"].nunique() > 1).any())
    trials["block"] = (
        found.groupby(["agent", "subject", *["condition"] * (not interleaved)])["first"].cumsum().astype(int) - 1
    )
    trials["trial"] = found.groupby(block).cumcount() + found["gap"].groupby(block).cumsum()
    trials["stimulus"] = found["stimulus"]

    def as_made(column: pd.Series) -> pd.Series:
        """Of the response that followed each stimulus."""
        return column.groupby(block + found["gap"].cumsum()).shift(-1) if timing == "before" else column

    trials["response"] = as_made(found["response"])
    if "state" in found:
        trials["state"] = found["state"]
        changed = found["first"] | (found["state"].groupby(block).ffill().diff().abs() > 0)
        trials["run_length"] = found.groupby(changed.cumsum()).cumcount().where(found["state"].notna())
    if "run_length" in found:
        trials["run_length"] = found["run_length"].fillna(trials.get("run_length", np.nan))
    if "run_length" in trials and trials["run_length"].notna().all():
        trials["run_length"] = trials["run_length"].astype(int)
    if IGNORED in found:
        trials[IGNORED] = as_made(found[IGNORED].astype(float)) == 1
    if interleaved:
        trials[INTERLEAVED] = True
    for name in (SEED, TASK_VALUES):
        if name in found:
            trials[name] = found[name]
    for column in (column for column in found if column.startswith("kept ")):
        if (name := column.removeprefix("kept ")) not in RESERVED:
            trials[name] = found[column]
        elif name not in ("agent", "subject", "condition"):
            raise ValueError(f"the column {name} cannot be kept, since the trial table has its own: rename it")
    return trials


def _listed(values: Any) -> list[Any]:
    return [] if values is None else [values] if np.isscalar(values) else list(values)


def _apply_task(
    trials: pd.DataFrame,
    task: tasks.TaskLike,
    numbers: dict[str, Any],
    found: pd.DataFrame,
    origin: Callable[[int], str],
) -> list[str]:
    task_of = tasks.resolve(task)
    conditions = trials["condition"].unique()
    if list(task_of) != [tasks.ONLY_CONDITION]:
        spelling = {name.casefold(): name for name in task_of}
        if unknown := [name for name in conditions if name.casefold() not in spelling]:
            what = "no condition column" if unknown == [tasks.ONLY_CONDITION] else f"the condition {unknown[0]!r}"
            raise ValueError(
                f"the data have {what}, but the task's conditions are {', '.join(task_of)}. Name the column with "
                "--columns condition=NAME, or choose the task with --task, such as --task snowball:HD"
            )
        trials["condition"] = trials["condition"].map(
            {name: name if name in task_of else spelling[name.casefold()] for name in conditions}
        )
    task_of = {
        name: variants.changed(own, numbers) for name, own in tasks.resolve(task, trials["condition"].unique()).items()
    }
    if columns := {name.removeprefix("set "): found[name] for name in found if name.startswith("set ")}:
        trials[TASK_VALUES] = variants.labels(pd.DataFrame(columns), numbers.get("reward.radius"))
    trials["response"], n_moved = checks.fit_to_screen(trials, task_of, origin)
    if "state" in trials:
        trials["reward"] = np.nan
        for _, own, rows in table.by_task(trials, task_of):
            trials.loc[rows, "reward"] = reward_of(own, trials["response"][rows], trials["state"][rows])
    table.stamped(trials, task_of)
    contradictions.warn(trials, task_of)
    assumed = [f"Task ({name}): {variants.describe(own)}." for name, own, _ in table.by_task(trials, task_of)]
    return [f"Responses just off the screen, and wrapped or clipped: {n_moved:,}.", *assumed[:20]]
