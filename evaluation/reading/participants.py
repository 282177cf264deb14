"""Join the columns of BIDS's participants.tsv to a subject's trials."""

import re
import warnings
from collections.abc import Mapping

import pandas as pd

from evaluation.reading import cells, columns
from evaluation.reading.lookup import by_role
from evaluation.reading.sources import Found
from evaluation.tables.columns import RESERVED


def join_participants(found: Found, mapping: Mapping[str, str]) -> list[str]:
    """Add the columns of participants.tsv to the sheet, where they can also filter. Returns their names."""
    sheet, people = found.sheet, found.participants
    if people is None or people.cells.empty:
        return []

    def identity(name: object) -> str:
        return re.sub(r"^(sub[-_]?)?0*(?=.)", "", cells.label(str(name).rpartition("/")[2], initials=True).casefold())

    labels = columns.named(people.header, columns.PARTICIPANT)[0]
    index, listed = by_role(sheet, "subject", mapping), people.cells[labels].map(identity)
    if listed.duplicated().any():
        raise ValueError(f"{people.name} lists {people.cells[labels][listed.duplicated().idxmax()]} twice")
    own = pd.Series(identity(found.subject), sheet.cells.index)
    if index is not None and not own.isin(listed).all():
        own = cells.labels(sheet.cells[index], initials=True).map(identity)
    if len(absent := own[~own.isin([*listed, ""])]):
        warnings.warn(f"{people.name} does not list the subject {absent.iloc[0]} of {sheet.name}", stacklevel=2)
    taken = {columns.key(name) for name in (*sheet.header, *RESERVED) if name != "condition"}
    new = {
        name: people.cells[number]
        for number, name in enumerate(people.header)
        if number != labels and columns.key(name) not in {*taken, ""}
    }
    for name, values in new.items():
        sheet.cells = sheet.cells.assign(new=own.map(values.set_axis(listed)).fillna("")).rename(
            columns={"new": len(sheet.header)}
        )
        sheet.header.append(name)
    return [name for name in new if name not in RESERVED]
