"""From a sheet to its trials' values, one column for each role."""

import re
import warnings
from typing import Any

import pandas as pd

from cpenv.utils import files
from evaluation.reading import cells, columns
from evaluation.reading.lookup import by_name, by_role
from evaluation.reading.participants import join_participants
from evaluation.reading.request import Request
from evaluation.reading.sheets import Sheet
from evaluation.reading.sources import Found
from evaluation.tables import table
from evaluation.tables.columns import COLUMNS, IGNORED, NEWER_COLUMNS

ORIGIN = ("source_file", "source_row")  # can be kept like the file's own columns
_PRACTICE = re.compile(r"practi[cs]e|tutorial|training(?!seed)|warmup|^demo$")


def extract(found: Found, request: Request) -> pd.DataFrame:
    """The sheet's trials, indexed by row. What was skipped and how it was read is noted in the sheet."""
    sheet, mapping = found.sheet, request.columns
    _check_version(sheet)
    joined = join_participants(found, mapping)
    index_of = {role: index for role in columns.USUAL_NAMES if (index := by_role(sheet, role, mapping)) is not None}
    everything, dropped = sheet.cells, _filter(sheet, request, index_of)
    _skip_other_rows(sheet, index_of, request)
    if sheet.cells.empty:
        return pd.DataFrame()
    trials = _values(sheet, index_of, request)
    # What the rows that were left out say about those that stay.
    was_trial = cells.maybe_numbers(everything[index_of["stimulus"]]).notna() & dropped
    trials["n_dropped"] = was_trial.cumsum()
    trials["n_other"] = (~everything.index.isin(trials.index) & ~was_trial).cumsum()
    if "new_block" in trials:
        trials["new_block"] |= cells.is_true(everything[index_of["new_block"]]).cumsum()[trials.index].diff() > 0
    sheet.notes.append(
        "Columns: "
        + ", ".join(f"{role}={sheet.header[index]}" for role, index in index_of.items() if role in trials)
        + "."
    )
    if "subject" not in trials:
        sheet.notes.append("Subjects: named after their files.")
    _warn_of_practice(sheet, request, index_of)
    defaults = {"agent": table.PEOPLE, "subject": found.subject, "condition": found.condition}
    trials = trials.assign(**{role: value for role, value in defaults.items() if role not in trials})
    return trials.assign(**_further_columns(sheet, request, joined))


def _filter(sheet: Sheet, request: Request, index_of: dict[str, int]) -> pd.Series:
    """Skip the filtered rows. Returns those that may leave a gap in someone's trials."""
    dropped = pd.Series(False, sheet.cells.index)
    for filters, keep in ((request.where, True), (request.exclude, False)):
        for name, values in filters.items():
            index = by_name(sheet, name)
            unwanted = request.matcher.rows(name, sheet.cells[index], values, every_bound=keep) != keep
            if index not in (index_of.get("subject"), index_of.get("agent")):
                dropped[unwanted.index] |= unwanted
            sheet.skip(unwanted, f"filtered by {name}")
    return dropped


def _skip_other_rows(sheet: Sheet, index_of: dict[str, int], request: Request) -> None:
    if (phase := index_of.pop("phase", None)) is not None and "phase" not in map(columns.key, request.where):
        sheet.skip(
            cells.labels(sheet.cells[phase]).map(lambda own: own.lower().startswith("tutorial")).astype(bool),
            "a tutorial",
        )
    if not pd.api.types.is_numeric_dtype(shown := sheet.cells[index_of["stimulus"]]):
        sheet.skip(cells.labels(shown).astype(str).str.contains(r"<[a-zA-Z][^>]*>").astype(bool), "an instruction page")
    if sheet.cells.empty:
        return
    stimulus = cells.numbers(sheet.cells[index_of["stimulus"]], _place(sheet, index_of["stimulus"]))
    inside = stimulus.ffill().notna() & stimulus.bfill().notna()
    if (lost := stimulus.isna() & inside & (cells.labels(sheet.cells[index_of["response"]]) != "")).any():
        warnings.warn(
            f"{sheet.name}, row {lost.idxmax()}: a response with no stimulus is skipped ({lost.sum()} in all). "
            "If it was a trial, models miss a stimulus that the subject saw",
            stacklevel=2,
        )
    sheet.skip(stimulus.isna(), "without a stimulus")


def _values(sheet: Sheet, index_of: dict[str, int], request: Request) -> pd.DataFrame:
    trials = pd.DataFrame(index=sheet.cells.index)
    for role, index in index_of.items():
        column, place = sheet.cells[index], _place(sheet, index)
        if role == "response" and len(request.missing):
            codes = [cells.label(code).casefold() for code in request.missing]
            coded = cells.maybe_numbers(column).isin(cells.maybe_numbers(pd.Series(codes)).dropna())
            column = column.astype(object).mask(coded | cells.labels(column).map(str.casefold).isin(codes), "")
        if role == "run_length" and not _is_run_length(sheet, index, "state" in trials, role in request.columns):
            continue
        if role in ("stimulus", "response", "state", "run_length", "trial"):
            values = cells.numbers(column, place)
        elif role == "new_block":
            values = cells.flags(column, place)
        else:
            values = _labels(sheet, role, column).replace("", None)
        if role not in ("response", "state", "run_length") and values.notna().any():
            cells.refuse(
                values.isna(),
                column,
                place,
                f"is empty, but other trials have a value. To ignore this column, pass --columns {role}=",
            )
        if role == "response" or values.notna().any():
            trials[role] = values
    return trials


