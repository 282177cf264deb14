"""The figures and tables that compare subjects' point estimates, in the reports of both `analyze` and `fit`."""

import pandas as pd

from evaluation.report import subjects, words
from evaluation.report.page import Page
from evaluation.report.subjects import SubjectsValues

DOTS_CAPTION = "Each dot is a subject. The circles are means, with 95% t intervals."
_MOST_PAIRS_DRAWN = 3
_MOST_DIFFERENCES_DRAWN = 30


def add_dots(page: Page, values: SubjectsValues, topic: str) -> None:
    if values.quantity_of:
        page.figure(subjects.by_group_figure(values, values.means()), f"Each subject's {topic}")


def add_between_groups(
    page: Page, values: SubjectsValues, differences: pd.DataFrame, group_column: str, level_column: str, topic: str
) -> None:
    """Draw a table of `groups.differences`, which has a `parameter` and perhaps a `level`."""
    labels = []
    for row in differences.to_dict("records"):
        where = f", {words.label(level_column, row['level'])}" if len(values.levels) > 1 else ""
        labels.append(difference_in_words(group_column, row["first"], row["second"]) + where)
    _add_differences(page, values, differences, labels, f"Differences between groups in the {topic}")


def add_within_subjects(
    page: Page, values: SubjectsValues, differences: pd.DataFrame, level_column: str, topic: str
) -> None:
    """Draw a table of `paired.differences`, which has a `parameter`."""
    labels = [difference_in_words(level_column, row.first, row.second) for row in differences.itertuples()]
    _add_differences(page, values, differences, labels, f"Differences by {level_column} in the {topic}")
    add_level_against_level(page, values, differences, level_column, topic)


def add_level_against_level(
    page: Page, values: SubjectsValues, correlations: pd.DataFrame, level_column: str, topic: str, called: str = "r"
) -> None:
    """The next few levels, each against the first. `correlations` have a `parameter`, a `first` and a `second`."""
    first = values.levels[0]
    for later in values.levels[1 : 1 + _MOST_PAIRS_DRAWN]:
        subtitles = {}
        for row in correlations.dropna(subset="correlation").to_dict("records"):
            if {words.label(level_column, row["first"]), words.label(level_column, row["second"])} == {first, later}:
                interval = f"{row['correlation_low']:.2f} to {row['correlation_high']:.2f}"
                subtitles[row["parameter"]] = f"{called} = {row['correlation']:.2f}\n({interval})"
        figure = subjects.level_against_level_figure(values, later, subtitles)
        if figure is not None:
            page.figure(figure, f"{later} against {first} in the {topic}")


def difference_in_words(column: str, first: object, second: object) -> str:
    return f"{words.label(column, first)} less {words.label(column, second)}"


def _add_differences(
    page: Page, values: SubjectsValues, differences: pd.DataFrame, labels: list[str], description: str
) -> None:
    if not 0 < len(set(labels)) <= _MOST_DIFFERENCES_DRAWN:
        return
    columns = {"difference": "centre", "difference_low": "low", "difference_high": "high"}
    effects = (
        differences.rename(columns=columns).assign(label=list(map(words.capitalised, labels))).dropna(subset="centre")
    )
    effects = effects[effects["parameter"].isin(list(values.quantity_of))]
    if not effects.empty:
        page.figure(subjects.effects_figure(values.title, effects, values.quantity_of), description)
