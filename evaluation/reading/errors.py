"""What to say of a file in which the columns of trials cannot be found."""

import re
from collections.abc import Sequence
from pathlib import Path

from evaluation.reading.columns import REQUIRED_ROLES, ColumnRole, Naming

_MAX_COLUMNS_SHOWN = 60
_MAX_NAME_SHOWN = 40  # characters
_STARTS_WITH_A_LETTER = re.compile(r"\s*[^\W\d]")


class NoTrials(ValueError):
    """The file is something else, such as a sidecar. In a folder it is passed over.

    Args:
        message: What the file lacks.
        suspicious: It may have been meant to hold trials, so passing it over deserves a warning.
    """

    def __init__(self, message: str, suspicious: bool = False) -> None:
        super().__init__(message)
        self.suspicious = suspicious


def no_header(path: Path, rows: Sequence[Sequence[object]], naming: Naming) -> NoTrials:
    """The error for a file of which none of these first rows is a header of trials."""
    if all(_is_blank(row) for row in rows):
        return NoTrials(f"{path} is empty", suspicious=True)
    likeliest_header = max(rows, key=_n_words)
    absent = [role for role in REQUIRED_ROLES if not naming.candidates(likeliest_header, role)]
    message = lacks_role(str(path), likeliest_header, absent[0], naming)
    has_some_roles = len(absent) < len(REQUIRED_ROLES)
    return NoTrials(message, suspicious=has_some_roles)


def lacks_role(source: str, header: Sequence[object], role: ColumnRole, naming: Naming) -> str:
    """The message for a role that no column plays."""
    return lacks_column(source, header, meaning=role.name, name=naming.chosen.get(role))


def lacks_column(source: str, header: Sequence[object], meaning: str, name: str | None) -> str:
    """The message for a column that was looked for by its `name`, or without one by its `meaning`."""
    wanted = f"column {name!r}" if name else f"{meaning} column: name it with --columns {meaning}=NAME"
    present = [str(cell) for cell in header[:_MAX_COLUMNS_SHOWN] if str(cell).strip()]
    listed = ", ".join(repr(text[:_MAX_NAME_SHOWN]) for text in present)
    return f"{source} has no {wanted}. Its columns: {listed}"


def _is_blank(row: Sequence[object]) -> bool:
    return not any(str(cell).strip() for cell in row)


def _n_words(row: Sequence[object]) -> int:
    words = [cell for cell in row if _STARTS_WITH_A_LETTER.match(str(cell))]
    return len(words)