def _labels(sheet: Sheet, role: str, column: pd.Series) -> pd.Series:
    """In a lab's file, labels that differ only in letter case may be a slip. In a table of ours they are not."""
    as_written = cells.names(column, initials=role == "subject")
    merged = cells.labels(column, initials=role == "subject")
    differs = as_written != merged
    if not differs.any() or role == "agent" or set(COLUMNS) <= set(sheet.header):
        return as_written
    row = differs.idxmax()
    are_kept_apart = role == "subject"
    outcome = "kept apart. If they are one, spell them alike" if are_kept_apart else "taken as one. If not, rename one"
    warnings.warn(
        f"{sheet.name}, row {row}: the {role}s {merged[row]!r} and {as_written[row]!r} differ only in letter case, "
        f"and are {outcome}",
        stacklevel=2,
    )
    return as_written if are_kept_apart else merged


def _is_run_length(sheet: Sheet, index: int, has_state: bool, chosen: bool) -> bool:
    """`tau` also names other things in this field, so it yields to the state."""
    numbers = cells.maybe_numbers(sheet.cells[index])
    odd = (numbers % 1 > 0) | (numbers < 0)
    if chosen or columns.key(sheet.header[index]) == "runlength":
        cause = "is no run-length, which is a whole number from 0. To ignore this column, pass --columns run_length="
        cells.refuse(odd, sheet.cells[index], _place(sheet, index), cause)
        return True
    if has_state or odd.any():
        sheet.notes.append(f"The column {sheet.header[index]} is not taken for the run-length.")
    return not has_state and not odd.any()


def _further_columns(sheet: Sheet, request: Request, joined: list[str]) -> dict[str, Any]:
    """Which responses are ignored, the task's numbers, and what is kept, under the prefix "kept "."""
    further: dict[str, Any] = {}
    if set(COLUMNS) <= set(sheet.header):  # a table of our own
        own = {name: sheet.cells[sheet.header.index(name)] for name in NEWER_COLUMNS if name in sheet.header}
        further |= {
            name: cells.is_true(column) if name == IGNORED else cells.values(column) for name, column in own.items()
        }
    for name, values in request.ignore_responses.items():
        further[IGNORED] = further.get(IGNORED, False) | request.matcher.rows(
            name, sheet.cells[by_name(sheet, name)], values
        )
    for path, name in request.task_columns.items():
        index = by_name(sheet, name)
        further[f"set {path}"] = numbers = cells.numbers(sheet.cells[index], _place(sheet, index))
        cells.refuse(numbers.isna(), sheet.cells[index], _place(sheet, index), f"is empty, but gives the task's {path}")
    origin = dict(zip(ORIGIN, (sheet.name, sheet.cells.index), strict=True))
    for name in (*joined, *request.keep):
        further[f"kept {name}"] = origin[name] if name in origin else cells.values(sheet.cells[by_name(sheet, name)])
    return further


def _warn_of_practice(sheet: Sheet, request: Request, index_of: dict[str, int]) -> None:
    handled = {columns.key(name) for name in (*request.where, *request.exclude, *request.ignore_responses)}
    for index, name in enumerate(sheet.header):
        column, by_name = sheet.cells[index], _PRACTICE.search(columns.key(name))
        if columns.key(name) in handled or index in (index_of["stimulus"], index_of["response"]):
            continue
        if not by_name and (pd.api.types.is_numeric_dtype(column) or column.astype(str).nunique() > 50):
            continue
        labels = cells.labels(column)
        marked = labels.map(
            {
                own: own.casefold() not in ("", "0", "false", "no")
                if by_name
                else bool(_PRACTICE.search(columns.key(own)))
                for own in set(labels)
            }
        ).astype(bool)
        if 0 < marked.sum() < len(marked):
            option = f"{name}={labels[~marked].iloc[0]}" if by_name else f"{name}!={','.join(labels[marked].unique())}"
            warnings.warn(
                f"the column {name!r} seems to mark practice or tutorial rows, which are counted. To leave them out, "
                f'pass --where "{option}"',
                stacklevel=2,
            )


def _place(sheet: Sheet, index: int) -> str:
    return f"{sheet.name}, row {{row}}, column {sheet.header[index]!r}"


def _check_version(sheet: Sheet) -> None:
    """Files from `cpenv play` carry their format's version in a column."""
    if {"phase", "format_version"} <= set(sheet.header) and len(sheet.cells):
        versions = cells.numbers(sheet.cells[sheet.header.index("format_version")], f"{sheet.name}, row {{row}}")
        files.check_version({"format_version": int(versions.fillna(1).max())}, table.FORMAT_VERSION, sheet.name)
