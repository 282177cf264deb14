"""JSON as jsPsych and JATOS write it: one array of trials, or an array or a trial on each line."""

import json
import re
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import Any

import pandas as pd

from evaluation.reading import errors, limits, sheets
from evaluation.reading.columns import Naming
from evaluation.reading.errors import NoTrials
from evaluation.reading.notes import Note
from evaluation.reading.sheets import Sheet

JsonObject = dict[str, Any]

_START_OF_VALUE = re.compile(r"[^\s,]")  # spaces and commas may lie between the values of a file
_MAX_KEYS_SHOWN = 20


def load(path: Path, text: str, naming: Naming) -> list[Sheet]:
    """Each of several arrays is one person's, as in JATOS's export of several results."""
    arrays = _arrays(path, text, naming)
    objects = list(chain.from_iterable(arrays))
    if not _is_list_of(dict, objects):
        raise NoTrials(f"{path} must hold trials as JSON objects, in an array or one on each line")
    arrays_of_trials = [array for array in arrays if _holds_trials(array, naming)]
    if not arrays_of_trials:
        raise errors.no_header(path, [_keys(objects)], naming)

    file_sheets = []
    for number, trials in enumerate(arrays_of_trials, start=1):
        frame = _as_frame(path, trials)
        if len(arrays_of_trials) == 1:
            file_sheets.append(sheets.from_frame(frame, str(path)))
        else:
            file_sheets.append(sheets.from_frame(frame, f"{path} (array {number})", person_number=number))
    n_passed_over = len(arrays) - len(arrays_of_trials)
    if n_passed_over:
        note = Note(topic=str(path), text=f"{n_passed_over} of its JSON values hold no trials, and are passed over.")
        file_sheets[0].notes.append(note)
    return file_sheets


def _arrays(path: Path, text: str, naming: Naming) -> list[list[Any]]:
    """Whatever the file's layout, an array for each person that it may hold."""
    top_values = list(_top_values(path, text))
    if len(top_values) == 1:
        top_values = _unwrapped(path, top_values[0], naming)
    arrays = [top_value if isinstance(top_value, list) else [top_value] for top_value in top_values]
    is_one_trial_each = all(len(array) <= 1 for array in arrays)
    if is_one_trial_each:
        return [list(chain.from_iterable(arrays))]
    return arrays


def _top_values(path: Path, text: str) -> Iterator[Any]:
    """The JSON values that follow one another in the text."""
    decoder = json.JSONDecoder()
    start = _START_OF_VALUE.search(text)
    while start is not None:
        try:
            top_value, end = decoder.raw_decode(text, start.start())
        except (ValueError, RecursionError) as error:
            raise ValueError(f"{path} is not valid JSON: {error}") from None
        yield top_value
        start = _START_OF_VALUE.search(text, end)


def _unwrapped(path: Path, only_value: Any, naming: Naming) -> list[Any]:
    """The arrays inside a file's only value, or else that value itself."""
    if isinstance(only_value, dict):
        return _inside_object(path, only_value, naming)
    if _is_list_of(list, only_value):
        return only_value
    return [only_value]


def _inside_object(path: Path, wrapper: JsonObject, naming: Naming) -> list[Any]:
    """The arrays of trials in such as {"subject": 4, "trials": [...]}. Each trial gets the object's plain fields."""
    shared = {key: field for key, field in wrapper.items() if not isinstance(field, list | dict)}
    arrays = []
    for field in wrapper.values():
        if _holds_trials(field, naming):
            arrays.append([shared | trial for trial in field])
    if arrays:
        return arrays
    is_one_trial = naming.is_header(list(shared))
    if is_one_trial:
        return [wrapper]
    keys = ", ".join(list(wrapper)[:_MAX_KEYS_SHOWN])
    raise NoTrials(f"{path} holds no array of trials, but an object with: {keys}")


def _as_frame(path: Path, trials: list[JsonObject]) -> pd.DataFrame:
    """Cells of text, as a CSV file would give."""
    keys = _keys(trials)
    limits.check_cells(path, len(trials) * len(keys), path.stat().st_size)
    rows = []
    for trial in trials:
        fields = [trial.get(key) for key in keys]
        rows.append(["" if field is None else str(field) for field in fields])
    return pd.DataFrame(rows, columns=keys, dtype=object)


def _holds_trials(candidate: Any, naming: Naming) -> bool:
    return _is_list_of(dict, candidate) and naming.is_header(_keys(candidate))


def _is_list_of(element_type: type, candidate: object) -> bool:
    return isinstance(candidate, list) and all(isinstance(element, element_type) for element in candidate)


def _keys(objects: list[JsonObject]) -> list[str]:
    """Every key of the objects once, in order of appearance."""
    return list(dict.fromkeys(chain.from_iterable(objects)))
