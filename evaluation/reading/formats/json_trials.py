"""JSON as jsPsych and JATOS write it: one array of trials, or an array or a trial on each line."""

import json
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from evaluation.reading import columns
from evaluation.reading.sheets import Sheet, check_cells, from_frame, no_header, no_trials

_BETWEEN = re.compile(r"[\s,]*")


def load(path: Path, text: str, mapping: Mapping[str, str]) -> list[Sheet]:
    """Each of several arrays is one person's, as in JATOS's export of several results."""
    values = list(_values(path, text))
    if len(values) == 1 and isinstance(values[0], dict):  # such as {"trials": [...]}
        shared = {key: value for key, value in values[0].items() if not isinstance(value, list | dict)}
        if lists := [own for own in values[0].values() if _has_trials(own, mapping)]:
            values = [[shared | trial for trial in own] for own in lists]
        elif not columns.is_header(list(shared), mapping):
            raise no_trials(f"{path} holds no array of trials, but an object with: {', '.join(list(values[0])[:20])}")
    elif len(values) == 1 and isinstance(values[0], list) and all(isinstance(own, list) for own in values[0]):
        values = values[0]
    arrays = [value if isinstance(value, list) else [value] for value in values]
    if all(len(array) <= 1 for array in arrays):
        arrays = [[trial for array in arrays for trial in array]]
    if not all(isinstance(trial, dict) for array in arrays for trial in array):
        raise no_trials(f"{path} must hold trials as JSON objects, in an array or one on each line")
    found = [array for array in arrays if _has_trials(array, mapping)]
    if not found:
        raise no_header(path, [_names([trial for array in arrays for trial in array])], mapping)
    sheets = []
    for number, trials in enumerate(found, 1):
        names = _names(trials)
        check_cells(path, len(trials) * len(names), path.stat().st_size)
        rows = [["" if (cell := trial.get(name)) is None else str(cell) for name in names] for trial in trials]
        sheet = from_frame(
            pd.DataFrame(rows, columns=names, dtype=object), f"{path}" + f" (array {number})" * (len(found) > 1)
        )
        sheet.number = number if len(found) > 1 else None
        sheets.append(sheet)
    if len(found) < len(arrays):
        sheets[0].notes.append(
            f"{path}: {len(arrays) - len(found)} of its JSON values hold no trials, and are passed over."
        )
    return sheets


def _values(path: Path, text: str) -> Iterator[Any]:
    decoder, position = json.JSONDecoder(), 0
    while (position := _BETWEEN.match(text, position).end()) < len(text):  # type: ignore[union-attr]
        try:
            value, position = decoder.raw_decode(text, position)
        except (ValueError, RecursionError) as error:
            raise ValueError(f"{path} is not valid JSON: {error}") from None
        yield value


def _has_trials(value: Any, mapping: Mapping[str, str]) -> bool:
    return (
        isinstance(value, list)
        and all(isinstance(own, dict) for own in value)
        and columns.is_header(_names(value), mapping)
    )


def _names(trials: list[dict]) -> list[str]:
    return list(dict.fromkeys(name for trial in trials for name in trial))
