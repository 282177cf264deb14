"""MATLAB files: plain columns, a struct of columns, or an array of structs with one for each subject or trial."""

import struct
import warnings
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from evaluation.reading import columns
from evaluation.reading.sheets import Sheet, check_cells, from_frame, no_trials

_COMPRESSED, _HEADER_BYTES = 15, 128
_ADVICE = (
    "It needs vectors of one length for the stimulus and the response, perhaps in a struct. Name them with --columns "
    "stimulus=NAME,response=NAME, or in MATLAB write a matrix or table out with writetable"
)


def load(path: Path, mapping: Mapping[str, str]) -> list[Sheet]:
    variables = _variables(path)
    found = dict(_find(variables, mapping, "the file", {}))
    if not found:
        raise no_trials(
            f"{path} has a layout that cannot be read. It holds {_describe(variables)}. {_ADVICE}", suspicious=True
        )
    if len(found) > 1:
        raise ValueError(f"{path} has trials in several places, {', '.join(found)}: save each as a file of its own")
    ((place, structs),) = found.items()
    sheets = []
    for number, own in enumerate(structs, 1):
        name = f"{path}" + f" ({place}({number}))" * (len(structs) > 1)
        sheets.append(from_frame(_frame(own, mapping, name), name))
        sheets[-1].number = number if len(structs) > 1 else None
    return sheets


def _variables(path: Path) -> dict[str, Any]:
    from scipy.io import loadmat

    data = path.read_bytes()
    if data.startswith(b"MATLAB 7.3"):
        raise ValueError(
            f"{path} is a v7.3 (HDF5) file, which is not read. In MATLAB, load it and save it again with '-v7'"
        )
    try:
        for n_bytes in _unpacked_sizes(data):
            check_cells(path, n_bytes // 8, len(data))
        with warnings.catch_warnings(action="ignore"):
            variables = loadmat(path, simplify_cells=True)
    except MemoryError:
        raise
    except Exception as error:  # scipy raises many kinds
        raise ValueError(f"{path} is not a readable MATLAB file: {error}") from None
    return {name: value for name, value in variables.items() if not name.startswith("__")}


def _unpacked_sizes(data: bytes) -> Iterator[int]:
    """The running total of the sizes that the compressed variables declare."""
    position, total, order = _HEADER_BYTES, 0, "<" if data[126:128] == b"IM" else ">"
    while data.startswith(b"MATLAB") and position + 8 <= len(data):
        kind, size = struct.unpack_from(f"{order}II", data, position)
        if kind == _COMPRESSED:
            tag = zlib.decompressobj().decompress(data[position + 8 : position + 8 + min(size, 4096)], 8)
            yield (total := total + struct.unpack(f"{order}II", tag)[1])
        position += 8 + size


def _find(value: Any, mapping: Mapping[str, str], place: str, shared: dict) -> Iterator[tuple[str, list[dict]]]:
    """Each place that holds trials, with a struct of columns for each person. Scalars further out apply to them."""
    if isinstance(value, dict):
        if columns.is_header(list(value), mapping):
            yield place, [shared | value]
            return
        shared = shared | {name: own for name, own in value.items() if np.isscalar(own)}
        for name, own in value.items():
            yield from _find(own, mapping, name if place == "the file" else f"{place}.{name}", shared)
    elif isinstance(value, list) and value and all(isinstance(own, dict) for own in value):
        inner = [[found for _, found in _find(own, mapping, place, shared)] for own in value]
        if all(len(found) == 1 for found in inner):
            structs = [own for found in inner for own in found[0]]
            one_for_each_trial = all(np.size(own[name]) <= 1 for own in structs for name in _required(own, mapping))
            yield (
                place,
                [{name: [own.get(name) for own in structs] for name in structs[0]}] if one_for_each_trial else structs,
            )


def _required(fields: dict, mapping: Mapping[str, str]) -> list[str]:
    return [list(fields)[columns.candidates(list(fields), role, mapping)[0]] for role in columns.REQUIRED]


def _frame(fields: dict[str, Any], mapping: Mapping[str, str], source: str) -> pd.DataFrame:
    vectors = {name: vector for name, value in fields.items() if (vector := _vector(value)) is not None}
    needed = _required(fields, mapping)
    if any(name not in vectors for name in needed) or len({len(vectors[name]) for name in needed}) > 1:
        raise ValueError(f"{source} holds {_describe({name: fields[name] for name in needed})}. {_ADVICE}")
    n = len(vectors[needed[0]])
    kept = {name: np.resize(vector, n) for name, vector in vectors.items() if len(vector) in (1, n)}
    odd = [name for name in fields if name not in kept]
    if roles := [odd[index] for role in columns.USUAL_NAMES for index in columns.candidates(odd, role, mapping)]:
        raise ValueError(
            f"{source} has {n} trials, but {_describe({roles[0]: fields[roles[0]]})}. To ignore it, pass --columns "
            "ROLE="
        )
    return pd.DataFrame(kept)


def _vector(value: Any) -> np.ndarray | None:
    """Numbers become floats, since MATLAB's unsigned integers would wrap when subtracted."""
    if isinstance(value, list) or getattr(value, "dtype", None) == np.dtype(object):
        if np.ndim(value) > 1 if isinstance(value, np.ndarray) else any(isinstance(own, dict) for own in value):
            return None
        return np.array(
            ["" if own is None or np.size(own) == 0 else str(np.asarray(own).tolist()) for own in value], object
        )
    array = np.atleast_1d(value)
    if array.ndim > 1 or array.dtype.kind not in "biufU":
        return None
    return array.astype(object if array.dtype.kind == "U" else float)


def _describe(value: Any, depth: int = 0) -> str:
    if isinstance(value, dict):
        return (
            ", ".join(f"{name} ({_describe(own, depth + 1)})" for name, own in list(value.items())[:30])
            if depth < 3
            else "a struct"
        )
    if isinstance(value, list) and value and isinstance(value[0], dict):
        return f"{len(value)} structs of {_describe(value[0], depth + 1)}"
    if type(value).__name__ == "MatlabOpaque":
        return "a table or other object"
    return "text" if isinstance(value, str) else " x ".join(map(str, getattr(value, "shape", None) or [np.size(value)]))
