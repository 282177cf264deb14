"""BIDS's participants.tsv, whose columns join each subject's trials."""

import re
import warnings
from pathlib import Path

import pandas as pd

from evaluation.reading import cells, columns, lookup
from evaluation.reading.columns import Naming
from evaluation.reading.errors import NoTrials
from evaluation.reading.formats import delimited
from evaluation.reading.sheets import Sheet
from evaluation.tables.columns import RESERVED

FILE_NAME = "participants.tsv"
_ID_COLUMN = "participant_id"
_FOLDERS_SEARCHED = 4  # enough for study/sub-01/ses-1/beh
_ID_PADDING = re.compile(r"^(sub[-_]?)?0*(?=.)")


def find(trial_file: Path) -> Path | None:
    """The nearest participants.tsv: beside the file, or as in BIDS above its subject's folder."""
    may_hold_it = True
    for folder in trial_file.resolve().parents[:_FOLDERS_SEARCHED]:
        if (folder / FILE_NAME).is_file() and may_hold_it:
            return folder / FILE_NAME
        may_hold_it = folder.name.startswith("sub")
    return None


def load(path: Path, encoding: str | None) -> Sheet | None:
    """None, with a warning, if the file has no column of IDs."""
    # A header is the row that names the required roles, so here the column of IDs stands for them all.
    naming = Naming(dict.fromkeys(columns.REQUIRED_ROLES, _ID_COLUMN))
    try:
        return delimited.load(path, delimited.decode(path, encoding), naming)
    except NoTrials as error:
        warnings.warn(f"the subjects get no columns from it: {error}", stacklevel=2)
        return None


def join(sheet: Sheet, people: Sheet, subject_of_file: str, naming: Naming) -> list[str]:
    """Add the columns of `people` to the sheet, where they can also filter. Returns the names of those to keep."""
    if people.cells.empty:
        return []
    id_position = columns.named(people.header, _ID_COLUMN)[0]
    subject_position = lookup.by_role(sheet, columns.SUBJECT, naming)
    listed = _listed_identities(people, id_position)

    identities = pd.Series(_identity(subject_of_file), index=sheet.cells.index)
    if subject_position is not None and not identities.isin(listed).all():
        subjects = cells.labels(sheet.cells[subject_position], na_is_name=True)
        identities = subjects.map(_identity)
    unlisted = identities[~identities.isin([*listed, ""])]
    if not unlisted.empty:
        warnings.warn(f"{people.name} does not list the subject {unlisted.iloc[0]} of {sheet.name}", stacklevel=2)

    new_columns = _new_columns(sheet, people, id_position)
    for name, per_person in new_columns.items():
        by_identity = per_person.set_axis(listed)
        sheet.add_column(name, identities.map(by_identity).fillna(""))
    return [name for name in new_columns if name not in RESERVED]


def _identity(subject: object) -> str:
    """What "sub-07", "lab/7" and "7" have in common."""
    _, _, without_folder = str(subject).rpartition("/")
    label = cells.label(without_folder, na_is_name=True)
    return _ID_PADDING.sub("", label.casefold())


def _listed_identities(people: Sheet, id_position: int) -> pd.Series:
    ids = people.cells[id_position]
    identities = ids.map(_identity)
    is_repeat = identities.duplicated()
    if is_repeat.any():
        raise ValueError(f"{people.name} lists {ids[is_repeat.idxmax()]} twice")
    return identities


def _new_columns(sheet: Sheet, people: Sheet, id_position: int) -> dict[str, pd.Series]:
    """The columns of `people` whose names neither the sheet nor the trial table has. A condition may come from it."""
    taken = {columns.key(name) for name in (*sheet.header, *RESERVED) if name != "condition"}
    new_columns = {}
    for position, name in enumerate(people.header):
        key = columns.key(name)
        if position != id_position and key != "" and key not in taken:
            new_columns[name] = people.cells[position]
    return new_columns
