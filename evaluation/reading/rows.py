"""Which rows of a sheet are trials."""

import re
import warnings

import pandas as pd

from evaluation.reading import cells, columns, lookup, summaries
from evaluation.reading.filters import Matcher
from evaluation.reading.lookup import RolePositions
from evaluation.reading.request import Request
from evaluation.reading.sheets import Sheet, SkipReason

_TUTORIAL = SkipReason("a tutorial")
_INSTRUCTION_PAGE = SkipReason("an instruction page")
_NO_STIMULUS = SkipReason("without a stimulus")

_HTML_TAG = r"<[a-zA-Z][^>]*>"
_PRACTICE = re.compile(r"practi[cs]e|tutorial|training(?!seed)|warmup|^demo$")  # in a `columns.key`
_NOT_SET = ("", "0", "false", "no")
_MAX_PHASES = 50  # a column with more labels than this names something else


def apply_filters(sheet: Sheet, position_of: RolePositions, request: Request, matcher: Matcher) -> pd.Series:
    """Skip the rows that `where` and `exclude` rule out. Returns those that may leave a gap in someone's trials."""
    leaves_gap = pd.Series(False, index=sheet.cells.index)
    # A filter on these columns removes whole people.
    person_positions = (position_of.get(columns.SUBJECT), position_of.get(columns.AGENT))

    def skip(unwanted: pd.Series, name: str, position: int) -> None:
        if position not in person_positions:
            leaves_gap.loc[unwanted.index] |= unwanted
        sheet.skip(unwanted, SkipReason(f"filtered by {name}", is_filter=True))

    for name, terms in request.where.items():
        position = lookup.by_name(sheet, name)
        skip(~matcher.meeting_all(name, sheet.cells[position], terms), name, position)
    for name, terms in request.exclude.items():
        position = lookup.by_name(sheet, name)
        skip(matcher.meeting_any(name, sheet.cells[position], terms), name, position)
    return leaves_gap


def skip_other_rows(sheet: Sheet, position_of: RolePositions, request: Request) -> None:
    """Skip tutorials, unless `where` chooses the phases, rows that show no stimulus, and totals."""
    phases_are_chosen = any(columns.key(name) == columns.PHASE.name for name in request.where)
    if columns.PHASE in position_of and not phases_are_chosen:
        _skip_tutorials(sheet, position_of[columns.PHASE])
    _skip_instruction_pages(sheet, position_of[columns.STIMULUS])
    if not sheet.cells.empty:
        _skip_rows_without_stimulus(sheet, position_of)
        summaries.skip_or_warn(sheet, position_of)


def _skip_tutorials(sheet: Sheet, phase_position: int) -> None:
    phases = cells.labels(sheet.cells[phase_position])
    is_tutorial = phases.map(lambda phase: phase.lower().startswith("tutorial"))
    sheet.skip(is_tutorial.astype(bool), _TUTORIAL)


def _skip_instruction_pages(sheet: Sheet, stimulus_position: int) -> None:
    """jsPsych records a page's HTML as its stimulus."""
    stimuli = sheet.cells[stimulus_position]
    if pd.api.types.is_numeric_dtype(stimuli):
        return
    texts = cells.labels(stimuli).astype(str)
    is_html = texts.str.contains(_HTML_TAG)
    sheet.skip(is_html.astype(bool), _INSTRUCTION_PAGE)


def _skip_rows_without_stimulus(sheet: Sheet, position_of: RolePositions) -> None:
    stimulus = cells.numbers(sheet.column(position_of[columns.STIMULUS]))
    has_response = cells.labels(sheet.cells[position_of[columns.RESPONSE]]) != ""
    follows_a_trial = stimulus.ffill().notna()
    precedes_a_trial = stimulus.bfill().notna()
    may_be_a_trial = stimulus.isna() & has_response & follows_a_trial & precedes_a_trial
    if may_be_a_trial.any():
        warnings.warn(
            f"{sheet.name}, row {may_be_a_trial.idxmax()}: a response with no stimulus is skipped "
            f"({may_be_a_trial.sum()} in all). If it was a trial, models miss a stimulus that the subject saw",
            stacklevel=2,
        )
    sheet.skip(stimulus.isna(), _NO_STIMULUS)


def warn_of_practice(sheet: Sheet, position_of: RolePositions, request: Request) -> None:
    """Warn of each column that seems to mark some of the trials as practice, unless a filter deals with it."""
    filtered = {columns.key(name) for name in (*request.where, *request.exclude, *request.ignore_responses)}
    trial_positions = (position_of[columns.STIMULUS], position_of[columns.RESPONSE])
    for position, name in enumerate(sheet.header):
        if columns.key(name) in filtered or position in trial_positions:
            continue
        if _speaks_of_practice(name):
            remedy = _filter_for_practice_flag(name, sheet.cells[position])
        else:
            remedy = _filter_for_practice_labels(name, sheet.cells[position])
        if remedy is not None:
            warnings.warn(
                f"the column {name!r} seems to mark practice or tutorial rows, which are counted. To leave them out, "
                f'pass --where "{remedy}"',
                stacklevel=2,
            )


def _filter_for_practice_flag(name: str, column: pd.Series) -> str | None:
    """For a column such as `is_practice`: the filter that keeps the other rows, if there are rows of both kinds."""
    labels = cells.labels(column)
    is_practice = ~labels.map(str.casefold).isin(_NOT_SET)
    if is_practice.all() or not is_practice.any():
        return None
    return f"{name}={labels[~is_practice].iloc[0]}"


def _filter_for_practice_labels(name: str, column: pd.Series) -> str | None:
    """For a column with labels such as "practice": the filter that drops them, if it has other labels too."""
    if pd.api.types.is_numeric_dtype(column) or column.astype(str).nunique() > _MAX_PHASES:
        return None
    labels = cells.labels(column).unique()
    practice_labels = [label for label in labels if _speaks_of_practice(label)]
    if not 0 < len(practice_labels) < len(labels):
        return None
    return f"{name}!={','.join(practice_labels)}"


def _speaks_of_practice(text: str) -> bool:
    return _PRACTICE.search(columns.key(text)) is not None
