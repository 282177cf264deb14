"""What fitted models held on each trial, as regressors for EEG, fMRI or pupil data."""

import re
import warnings
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from agents.engine.likelihood import trace
from agents.engine.model import Model
from agents.specs import templates
from agents.specs.templates import Template
from cpenv.tasks.steps import step_taken, surprise_met
from evaluation.fitting.layout import level_columns
from evaluation.fitting.objective import not_deterministic
from evaluation.fitting.responses import answered, count_responses, responses_of, split_by_task
from evaluation.running.threads import limited_threads
from evaluation.tables import table
from evaluation.tables.columns import RESERVED
from evaluation.tables.group import Group, by_subject
from evaluation.tables.inputs import with_inputs
from evaluation.tables.levels import BY, Level, levels_in
from evaluation.tables.tasks import TaskLike

_OF_EVERY_MODEL = ("estimate", "prediction_error", "learning_rate", "log_likelihood")
_NO_ERROR = 1e-9  # pixels
_EXACT_IN_A_FLOAT = 2**53


class _FitRow(NamedTuple):
    """What is read from a row of the fits."""

    spec: str
    subject: Any  # a name or a number; missing for a pooled fit
    has_subject_column: bool
    n_trials: float | None
    lapse: float
    response_step: float  # 0 for none
    level: Level | None


def trialwise(
    trials: pd.DataFrame, fits: pd.DataFrame, task: TaskLike | None = None, *, n_copies: int = 500, seed: int = 0
) -> pd.DataFrame:
    """What fitted models held on each trial, as they followed the subjects' responses.

    Args:
        trials: The trials that were fitted. To join back to files, read with keep=["source_file", "source_row"].
        fits: The table from `fit`, a population's `subjects`, or some of their rows. A "module:Name" in its `spec`
            column is imported. A fit with `by` covers the trials of its level.
        task: Their task, if not the one that the table remembers.
        n_copies: Of a stochastic model, whose variables are averaged over the copies that explain the responses.
        seed: Fixes their random numbers.

    Returns:
        A row for each fitted model and each trial that its fits cover, with the index and the columns of `trials`, and:

        - `model`: As in `fits`.
        - `estimate`: After that row's stimulus. For a Bayesian model, the posterior's mean.
        - `prediction_error`: The stimulus less the estimate before it, which under `AnchoredMax` is the subject's last
          click. NaN on a block's first trial.
        - `learning_rate`: The share of that error by which the estimate moved. NaN where there was none.
        - `log_likelihood`: Of that row's response. NaN if it was missed or is ignored.
        - The model's own variables, such as `change_probability`, `variance`, `volatility` and `expected_run_length`.

        A variable that has the name of one of our columns gets the suffix `_model`, and a column of yours that has a
        variable's name gets `_data`.

    Raises:
        ValueError: If the trials are of several agents, `fits` is empty or lacks `model` or `spec`, a subject of the
            fits is not exactly one of the trials', or a user's learner gives other results for the same trials.

    >>> from evaluation import fit, simulate
    >>> trials = simulate("DeltaRule(0.3)+NoisyMax(2)", ["HD"], n_signals=1, n_subjects=1, n_trials=4)
    >>> trialwise(trials, fit(trials, "DeltaRule(0.3)+NoisyMax"))["learning_rate"].round(2).tolist()
    [nan, 0.3, 0.3, 0.3]
    """
    table.check(trials)
    if trials["agent"].nunique() > 1:
        raise ValueError("trialwise needs the trials of one agent, but this table has several: select one")
    if not {"model", "spec"} <= set(fits.columns) or fits.empty:
        raise ValueError("trialwise needs rows of the table from fit, with their columns model and spec")
    groups = split_by_task(list(table.sequences(trials, task)))
    for template in _one_of_each_family(fits["spec"]):
        groups = with_inputs(groups, trials, template.input_names, template.family)
    coverage = _Coverage(trials, groups, level_columns(fits))
    variables_of = {}
    added_columns = {"model"}
    with limited_threads():
        for model, model_fits in fits.groupby("model", sort=False):
            variables_of[model] = _trace_fits(model_fits, coverage, np.random.default_rng(seed), n_copies)
            added_columns.update(variables_of[model].columns)
    kept_apart = trials.rename(columns=_suffixed(list(trials.columns), added_columns, "_data"))
    frames = []
    for model, variables in variables_of.items():
        covered_trials = kept_apart.iloc[variables.index]
        columns = {name: variables[name].to_numpy() for name in variables.columns}
        frames.append(covered_trials.assign(model=model, **columns))
    return pd.concat(frames)


