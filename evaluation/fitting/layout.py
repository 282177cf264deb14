"""Recognise a table of fits. It may be a user's, so only its contents can tell what it holds."""

from typing import NamedTuple

import pandas as pd

from evaluation.fitting.settings import FitMethod
from evaluation.tables.levels import BY

LABELS = ("model", "subject", "truth", "dataset")  # the columns that say which fit a row is
_FIRST_STATISTIC = {FitMethod.LIKELIHOOD: "log_likelihood", FitMethod.NMSE: "nmse"}
_COST = {FitMethod.LIKELIHOOD: "bic", FitMethod.NMSE: "nmse"}


class FitsLayout(NamedTuple):
    method: FitMethod
    per_subject: bool  # or else pooled
    has_held_out: bool  # whether any fit was made with folds
    level_columns: list[str]  # those of `by`, of which joined tables may have several

    @property
    def labels(self) -> list[str]:
        """The columns that may say which fit a row is."""
        return [*LABELS, BY, *self.level_columns] if self.level_columns else list(LABELS)

    @property
    def by_likelihood(self) -> bool:
        return self.method is FitMethod.LIKELIHOOD

    @property
    def cost(self) -> str:
        """The column that models are ranked by."""
        return _COST[self.method]

    @property
    def cost_name(self) -> str:
        """For a reader: "BIC" or "NMSE"."""
        return self.cost.upper()

    @property
    def first_statistic(self) -> str:
        """The column that follows the parameters."""
        return _FIRST_STATISTIC[self.method]


def layout_of(fits: pd.DataFrame) -> FitsLayout:
    """Rows that were picked from a joined table keep the others' columns, so an empty column counts for nothing."""
    has_bic = _is_filled(fits, "bic")
    if has_bic.any() and _is_filled(fits, "nmse").any():
        raise ValueError(
            "the table mixes fits by likelihood with fits by NMSE, whose costs cannot be compared: select one method's"
        )
    has_subject = _is_filled(fits, "subject")
    if has_subject.any() and not has_subject.all():
        raise ValueError(
            "the table mixes fits of single subjects with pooled fits, which have no subject: select one or the other. "
            "If someone is called NA, read the file with keep_default_na=False"
        )
    by_nmse = "nmse" in fits and not has_bic.any()
    return FitsLayout(
        method=FitMethod.NMSE if by_nmse else FitMethod.LIKELIHOOD,
        per_subject=bool(has_subject.any()),
        has_held_out=bool(_is_filled(fits, "held_out_log_likelihood").any()),
        level_columns=level_columns(fits),
    )


def level_columns(fits: pd.DataFrame) -> list[str]:
    """The names in the column `by`. In fits without levels, that may be a user's parameter."""
    if BY not in fits:
        return []
    names = [name for name in fits[BY].unique() if isinstance(name, str) and name]
    for name in names:
        if name not in fits:
            raise ValueError(f"these fits were made by {name}, but the table lacks that column")
    return names


def _is_filled(fits: pd.DataFrame, column: str) -> pd.Series:
    """Whether each row has a value in a column, which may be absent."""
    if column not in fits:
        return pd.Series(False, fits.index)
    return fits[column].notna()
