"""MATLAB files: plain columns, a struct of columns, or an array of structs with one for each subject or trial.

SciPy gives a struct as a dict, and an array of structs as a list of dicts.
"""

import struct
import warnings
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from evaluation.reading import columns, limits, sheets
from evaluation.reading.columns import Naming
from evaluation.reading.errors import NoTrials
from evaluation.reading.sheets import Sheet

Struct = dict[str, Any]

# After its header, a file is a row of elements. Each begins with a tag, which gives its type and its size.
_HEADER_BYTES = 128
_TAG_BYTES = 8
_COMPRESSED_TYPE = 15
_BYTES_FOR_A_TAG = 4096  # of a compressed element: enough to unpack the tag inside it

_MAX_FIELDS_SHOWN = 30
_MAX_DEPTH_SHOWN = 3
_ADVICE = (
    "It needs vectors of one length for the stimulus and the response, perhaps in a struct. Name them with --columns "
    "stimulus=NAME,response=NAME, or in MATLAB write a matrix or table out with writetable"
)


class _TrialVariable(NamedTuple):
    """A variable, or a field of one, that holds trials."""

    name: str  # such as "data.task", or "" for the file's top level
    people: list[Struct]  # a struct of columns for each


def load(path: Path, naming: Naming) -> list[Sheet]:
    """A sheet for each person, from the one place in the file that holds trials."""
    variables = _variables(path)
    with_trials = list(_find_trials(variables, name="", shared={}, naming=naming))
    if not with_trials:
        raise NoTrials(
            f"{path} has a layout that cannot be read. It holds {_describe(variables)}. {_ADVICE}", suspicious=True
        )
    if len(with_trials) > 1:
        names = ", ".join(variable.name for variable in with_trials)
        raise ValueError(f"{path} has trials in several places, {names}: save each as a file of its own")

    variable = with_trials[0]
    if len(variable.people) == 1:
        return [_as_sheet(variable.people[0], str(path), naming)]
    return [
        _as_sheet(person, f"{path} ({variable.name}({number}))", naming, person_number=number)
        for number, person in enumerate(variable.people, start=1)
    ]


