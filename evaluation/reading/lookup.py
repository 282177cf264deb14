"""Find a sheet's column by its role or its name."""

from collections.abc import Mapping

from evaluation.reading import cells, columns
from evaluation.reading.sheets import Sheet, missing_column


def by_name(sheet: Sheet, name: str) -> int:
    if (index := _only(sheet, name, columns.named(sheet.header, name))) is None:
        raise missing_column(sheet.name, sheet.header, name, name)
    return index


def by_role(sheet: Sheet, role: str, mapping: Mapping[str, str]) -> int | None:
    index = _only(sheet, role, columns.candidates(sheet.header, role, mapping))
    if index is None and (mapping.get(role) or role in columns.REQUIRED):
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
