"""From a sheet to its trials' values, one column for each role."""

import re
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from cpenv.utils import files
from evaluation.reading import cells, columns
from evaluation.reading.sheets import Sheet, missing_column
from evaluation.tables import table
from evaluation.tables.tasks import ONLY_CONDITION

Filter = Mapping[str, Any]


def extract(sheet: Sheet, mapping: Mapping[str, str], where: Filter, exclude: Filter) -> pd.DataFrame:
    """The sheet's trials, indexed by row. What was skipped and how it was read is noted in the sheet."""
    _check_version(sheet)
    for filters, keep in ((where, True), (exclude, False)):
        for name, values in filters.items():
            _filter(sheet, name, values, keep)
    found = {role: index for role in columns.USUAL_NAMES if (index := _column(sheet, role, mapping)) is not None}
    if "phase" in found and "phase" not in map(columns.key, where):
        phases = cells.labels(sheet.cells[found["phase"]])
        sheet.skip(phases.str.lower().str.startswith("tutorial").astype(bool), "a tutorial")
    found.pop("phase", None)

    def place(role: str) -> str:
        return f"{sheet.name}, row {{row}}, column {sheet.header[found[role]]!r}"

    if not pd.api.types.is_numeric_dtype(shown := sheet.cells[found["stimulus"]]):
        sheet.skip(shown.astype(str).str.contains(r"<[a-zA-Z][^>]*>").astype(bool), "an instruction page")
    stimulus = cells.numbers(sheet.cells[found["stimulus"]], place("stimulus"))
    inside = stimulus.ffill().notna() & stimulus.bfill().notna()
    if (lost := stimulus.isna() & inside & (cells.labels(sheet.cells[found["response"]]) != "")).any():
        warnings.warn(
            f"{sheet.name}, row {lost.idxmax()}: a response with no stimulus is skipped ({lost.sum()} in all). "
            "If it was a trial, models miss a stimulus that the subject saw",
            stacklevel=2,
        )
    sheet.skip(stimulus.isna(), "without a stimulus")
    if sheet.cells.empty:
        raise ValueError(f"{sheet.name} has no trials. Skipped rows: {sheet.skipped or 'none'}")

    trials = pd.DataFrame({"stimulus": stimulus.dropna()})
    for role, index in list(found.items()):
        column = sheet.cells[index]
        if role in ("response", "state", "run_length", "trial"):
            values = cells.numbers(column, place(role))
        elif role == "new_block":
            values = cells.flags(column, place(role))
        elif role != "stimulus":
            values = cells.labels(column).replace("", None)
        else:
            continue
        if values.isna().all() and role != "response":
            del found[role]
            continue
        if role not in ("response", "state", "run_length"):
            cells.refuse(values.isna(), column, place(role), "is empty, but other trials have a value")
        trials[role] = values

    sheet.notes.append("Columns: " + ", ".join(f"{role}={sheet.header[index]}" for role, index in found.items()) + ".")
    if "subject" not in trials:
        sheet.notes.append("Subjects are named after their files.")
    defaults = {"agent": table.PEOPLE, "subject": _subject_in(sheet.name), "condition": ONLY_CONDITION}
    return trials.assign(**{role: value for role, value in defaults.items() if role not in trials})


def _check_version(sheet: Sheet) -> None:
    """Files from `cpenv play` carry their format's version in a column."""
    if {"phase", "format_version"} <= set(sheet.header) and len(sheet.cells):
        versions = cells.numbers(sheet.cells[sheet.header.index("format_version")], f"{sheet.name}, row {{row}}")
        files.check_version({"format_version": int(versions.fillna(1).max())}, table.FORMAT_VERSION, sheet.name)


def _filter(sheet: Sheet, name: str, values: Any, keep: bool) -> None:
    index = _only(sheet, name, columns.named(sheet.header, name))
    if index is None:
        raise missing_column(sheet.name, sheet.header, "filter", name)
    listed = values if isinstance(values, list | tuple | set) else [values]
    wanted = [cells.label(value).casefold() for value in listed]
    matches = cells.labels(sheet.cells[index]).map(str.casefold).isin(wanted)
    sheet.skip(matches != keep, f"filtered by {name}")


def _column(sheet: Sheet, role: str, mapping: Mapping[str, str]) -> int | None:
    index = _only(sheet, role, columns.candidates(sheet.header, role, mapping))
    if index is None and (role in mapping or role in columns.REQUIRED):
        raise missing_column(sheet.name, sheet.header, role, mapping.get(role))
    return index


def _only(sheet: Sheet, role: str, indices: list[int]) -> int | None:
    """The one column among several that could be meant. Empty columns and equal ones are no rivals."""
    if len(indices) > 1:
        texts = {index: cells.labels(sheet.cells[index]) for index in indices}
        indices = [index for index in indices if (texts[index] != "").any()] or indices
        for other in indices[1:]:
            if (differs := texts[other] != texts[indices[0]]).any():
                rivals = " and ".join(f"{sheet.header[i]!r} (column {i + 1})" for i in (indices[0], other))
                raise ValueError(
                    f"{sheet.name}, row {differs.idxmax()}: {rivals} could each be the {role}, and they differ. "
                    "Choose with --columns, or rename one"
                )
    return indices[0] if indices else None


def _subject_in(file_name: str) -> str:
    stem = Path(file_name).stem
    bids = re.match(r"sub-([^_]+)", stem)
    return bids[1] if bids else stem
