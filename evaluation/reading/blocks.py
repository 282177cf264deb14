"""Put one sheet's trials in order, and find where its blocks begin and where trials are missing."""

import warnings
from typing import NamedTuple

import pandas as pd

from evaluation.reading.notes import Note
from evaluation.reading.roles import SheetTrials
from evaluation.tables.columns import TASK_VALUES

_SHORT_STAY = 8  # trials: a label that lasts less on average does not mark blocks
_PERSON = ["agent", "subject"]


class Arrangement(NamedTuple):
    """How a sheet's trials fall into blocks. The series are indexed by `order`."""

    order: pd.Index  # the sheet's row numbers, in the order of the trials
    first: pd.Series  # whether each trial begins a block
    after_gap: pd.Series  # whether trials of its block are missing just before it
    notes: list[Note]


class _Ordering(NamedTuple):
    roles: pd.DataFrame  # in order
    labels_change: pd.Series  # whether each trial's person or labels are other than those of the last


class _BlockStarts:
    """Collects the trials that begin a block, and the causes in words."""

    def __init__(self, first: pd.Series, causes: list[str]) -> None:
        self.first = first
        self.causes = causes

    def add(self, begins_block: pd.Series, cause: str) -> None:
        self.first = self.first | begins_block
        self.causes.append(cause)


def arrange(trials: SheetTrials) -> Arrangement:
    """A block begins at a change of person, label or task, at a flag, or where the trial counter restarts."""
    is_interleaved = _conditions_take_turns(trials.roles)
    labels = [] if is_interleaved else ["condition"]
    if "block" in trials.roles:
        labels.append("block")
    ordering = _ordered(trials.roles, labels)
    starts = _block_starts(trials, ordering, labels)
    after_gap = _gaps(trials, ordering.roles, starts.first)

    notes = [Note(topic="Blocks begin at", text=f"{', '.join(starts.causes)}.")]
    if is_interleaved:
        notes.append(Note(text="The condition changes from trial to trial, so it begins no block."))
    if after_gap.any():
        notes.append(Note(text="Trials are missing within blocks. No pair of trials spans such a gap."))
    return Arrangement(ordering.roles.index, starts.first, after_gap, notes)


def _ordered(roles: pd.DataFrame, labels: list[str]) -> _Ordering:
    """A counter that never repeats gives the order. Otherwise the file's order stands, person by person."""
    keys = pd.DataFrame(
        {
            # Numbered in order of appearance.
            "person": roles.groupby(_PERSON, sort=False).ngroup(),
            "person_and_labels": roles.groupby([*_PERSON, *labels], sort=False).ngroup(),
            "block": pd.to_numeric(roles["block"], errors="coerce") if "block" in roles else 0,
            "trial": roles.get("trial", 0),
        }
    )
    counted_throughout = ["person", "trial"]
    counted_within_blocks = ["person", "block", "person_and_labels", "trial"]
    if not keys.duplicated(counted_throughout).any():
        sort_by = counted_throughout
    elif not keys.duplicated(counted_within_blocks).any():
        sort_by = counted_within_blocks
    else:
        sort_by = ["person"]
    keys = keys.sort_values(sort_by, kind="stable")
    return _Ordering(roles.loc[keys.index], labels_change=_changes(keys["person_and_labels"]))


def _conditions_take_turns(roles: pd.DataFrame) -> bool:
    """Whether the conditions take turns within one run of trials, and do not each have runs of their own."""
    if roles["condition"].nunique() == 1:
        return False
    labels = ["block"] if "block" in roles else []
    if _each_condition_counts_its_trials(roles, labels):
        return False

    roles, begins_run = _ordered(roles, labels)
    if "new_block" in roles:
        begins_run |= roles["new_block"]
    if "trial" in roles:
        begins_run |= roles["trial"].diff() < 0
    # A stay is a stretch of one condition within a run.
    begins_stay = begins_run | _changes(roles["condition"])
    run_and_condition = pd.DataFrame({"run": begins_run.cumsum(), "condition": roles["condition"]})
    stays = run_and_condition[begins_stay]

    a_condition_comes_back = stays.duplicated().any()
    if not a_condition_comes_back:
        return False
    blocks_are_marked = "block" in roles or "new_block" in roles
    return blocks_are_marked or _are_short(len(stays), len(roles))


