"""The sections of the report of `cpenv analyze` on each subject's learning rate, and on the groups' curves."""

import pandas as pd

from evaluation.analyses.groups import grouped_trials
from evaluation.analyses.survey import RATES_BY
from evaluation.report import comparisons, curves, words
from evaluation.report.page import Page
from evaluation.report.subjects import SubjectsValues

_RATE = "learning_rate"
_QUANTITY_OF = {_RATE: words.Quantity("", "learning rate (correction / surprise)")}


def add_learning_rates(page: Page, tables: dict[str, pd.DataFrame], people: str, group_of: pd.Series | None) -> None:
    page.heading("Learning rates")
    page.text(
        "A subject's learning rate is the slope of their corrections on their surprises, over all their trials. "
        f"{comparisons.DOTS_CAPTION} Differences have 95% intervals: Welch's between groups, and paired ones within "
        "subjects. None is corrected for their number."
    )
    for column, name in RATES_BY.items():
        if name not in tables:
            continue
        rates = tables[name].rename(columns={column: "level", _RATE: "value"}).assign(parameter=_RATE)
        peoples = rates[rates["agent"] == people]
        level_column = column if peoples["level"].nunique() > 1 else None
        title = f"Learning rate by {words.column(column)}" if level_column else "Learning rate"
        compared = peoples if group_of is None else grouped_trials(rates, group_of)
        values = SubjectsValues.of(title, compared, _QUANTITY_OF, level_column, group_of)
        topic = f"learning rate by {column}"
        comparisons.add_dots(page, values, topic)

        between = tables.get(f"{name}_between_groups", pd.DataFrame())
        if group_of is not None and not between.empty:
            labelled = between.rename(columns={column: "level"}).assign(parameter=_RATE)
            comparisons.add_between_groups(page, values, labelled, str(group_of.name), column, topic)
            page.table(between, folded_under="The differences between groups")
        within = tables.get(f"{name}_paired", pd.DataFrame())
        if not within.empty:
            peoples_differences = within[within["agent"] == people].assign(parameter=_RATE)
            peoples_values = SubjectsValues.of(title, peoples, _QUANTITY_OF, level_column, group_of)
            comparisons.add_within_subjects(page, peoples_values, peoples_differences, column, topic)
            page.table(within)


def add_groups(page: Page, tables: dict[str, pd.DataFrame], group_column: str, unit: str) -> None:
    page.heading("Groups")
    page.text(
        "Points are a group's people, with 95% intervals that resample them. By the surprise and by trials since the "
        f"change, they are the mean of each subject's own slope of corrections on surprises. {curves.ADAPTATION_POINTS}"
    )
    adaptation = tables["group_adaptation"]
    for condition, rows in tables["group_curves"].groupby("condition", sort=False):
        title = words.series(f"By {words.column(group_column)}", condition)
        in_condition = _coloured_by_group(adaptation[adaptation["condition"] == condition], group_column)
        figure = curves.adaptation_figure(title, in_condition, unit)
        if figure is not None:
            page.figure(figure, f"The adaptation of the groups in {condition}")
        figure = curves.curves_figure(title, None, _coloured_by_group(rows, group_column), unit=unit, who="")
        page.figure(figure, f"The groups in {condition}")
    page.text(
        "Each subject's mean is one unit. The intervals and tests are Welch's, and are not corrected for their number. "
        "The learning rate here is the paper's, of moderate surprises away from changes."
    )
    page.table(tables["group_differences"])


def _coloured_by_group(rows: pd.DataFrame, group_column: str) -> pd.DataFrame:
    """Curves take their colours and their labels from the column condition."""
    return rows.assign(condition=[words.label(group_column, group) for group in rows["group"]])
