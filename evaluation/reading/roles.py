"""From a sheet to its trials: a column for each role, and the further columns that were asked for."""

from dataclasses import dataclass

import pandas as pd

from cpenv.utils import files
from evaluation.reading import cells, columns, lookup, participants, role_values, rows
from evaluation.reading.filters import Matcher
from evaluation.reading.lookup import RolePositions
from evaluation.reading.notes import Note
from evaluation.reading.request import Request
from evaluation.reading.separators import Separators
from evaluation.reading.sheets import Sheet
from evaluation.reading.sources import SourceSheet
from evaluation.tables import table
from evaluation.tables.columns import IGNORED, SEED, TASK_VALUES, TRACK_COLUMNS

_SOURCE_FILE = "source_file"
_SOURCE_ROW = "source_row"
ORIGIN = (_SOURCE_FILE, _SOURCE_ROW)  # can be kept like the file's own columns


@dataclass(frozen=True)
class SheetTrials:
    """One sheet's trials, in the file's order. Every frame and series is indexed by the sheet's row numbers.

    Args:
        source: The sheet's name.
        roles: A column for each role that the sheet has, and always the agent, the subject and the condition.
        newer_columns: Those of the trial table's columns, from `training_seed` on, that apply.
        task_numbers: A column for each number of the task that the sheet gives, under a path such as "noise.sd".
        kept: The columns that go into the trial table as they are.
        n_filtered_above: How many trials above each were removed by a filter that leaves gaps.
        n_others_above: How many rows above each were skipped for any other reason.
    """

    source: str
    roles: pd.DataFrame
    newer_columns: pd.DataFrame
    task_numbers: pd.DataFrame
    kept: pd.DataFrame
    n_filtered_above: pd.Series
    n_others_above: pd.Series


def extract(source_sheet: SourceSheet, request: Request, matcher: Matcher) -> SheetTrials | None:
    """The sheet's trials, or None if no row is one. What was skipped and how it was read is noted in the sheet."""
    sheet = source_sheet.sheet
    _check_version(sheet)
    joined_names = []
    if source_sheet.participants is not None:
        joined_names = participants.join(sheet, source_sheet.participants, source_sheet.subject, request.naming)
    position_of = lookup.all_roles(sheet, request.naming)

    all_rows = sheet.cells
    separators = Separators(sheet)
    for name in (*request.where, *request.exclude, *request.ignore_responses):
        for position in columns.named(sheet.header, name):
            separators.warn_if_doubtful(position)
    leaves_gap = rows.apply_filters(sheet, position_of, request, matcher)
    rows.skip_other_rows(sheet, position_of, request)
    if sheet.cells.empty:
        return None
    trial_rows = sheet.cells.index
    has_stimulus = cells.maybe_numbers(all_rows[position_of[columns.STIMULUS]]).notna()
    is_filtered_trial = leaves_gap & has_stimulus
    is_other_row = ~all_rows.index.isin(trial_rows) & ~is_filtered_trial

    roles = role_values.read(sheet, position_of, request)
    if "new_block" in roles:
        roles["new_block"] |= _flagged_since_last_trial(all_rows[position_of[columns.NEW_BLOCK]], trial_rows)
    sheet.notes += _notes_on_roles(sheet, roles, position_of)
    rows.warn_of_practice(sheet, position_of, request)
    labelled_roles = _with_default_labels(roles, source_sheet)
    trials = SheetTrials(
        source=sheet.name,
        roles=labelled_roles,
        newer_columns=_newer_columns(sheet, labelled_roles["agent"], request, matcher),
        task_numbers=_task_numbers(sheet, request),
        kept=_kept(sheet, [*joined_names, *request.keep]),
        n_filtered_above=is_filtered_trial.cumsum().loc[trial_rows],
        n_others_above=is_other_row.cumsum().loc[trial_rows],
    )
    for position in _read_as_numbers(sheet, trials, position_of, request):
        separators.warn_if_doubtful(position)
    return trials