def _one_of_each_family(specs: pd.Series) -> list[Template]:
    parsed = [templates.parse(spec) for spec in specs.unique()]
    return list({template.family: template for template in parsed}.values())


class _Names:
    """Finds what the trials call a subject or a level of the fits, even if a CSV file has changed its name."""

    def __init__(self, kind: str, labels: Iterable[object]) -> None:
        self._kind = kind
        self._names = dict.fromkeys(map(str, labels))
        self._names_of: dict[float, list[str]] = {}  # by the number that they read as
        for name, number in zip(self._names, pd.to_numeric(list(self._names), errors="coerce"), strict=True):
            self._names_of.setdefault(float(number), []).append(name)

    def find(self, label: Any) -> str:
        names = [str(label)]
        if isinstance(label, str) and label not in self._names:
            names = [label.removeprefix("'")]  # which our CSV files put before such as -3 and +reward
        # A CSV file turns "007" into 7, and a pooled row beside it into 7.0.
        if pd.api.types.is_number(label) and abs(label) < _EXACT_IN_A_FLOAT:
            names = self._names_of.get(float(label), names)
        if len(names) > 1:
            raise ValueError(
                f"the fits' {self._kind} {label} could be any of {names}: read their {self._kind}s as text"
            )
        if names[0] not in self._names:
            raise ValueError(f"the fits have a {self._kind} {label}, and the trials do not")
        return names[0]


class _Coverage:
    """Finds the trials that a row of fits is about."""

    def __init__(self, trials: pd.DataFrame, everyone: list[Group], level_columns: list[str]) -> None:
        self._everyone = everyone
        self._groups_of: dict[str, list[Group]] = {}
        for subject, groups in by_subject(everyone).items():
            self._groups_of.setdefault(str(subject), []).extend(groups)
        self._subjects = _Names("subject", self._groups_of)
        self._levels_in = {column: levels_in(trials, column) for column in level_columns}
        self._columns_of_trials = trials.columns

    def of(self, fit: _FitRow) -> list[tuple[Group, np.ndarray]]:
        """The groups that its model runs through, each with the mask of the trials that it covers."""
        groups = self._groups(fit)
        if fit.level is None:
            return [(group, np.full(len(group.trial), True)) for group in groups]
        levels = self._levels_in[fit.level.column]
        label = fit.level.label
        if isinstance(label, str) and label not in levels.labels and re.fullmatch(r"-?\d+\.0", label):
            label = float(label)  # beside fits without levels, a CSV file has 1.0 for 1
        name = _Names(levels.column, levels.labels).find(label)
        position = [str(label) for label in levels.labels].index(name)
        at_level = levels.at(groups, position)
        is_found_anew = levels.column not in self._columns_of_trials
        if is_found_anew and fit.n_trials is not None and fit.n_trials != count_responses(at_level):
            warnings.warn(
                f"these are not the trials that were fitted, so their {levels.column} may not be the fits': pass whole "
                "blocks, and select rows from the result",
                stacklevel=4,
            )
        return [(group, levels.of_row[group.row] == position) for group in at_level]

    def _groups(self, fit: _FitRow) -> list[Group]:
        if not pd.isna(fit.subject):
            return self._groups_of[self._subjects.find(fit.subject)]
        # A pooled fit has no subject. Nor has that of someone called NA, once pandas has read it from a file.
        called_na = self._groups_of.get("NA", [])
        if fit.has_subject_column and called_na and fit.level is not None:
            raise ValueError("the fits lack a subject, who may be NA: read their file with keep_default_na=False")
        n_responses = count_responses(called_na)
        is_theirs = fit.has_subject_column and n_responses > 0 and n_responses == fit.n_trials
        return called_na if is_theirs else self._everyone


