"""The trials of every sheet, end to end."""

import warnings
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from evaluation.reading import blocks, cells, roles
from evaluation.reading.blocks import Arrangement
from evaluation.reading.filters import Matcher
from evaluation.reading.notes import Note
from evaluation.reading.request import Request
from evaluation.reading.roles import SheetTrials
from evaluation.reading.sheets import Sheet, SkipReason
from evaluation.reading.sources import SourceSheet
from evaluation.tables import tasks
from evaluation.tables.tasks import SavedTasks


@dataclass(frozen=True)
class GatheredTrials:
    """All trials in order. Every frame and series is indexed from 0, as the trial table will be.

    Args:
        roles: As in `SheetTrials`. In all four frames, a column is NaN for the sheets that lack it.
        newer_columns: As in `SheetTrials`.
        task_numbers: As in `SheetTrials`.
        kept: As in `SheetTrials`.
        first: Whether each trial begins a block.
        after_gap: Whether trials of its block are missing just before it.
        source: The name of each trial's sheet.
        row: Each trial's row number in its sheet.
        saved_tasks: The tasks that the sheets remember. Of several for one condition, the last.
        notes: How the sheets were read.
    """

    roles: pd.DataFrame
    newer_columns: pd.DataFrame
    task_numbers: pd.DataFrame
    kept: pd.DataFrame
    first: pd.Series
    after_gap: pd.Series
    source: pd.Series
    row: pd.Series
    saved_tasks: SavedTasks
    notes: list[Note]

    @property
    def block_id(self) -> pd.Series:
        """For each trial, a number that no other block has."""
        return self.first.cumsum()

    def origin(self, position: int) -> str:
        """Where a trial came from, for a message."""
        return f"{self.source[position]}, row {self.row[position]}"


class _ArrangedSheet(NamedTuple):
    trials: SheetTrials
    arrangement: Arrangement


def gather(source_sheets: list[SourceSheet], request: Request) -> GatheredTrials:
    """Extract and arrange each sheet's trials. Only a filter may leave a sheet with none."""
    matcher = Matcher()
    arranged = []
    notes = []
    skipped: Counter[SkipReason] = Counter()
    saved_tasks: SavedTasks = {}
    for source_sheet in source_sheets:
        sheet = source_sheet.sheet
        trials = roles.extract(source_sheet, request, matcher)
        if trials is None:
            _refuse_unless_filtered(sheet)
        else:
            arrangement = blocks.arrange(trials)
            arranged.append(_ArrangedSheet(trials, arrangement))
            notes += sheet.notes + arrangement.notes
        skipped.update(sheet.skipped)
        saved_tasks |= sheet.saved_tasks
    matcher.warn_of_unmatched()

    if not arranged:
        last_sheet = source_sheets[-1].sheet
        raise ValueError(f"{last_sheet.name} has no trials left. Skipped rows: {_in_words(skipped)}")
    notes.append(Note(topic="Skipped rows", text=f"{_in_words(skipped)}."))
    return _joined(arranged, saved_tasks, notes)


def warn_of_rival_tasks(source_sheets: list[SourceSheet], saved_tasks: SavedTasks) -> None:
    """Warn of the first sheet that remembers another task for a condition than the one that will be used."""
    for source_sheet in source_sheets:
        sheet = source_sheet.sheet
        for condition, saved_task in sheet.saved_tasks.items():
            if tasks.from_json({condition: saved_task}) != tasks.from_json({condition: saved_tasks[condition]}):
                warnings.warn(
                    f"{sheet.name} remembers another task for the condition {condition!r} than a later table, whose "
                    "task is used for both. Read them apart, or choose the task with --task, or task=",
                    stacklevel=4,  # the caller of read_trials
                )
                return


def _refuse_unless_filtered(sheet: Sheet) -> None:
    if any(reason.is_filter for reason in sheet.skipped):
        return
    counts = {reason.words: count for reason, count in sheet.skipped.items()}
    raise ValueError(f"{sheet.name} has no trials. Skipped rows: {counts if counts else 'none'}")


def _in_words(skipped: Counter[SkipReason]) -> str:
    if not skipped:
        return "none"
    return ", ".join(f"{count:,} {reason.words}" for reason, count in skipped.items())


def _joined(arranged: list[_ArrangedSheet], saved_tasks: SavedTasks, notes: list[Note]) -> GatheredTrials:
    orders = [sheet.arrangement.order for sheet in arranged]

    def end_to_end(per_sheet: list[pd.DataFrame] | list[pd.Series]) -> pd.DataFrame | pd.Series:
        in_order = [piece.loc[order] for piece, order in zip(per_sheet, orders, strict=True)]
        return pd.concat(in_order, ignore_index=True)

    return GatheredTrials(
        roles=end_to_end([sheet.trials.roles for sheet in arranged]),
        newer_columns=end_to_end([sheet.trials.newer_columns for sheet in arranged]),
        task_numbers=end_to_end([sheet.trials.task_numbers for sheet in arranged]),
        kept=end_to_end(_with_long_integers_safe([sheet.trials.kept for sheet in arranged])),
        first=end_to_end([sheet.arrangement.first for sheet in arranged]),
        after_gap=end_to_end([sheet.arrangement.after_gap for sheet in arranged]),
        source=end_to_end([pd.Series(sheet.trials.source, index=sheet.arrangement.order) for sheet in arranged]),
        row=end_to_end([order.to_series() for order in orders]),
        saved_tasks=saved_tasks,
        notes=notes,
    )


def _with_long_integers_safe(kept_per_sheet: list[pd.DataFrame]) -> list[pd.DataFrame]:
    """A column of long whole numbers becomes text unless every sheet has it as ints, since joining would round them."""
    names = {name for kept in kept_per_sheet for name in kept}
    safe_per_sheet = [kept.copy() for kept in kept_per_sheet]
    for name in names:
        holders = [kept for kept in safe_per_sheet if name in kept]
        n_as_ints = sum(pd.api.types.is_integer_dtype(kept[name]) for kept in holders)
        if n_as_ints == len(kept_per_sheet):
            continue
        if any(cells.has_long_integers(kept[name]) for kept in holders):
            for kept in holders:
                kept[name] = cells.labels_as_written(kept[name]).replace("", None)
    return safe_per_sheet
