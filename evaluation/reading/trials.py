"""`read_trials`: from one or many sources to one trial table."""

import glob
import logging
import os
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from cpenv.utils.files import PathLike
from cpenv.utils.limits import one_of
from evaluation.reading import blocks, checks, formats, roles, sheets
from evaluation.reading.columns import check_mapping
from evaluation.tables import table, tasks

LOG = logging.getLogger("evaluation.reading")
_EXTENSIONS = (".csv", ".tsv", ".xlsx", ".parquet")
Source: TypeAlias = PathLike | pd.DataFrame


def read_trials(
    source: Source | Iterable[Source],
    task: tasks.TaskLike | None = None,
    *,
    columns: Mapping[str, str] | None = None,
    where: Mapping[str, Any] | None = None,
    exclude: Mapping[str, Any] | None = None,
    response_timing: str = "after",
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read people's trials as one trial table. How they were read goes to the logger "evaluation.reading".

    Args:
        source: CSV, TSV, xlsx or Parquet files, folders or patterns of them, or data frames.
        task: With one, the data's scale is checked and rewards are computed.
        columns: The files' name for each role, such as {"stimulus": "dot"}, where it is not recognised.
        where: Keep the rows whose column has this value, or one of a list.
        exclude: Drop such rows.
        response_timing: Whether a response was made "after" or "before" the stimulus of its row.
        encoding: Of text files that are neither UTF-8 nor UTF-16.

    >>> frame = pd.DataFrame({"dot": [100, 110], "click": [100, 104]})
    >>> read_trials(frame, columns={"stimulus": "dot"})[["trial", "stimulus", "response"]]
       trial  stimulus  response
    0      0     100.0     100.0
    1      1     110.0     104.0
    """
    one_of("response_timing", response_timing, ["after", "before"])
    mapping, parts, notes = check_mapping(columns), [], []
    skipped, stored = Counter[str](), dict[str, Any]()
    for item in _expand(source):
        is_frame = isinstance(item, pd.DataFrame)
        sheet = sheets.from_frame(item, "data frame") if is_frame else formats.load(item, mapping, encoding)
        part, block_notes = blocks.arrange(roles.extract(sheet, mapping, where or {}, exclude or {}), sheet.name)
        parts.append(part.assign(source=sheet.name, row=part.index))
        notes += sheet.notes + block_notes
        skipped.update(sheet.skipped)
        stored |= sheet.stored_tasks
    found = pd.concat(parts, ignore_index=True)
    trials = _as_table(found, response_timing)
    checks.check_timing(trials, found["first"].cumsum(), response_timing)
    notes.append(f"Each response was made {response_timing} the stimulus of its row.")
    if response_timing == "before":
        notes.append("So a block's first response is not used, and its last stimulus has none.")

    task = task or tasks.from_json(stored) or None
    if task is not None:
        notes += _apply_task(trials, task, lambda index: f"{found['source'][index]}, row {found['row'][index]}")
    people = trials.groupby(["agent", "subject"]).ngroups
    LOG.info(
        f"Read {len(trials):,} trials from {len(parts):,} source(s): {people:,} subject(s), "
        f"{found['first'].sum():,} block(s), condition(s) {', '.join(trials['condition'].unique())}."
    )
    for note in dict.fromkeys(notes):
        LOG.info(note)
    LOG.info("Skipped rows: " + (", ".join(f"{count:,} {why}" for why, count in skipped.items()) or "none") + ".")
    LOG.info(f"Missed responses: {found['response'].isna().sum():,}.")
    return trials


def _expand(source: Any) -> list[Any]:
    items: list[Any] = []
    for item in [source] if isinstance(source, str | os.PathLike | pd.DataFrame) else source:
        if isinstance(item, pd.DataFrame):
            items.append(item)
            continue
        if Path(item).is_dir():
            paths = [path for path in Path(item).iterdir() if path.suffix.lower() in _EXTENSIONS]
            paths = [path for path in paths if not path.name.startswith((".", "~$"))]
        else:
            paths = [Path(item)] if Path(item).exists() else list(map(Path, glob.glob(os.fspath(item))))
        if not paths:
            raise FileNotFoundError(f"no trial file found at {item}")
        items += sorted(paths)
    if not items:
        raise ValueError("give at least one file")
    counts = Counter(item.resolve() for item in items if isinstance(item, Path))
    if twice := [path for path, count in counts.items() if count > 1]:
        raise ValueError(f"{twice[0]} is given twice")
    return items


def _as_table(found: pd.DataFrame, timing: str) -> pd.DataFrame:
    block = found["first"].cumsum()
    trials = found[["agent", "subject", "condition"]].astype(str)
    trials["block"] = found.groupby(["agent", "subject", "condition"])["first"].cumsum().astype(int) - 1
    trials["trial"] = found.groupby(block).cumcount()
    trials["stimulus"] = found["stimulus"]
    trials["response"] = found["response"].groupby(block).shift(-1) if timing == "before" else found["response"]
    if "state" in found:
        trials["state"] = found["state"]
        changed = found["first"] | (found["state"].groupby(block).ffill().diff().abs() > 0)
        trials["run_length"] = found.groupby(changed.cumsum()).cumcount().where(found["state"].notna())
    if "run_length" in found:
        trials["run_length"] = found["run_length"].fillna(trials.get("run_length", np.nan))
    if "run_length" in trials and trials["run_length"].notna().all():
        trials["run_length"] = trials["run_length"].astype(int)
    return trials


def _apply_task(trials: pd.DataFrame, task: tasks.TaskLike, origin: Callable[[int], str]) -> list[str]:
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
        trials["condition"] = trials["condition"].map({name: spelling[name.casefold()] for name in conditions})
    task_of = tasks.resolve(task, trials["condition"].unique())
    trials["response"], n_clipped = checks.fit_to_screen(trials, task_of, origin)
    if "state" in trials:
        trials["reward"] = np.nan
        for condition, own_task in task_of.items():
            rows = trials[trials["condition"] == condition]
            trials.loc[rows.index, "reward"] = table.reward_of(own_task, rows["response"], rows["state"])
    table.stamped(trials, task_of)
    radii = ", ".join(f"{own.reward.radius:.3g} ({condition})" for condition, own in task_of.items())
    return [f"Responses just off the screen, and clipped: {n_clipped:,}.", f"Rewards assume a radius of {radii}."]