def _variables(path: Path) -> Struct:
    from scipy.io import loadmat  # slow to import, and only this format needs it

    content = path.read_bytes()
    if content.startswith(b"MATLAB 7.3"):
        raise ValueError(
            f"{path} is a v7.3 (HDF5) file, which is not read. In MATLAB, load it and save it again with '-v7'"
        )
    try:
        n_unpacked_bytes = 0
        for n_bytes in _unpacked_sizes(content):
            n_unpacked_bytes += n_bytes
            limits.check_cells(path, n_unpacked_bytes // limits.BYTES_PER_NUMBER, len(content))
        with warnings.catch_warnings(action="ignore"):
            variables = loadmat(path, simplify_cells=True)
    except MemoryError:
        raise
    except Exception as error:  # scipy raises many kinds
        raise ValueError(f"{path} is not a readable MATLAB file: {error}") from None
    return {name: variable for name, variable in variables.items() if not name.startswith("__")}


def _unpacked_sizes(content: bytes) -> Iterator[int]:
    """The number of bytes that each compressed variable declares, found without unpacking it."""
    if not content.startswith(b"MATLAB"):  # version 4 has no compression
        return
    is_little_endian = content[_HEADER_BYTES - 2 : _HEADER_BYTES] == b"IM"
    tag_format = "<II" if is_little_endian else ">II"
    position = _HEADER_BYTES
    while position + _TAG_BYTES <= len(content):
        element_type, n_bytes = struct.unpack_from(tag_format, content, position)
        position += _TAG_BYTES
        if element_type == _COMPRESSED_TYPE:
            packed_start = content[position : position + min(n_bytes, _BYTES_FOR_A_TAG)]
            inner_tag = zlib.decompressobj().decompress(packed_start, _TAG_BYTES)
            _, n_unpacked_bytes = struct.unpack(tag_format, inner_tag)
            yield n_unpacked_bytes
        position += n_bytes


def _find_trials(variable: object, name: str, shared: Struct, naming: Naming) -> Iterator[_TrialVariable]:
    """Each place within the variable that holds trials. `shared` has the scalars further out, which apply to them."""
    if isinstance(variable, dict):
        yield from _find_in_struct(variable, name, shared, naming)
    elif isinstance(variable, list) and variable and all(isinstance(element, dict) for element in variable):
        yield from _find_in_array(variable, name, shared, naming)


def _find_in_struct(fields: Struct, name: str, shared: Struct, naming: Naming) -> Iterator[_TrialVariable]:
    if naming.is_header(list(fields)):
        yield _TrialVariable(name, people=[shared | fields])
        return
    scalars = {field_name: field for field_name, field in fields.items() if np.isscalar(field)}
    for field_name, field in fields.items():
        full_name = f"{name}.{field_name}" if name else field_name
        yield from _find_trials(field, full_name, shared | scalars, naming)


def _find_in_array(elements: list[Struct], name: str, shared: Struct, naming: Naming) -> Iterator[_TrialVariable]:
    """An array holds trials if each of its structs does, in just one place."""
    structs = []
    for element in elements:
        with_trials = list(_find_in_struct(element, name, shared, naming))
        if len(with_trials) != 1:
            return
        structs += with_trials[0].people
    if all(_is_one_trial(fields, naming) for fields in structs):
        yield _TrialVariable(name, people=[_as_columns(structs)])
    else:
        yield _TrialVariable(name, people=structs)


def _is_one_trial(fields: Struct, naming: Naming) -> bool:
    return all(np.size(fields[name]) <= 1 for name in _required_names(fields, naming))


def _as_columns(trials: list[Struct]) -> Struct:
    """One struct of columns, from a struct for each trial."""
    fields = {}
    for name in trials[0]:
        fields[name] = [trial.get(name) for trial in trials]
    return fields


def _required_names(fields: Struct, naming: Naming) -> list[str]:
    """The names of the fields for the stimulus and the response."""
    names = list(fields)
    positions = [naming.candidates(names, role)[0] for role in columns.REQUIRED_ROLES]
    return [names[position] for position in positions]


def _as_sheet(fields: Struct, source: str, naming: Naming, person_number: int | None = None) -> Sheet:
    """Vectors as long as the stimuli become columns, and so do scalars. Other fields are left out."""
    vectors = _vectors(fields)
    required = _required_names(fields, naming)
    lengths = {len(vectors[name]) for name in required if name in vectors}
    if any(name not in vectors for name in required) or len(lengths) > 1:
        raise ValueError(f"{source} holds {_describe({name: fields[name] for name in required})}. {_ADVICE}")
    n_trials = lengths.pop()

    per_trial = {name: np.resize(vector, n_trials) for name, vector in vectors.items() if len(vector) in (1, n_trials)}
    left_out = [name for name in fields if name not in per_trial]
    for role in columns.ROLES:
        positions = naming.candidates(left_out, role)
        if positions:
            name = left_out[positions[0]]
            raise ValueError(
                f"{source} has {n_trials} trials, but {_describe({name: fields[name]})}. "
                "To ignore it, pass --columns ROLE="
            )
    return sheets.from_frame(pd.DataFrame(per_trial), source, person_number)


def _vectors(fields: Struct) -> dict[str, np.ndarray]:
    """Those of the fields that are scalars or have one dimension."""
    vectors = {}
    for name, field in fields.items():
        vector = _as_vector(field)
        if vector is not None:
            vectors[name] = vector
    return vectors


def _as_vector(field: Any) -> np.ndarray | None:
    if isinstance(field, list):
        holds_structs = any(isinstance(element, dict) for element in field)
        return None if holds_structs else _as_texts(field)
    is_cell_array = isinstance(field, np.ndarray) and field.dtype == object
    if is_cell_array:
        return None if field.ndim > 1 else _as_texts(field)

    array = np.atleast_1d(field)
    if array.ndim > 1:
        return None
    if array.dtype.kind == "U":  # text
        return array.astype(object)
    if array.dtype.kind in "biuf":  # bools, integers and floats
        return array.astype(float)  # MATLAB's unsigned integers would wrap when subtracted
    return None


def _as_texts(elements: list[Any] | np.ndarray) -> np.ndarray:
    """Cells of text, as a CSV file would give."""
    texts = []
    for element in elements:
        is_empty = element is None or np.size(element) == 0
        texts.append("" if is_empty else str(np.asarray(element).tolist()))
    return np.array(texts, dtype=object)


def _describe(variable: Any, depth: int = 0) -> str:
    """A variable's layout, such as "data (60 x 4), notes (text)"."""
    from scipy.io.matlab import MatlabOpaque  # slow to import, and only this format needs it

    if isinstance(variable, dict):
        if depth >= _MAX_DEPTH_SHOWN:
            return "a struct"
        names = list(variable)[:_MAX_FIELDS_SHOWN]
        return ", ".join(f"{name} ({_describe(variable[name], depth + 1)})" for name in names)
    if isinstance(variable, list) and variable and isinstance(variable[0], dict):
        return f"{len(variable)} structs of {_describe(variable[0], depth + 1)}"
    if isinstance(variable, MatlabOpaque):
        return "a table or other object"
    if isinstance(variable, str):
        return "text"
    shape = getattr(variable, "shape", ())
    if not shape:
        return str(np.size(variable))
    return " x ".join(str(length) for length in shape)