def _each_condition_counts_its_trials(roles: pd.DataFrame, labels: list[str]) -> bool:
    """Whether trial numbers repeat, but never within a condition."""
    if "trial" not in roles:
        return False
    keys = [*_PERSON, *labels, "trial"]
    return roles.duplicated(keys).any() and not roles.duplicated([*keys, "condition"]).any()


def _block_starts(trials: SheetTrials, ordering: _Ordering, labels: list[str]) -> _BlockStarts:
    roles = ordering.roles
    causes = ["the start of each subject in a file"]
    causes += [f"a change of {name}" for name in labels if roles[name].nunique() > 1]
    starts = _BlockStarts(ordering.labels_change, causes)
    if "new_block" in roles:
        starts.add(roles["new_block"], "the new-block flag")
    if "trial" in roles:
        restarts = _restarts(roles["trial"], starts.first, trials.source)
        if restarts.any():
            starts.add(restarts, "a restart of the trial counter")
    for name, column in _task_columns(trials).items():
        task_changes = _changes(column.loc[roles.index]) & ~starts.first
        if _are_short(task_changes.sum(), len(roles)):
            raise ValueError(
                f"{trials.source}, row {task_changes.idxmax()}: {name} changes from trial to trial, "
                "but a block has one task"
            )
        if task_changes.any():
            starts.add(task_changes, "a change of the task")
    return starts


def _task_columns(trials: SheetTrials) -> dict[str, pd.Series]:
    """The columns that say which task each trial had, under the names that a message gives them."""
    task_columns = {}
    if TASK_VALUES in trials.newer_columns:
        task_columns[f"the column {TASK_VALUES}"] = trials.newer_columns[TASK_VALUES]
    for path, numbers in trials.task_numbers.items():
        task_columns[f"--set {path}"] = numbers
    return task_columns


def _restarts(counter: pd.Series, first: pd.Series, source: str) -> pd.Series:
    """Where the counter goes back to its start. If it repeats, or goes back only part of the way, it is refused."""
    step = counter.diff().mask(first)
    goes_back = step < 0
    is_near_start = counter <= counter.min() + 1
    is_out_of_order = (step == 0) | (goes_back & ~is_near_start)
    if is_out_of_order.any():
        row = is_out_of_order.idxmax()
        raise ValueError(
            f"{source}, row {row}: trial {counter[row]:g} repeats or is out of order. Is a row doubled, or a column "
            "for the subject or the block not mapped? To go by the order of the rows, pass --columns trial="
        )
    return goes_back


def _gaps(trials: SheetTrials, roles: pd.DataFrame, first: pd.Series) -> pd.Series:
    """Whether trials are missing before each: filtered out, or skipped by a counter that no other row explains."""
    n_filtered_between = trials.n_filtered_above.loc[roles.index].diff()
    after_filtered = ~first & (n_filtered_between > 0)
    after_skipped = pd.Series(False, index=roles.index)
    if "trial" in roles:
        step = roles["trial"].diff().mask(first)
        after_filtered &= step > 1
        # A counter may count rows that are no trials too, such as pages of instructions.
        n_others_between = trials.n_others_above.loc[roles.index].diff().clip(lower=0)
        after_skipped = (step > _usual_step(step)) & (step > 1 + n_others_between)
    if after_filtered.any():
        warnings.warn(
            "a filter removes trials from the middle of blocks, so models miss stimuli that the subject saw. "
            "To leave out only the responses, use --ignore-responses, or ignore_responses=",
            stacklevel=2,
        )
    return after_filtered | after_skipped


def _usual_step(step: pd.Series) -> float:
    """The counter's smallest step if it comes more than once, and otherwise 1."""
    smallest = step.min()
    n_smallest = (step == smallest).sum()
    return smallest if n_smallest > 1 else 1


def _changes(column: pd.Series) -> pd.Series:
    """Whether each entry differs from the one before. The first does."""
    return column != column.shift()


def _are_short(n_stays: int, n_trials: int) -> bool:
    return n_stays * _SHORT_STAY > n_trials