def _fit_rows(fits: pd.DataFrame) -> list[_FitRow]:
    rows = []
    for cells in fits.to_dict("records"):
        row = _FitRow(
            spec=cells["spec"],
            subject=cells.get("subject"),
            has_subject_column="subject" in cells,
            n_trials=cells.get("n_trials"),
            lapse=_number_or_zero(cells.get("lapse")),
            response_step=_number_or_zero(cells.get("response_step")),
            level=_level(cells),
        )
        rows.append(row)
    return rows


def _level(cells: dict[Any, Any]) -> Level | None:
    column = cells.get(BY)
    return Level(column, cells[column]) if isinstance(column, str) and column else None


def _number_or_zero(cell: float | None) -> float:
    return 0.0 if cell is None or pd.isna(cell) else float(cell)


def _trace_fits(fits: pd.DataFrame, coverage: _Coverage, rng: np.random.Generator, n_copies: int) -> pd.DataFrame:
    """The variables under all of one model's fits, indexed by position in the trial table."""
    pieces = []
    for fit in _fit_rows(fits):
        for group, is_covered in coverage.of(fit):
            pieces.append(_trace_group(group, fit, rng, n_copies)[is_covered])
    if not pieces:
        raise ValueError(f"the fits of {fits['model'].iloc[0]} cover none of these trials")
    variables = pd.concat(pieces).sort_index(kind="stable")
    if variables.index.has_duplicates:
        warnings.warn(
            f"several rows of fits for {fits['model'].iloc[0]} cover the same trials, which so appear several times: "
            "select one row for each subject, or one pooled row",
            stacklevel=3,
        )
    return variables


def _trace_group(group: Group, fit: _FitRow, rng: np.random.Generator, n_copies: int) -> pd.DataFrame:
    """The columns of every model, and then this one's own."""
    model = templates.parse(fit.spec).model(group.task)
    responses = responses_of(group, fit.response_step, model.inference.input_names())
    steps = list(trace(model, group.task, responses, rng, fit.lapse, n_copies))
    variables = pd.DataFrame([step.description for step in steps], group.row)
    estimate = variables.pop("estimate").to_numpy()
    if not model.is_built_in and not model.inference.stochastic:
        steps_again = trace(model, group.task, responses, rng, fit.lapse, n_copies)
        if not np.array_equal(estimate, [step.description["estimate"] for step in steps_again], equal_nan=True):
            raise not_deterministic(model)
    terms = np.array([step.log_likelihood for step in steps])
    common = _common_columns(group, model, estimate, terms)
    return pd.concat([common, _named_apart(variables)], axis="columns")


def _common_columns(group: Group, model: Model, estimate: np.ndarray, terms: np.ndarray) -> pd.DataFrame:
    screen = group.task.screen
    prior = _estimate_before(group, model, estimate)
    error = surprise_met(screen, group.stimulus, prior, estimate)
    step = step_taken(screen, estimate, prior, error)
    is_error = np.abs(error) > _NO_ERROR * screen.pixel_size
    columns = {
        "estimate": screen.onto(estimate) if screen.circular else estimate,
        "prediction_error": error,
        "learning_rate": step / np.where(is_error, error, np.nan),
        "log_likelihood": np.where(answered(group), terms, np.nan),
    }
    return pd.DataFrame(columns, group.row)


def _estimate_before(group: Group, model: Model, estimate: np.ndarray) -> np.ndarray:
    """What each stimulus met. A block's first met nothing."""
    held = estimate
    if model.selector.anchors:
        screen = group.task.screen
        click = screen.low + group.pixel * screen.pixel_size
        held = np.where(np.isnan(click), estimate, click)
    return np.where(group.first, np.nan, np.roll(held, 1))


def _named_apart(variables: pd.DataFrame) -> pd.DataFrame:
    """A model's variables, under names that the trial table and the common columns do not use."""
    if "expected_run_length" not in variables:
        variables = variables.rename(columns={"run_length": "expected_run_length"})
    taken = {"model", *_OF_EVERY_MODEL, *RESERVED}
    return variables.rename(columns=_suffixed(list(variables.columns), taken, "_model"))


def _suffixed(names: list[str], taken: set[str], suffix: str) -> dict[str, str]:
    """A free name for each of the `names` that is `taken`."""
    in_use = taken.union(names)
    renamed = {}
    for name in names:
        if name not in taken:
            continue
        free = name + suffix
        while free in in_use:
            free += suffix
        renamed[name] = free
        in_use.add(free)
    return renamed