def _read_as_numbers(sheet: Sheet, trials: SheetTrials, position_of: RolePositions, request: Request) -> list[int]:
    """The positions of the columns that gave the trials numbers."""
    number_roles = [role for role in position_of if role.content is columns.CellContent.NUMBER]
    positions = [position_of[role] for role in number_roles if role.name in trials.roles]
    kept_names = [name for name in trials.kept.select_dtypes("number") if name not in ORIGIN]
    for name in (*request.task_changes.columns.values(), *kept_names):
        positions.append(lookup.by_name(sheet, name))
    return positions


def _check_version(sheet: Sheet) -> None:
    """Files from `cpenv play` carry their format's version in a column."""
    is_from_play = "phase" in sheet.header and "format_version" in sheet.header
    if not is_from_play or sheet.cells.empty:
        return
    column = sheet.column(sheet.header.index("format_version"))
    versions = cells.numbers(column._replace(name=None)).fillna(1)
    files.check_version({"format_version": int(versions.max())}, table.FORMAT_VERSION, sheet.name)


def _flagged_since_last_trial(flags_of_all_rows: pd.Series, trial_rows: pd.Index) -> pd.Series:
    """A new-block flag on a row that was skipped passes to the next trial."""
    n_flags_so_far = cells.is_true(flags_of_all_rows).cumsum()
    return n_flags_so_far.loc[trial_rows].diff() > 0


def _notes_on_roles(sheet: Sheet, roles: pd.DataFrame, position_of: RolePositions) -> list[Note]:
    used = [f"{role.name}={sheet.header[position]}" for role, position in position_of.items() if role.name in roles]
    notes = [Note(topic="Columns", text=f"{', '.join(used)}.")]
    if "subject" not in roles:
        notes.append(Note(topic="Subjects", text="named after their files."))
    return notes


def _with_default_labels(roles: pd.DataFrame, source_sheet: SourceSheet) -> pd.DataFrame:
    defaults = {"agent": table.PEOPLE, "subject": source_sheet.subject, "condition": source_sheet.condition}
    absent = {name: label for name, label in defaults.items() if name not in roles}
    return roles.assign(**absent)


def _newer_columns(sheet: Sheet, agents: pd.Series, request: Request, matcher: Matcher) -> pd.DataFrame:
    """Those that a table of our own brings, with the responses that the request ignores besides."""
    newer_columns = pd.DataFrame(index=sheet.cells.index)
    if sheet.is_trial_table:
        parsers = {SEED: cells.numbers_or_labels, IGNORED: cells.is_true, TASK_VALUES: cells.labels_as_written}
        for name, parse in parsers.items():
            if name in sheet.header:
                newer_columns[name] = parse(sheet.cells[sheet.header.index(name)])
    if (agents != table.PEOPLE).any():  # a column of people's that has such a name is their lab's
        newer_columns = newer_columns.assign(**_track_flags(sheet))
    for name, terms in request.ignore_responses.items():
        column = sheet.cells[lookup.by_name(sheet, name)]
        already_ignored = newer_columns.get(IGNORED, False)
        newer_columns[IGNORED] = already_ignored | matcher.meeting_all(name, column, terms)
    return newer_columns


def _track_flags(sheet: Sheet) -> dict[str, pd.Series]:
    """In any spelling and any table: without them, an agent would be set against a ceiling that does not hold."""
    position_of = {columns.key(name): position for position, name in enumerate(sheet.header)}
    present = [name for name in TRACK_COLUMNS if columns.key(name) in position_of]
    return {name: cells.flags(sheet.column(position_of[columns.key(name)])) for name in present}


def _task_numbers(sheet: Sheet, request: Request) -> pd.DataFrame:
    task_numbers = pd.DataFrame(index=sheet.cells.index)
    for path, name in request.task_changes.columns.items():
        column = sheet.column(lookup.by_name(sheet, name))
        numbers = cells.numbers(column)
        column.refuse(numbers.isna(), f"is empty, but gives the task's {path}")
        task_numbers[path] = numbers
    return task_numbers


def _kept(sheet: Sheet, names: list[str]) -> pd.DataFrame:
    kept = pd.DataFrame(index=sheet.cells.index)
    for name in names:
        if name == _SOURCE_FILE:
            kept[name] = sheet.name
        elif name == _SOURCE_ROW:
            kept[name] = sheet.cells.index
        else:
            kept[name] = cells.numbers_or_labels(sheet.cells[lookup.by_name(sheet, name)])
    return kept
