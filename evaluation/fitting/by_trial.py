"""What fitted models held on each trial, as regressors for EEG, fMRI or pupil data."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from agents.engine.likelihood import trace
from agents.engine.model import Model
from agents.specs import templates
from cpenv.tasks.steps import step_taken, surprise_met
from evaluation.fitting.objective import not_deterministic, responses_of
from evaluation.tables import table
from evaluation.tables.columns import RESERVED
from evaluation.tables.group import Group, by_subject
from evaluation.tables.tasks import TaskLike

_OF_EVERY_MODEL = ("estimate", "prediction_error", "learning_rate", "log_likelihood")
_NO_ERROR = 1e-9  # pixels
_EXACT_IN_A_FLOAT = 2**53


def trialwise(
    trials: pd.DataFrame, fits: pd.DataFrame, task: TaskLike | None = None, *, n_copies: int = 500, seed: int = 0
) -> pd.DataFrame:
    """A row for each trial and fitted model, with the index and the columns of `trials`.

    The `estimate` is the one after that row's stimulus; for a Bayesian model, the posterior's mean. The
    `prediction_error` is the stimulus less the estimate before it, which under `AnchoredMax` is the subject's last
    click. The `learning_rate` is the share of it by which the estimate moved. The model's own variables follow,
    such as `change_probability`, `variance`, `volatility` and `expected_run_length`. A variable that has the name of
    one of our columns gets the suffix `_model`, and a column of yours that has a variable's name gets `_data`.

    Args:
        trials: The trials that were fitted. To join back to files, read with keep=["source_file", "source_row"].
        fits: The table from `fit`, or some of its rows. A "module:Name" in its `spec` column is imported.
        task: Their task, if not the one that the table remembers.
        n_copies: Of a stochastic model, whose variables are averaged over the copies that explain the responses.
        seed: Fixes their random numbers.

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
    subjects = _Subjects([part for group in table.sequences(trials, task) for _, part in group.parts()])
    traced_by = {
        model: _traced_model(rows, subjects, np.random.default_rng(seed), n_copies)
        for model, rows in fits.groupby("model", sort=False)
    }
    taken = {"model"}.union(*(traced.columns for traced in traced_by.values()))
    kept_apart = trials.rename(columns=_suffixed(list(trials.columns), taken, "_data"))
    frames = []
    for model, traced in traced_by.items():
        variables = {name: traced[name].to_numpy() for name in traced.columns}
        frames.append(kept_apart.iloc[traced.index].assign(model=model, **variables))
    return pd.concat(frames)


class _Subjects:
    """Finds the trials that a row of fits is about."""

    def __init__(self, everyone: list[Group]) -> None:
        self._everyone = everyone
        self._groups_of: dict[str, list[Group]] = {}
        for subject, groups in by_subject(everyone).items():
            self._groups_of.setdefault(str(subject), []).extend(groups)
        self._names_of: dict[float, list[str]] = {}
        for name, number in zip(self._groups_of, pd.to_numeric(list(self._groups_of), errors="coerce"), strict=True):
            self._names_of.setdefault(float(number), []).append(name)

    def groups(self, fit: dict[Any, Any]) -> list[Group]:
        """A pooled fit has no subject. Nor has that of someone called NA, once pandas has read it from a file."""
        subject: Any = fit.get("subject")
        if pd.isna(subject):
            named_na = self._groups_of.get("NA", [])
            n_responses = sum(np.count_nonzero(~np.isnan(group.measured)) for group in named_na)
            is_theirs = "subject" in fit and n_responses > 0 and n_responses == fit.get("n_trials")
            return named_na if is_theirs else self._everyone
        names = [str(subject)]
        # A CSV file turns "007" into 7, and a pooled row beside it into 7.0.
        if pd.api.types.is_number(subject) and abs(subject) < _EXACT_IN_A_FLOAT:
            names = self._names_of.get(float(subject), names)
        if len(names) > 1:
            raise ValueError(f"the fits' subject {subject} could be any of {names}: read their subjects as text")
        if names[0] not in self._groups_of:
            raise ValueError(f"the fits have a subject {subject}, and the trials do not")
        return self._groups_of[names[0]]


def _traced_model(fits: pd.DataFrame, subjects: _Subjects, rng: np.random.Generator, n_copies: int) -> pd.DataFrame:
    """Indexed by position in the trial table."""
    pieces = []
    for fit in fits.to_dict("records"):
        pieces += [_traced(group, fit, rng, n_copies) for group in subjects.groups(fit)]
    traced = pd.concat(pieces).sort_index(kind="stable")
    if traced.index.has_duplicates:
        warnings.warn(
            f"several rows of fits for {fits['model'].iloc[0]} cover the same trials, which so appear several times: "
            "select one row for each subject, or one pooled row",
            stacklevel=4,
        )
    return traced


def _traced(group: Group, fit: dict[Any, Any], rng: np.random.Generator, n_copies: int) -> pd.DataFrame:
    model = templates.parse(fit["spec"]).model(group.task)
    screen = group.task.screen
    responses = responses_of(group, _number(fit, "response_step"))
    lapse = _number(fit, "lapse")
    steps = list(trace(model, group.task, responses, rng, lapse, n_copies))
    variables = pd.DataFrame([step.description for step in steps], group.row)
    if not model.is_built_in and not model.inference.stochastic:
        again = [step.description["estimate"] for step in trace(model, group.task, responses, rng, lapse, n_copies)]
        if not np.array_equal(variables["estimate"], again, equal_nan=True):
            raise not_deterministic(model)
    estimate = variables.pop("estimate").to_numpy()
    terms = np.array([step.log_likelihood for step in steps])

    prior = _estimate_before(group, model, estimate)
    error = surprise_met(screen, group.stimulus, prior, estimate)
    is_error = np.abs(error) > _NO_ERROR * screen.pixel_size
    common = {
        "estimate": screen.onto(estimate) if screen.circular else estimate,
        "prediction_error": error,
        "learning_rate": step_taken(screen, estimate, prior, error) / np.where(is_error, error, np.nan),
        "log_likelihood": np.where(np.isnan(group.measured), np.nan, terms),
    }
    return pd.concat([pd.DataFrame(common, group.row), _named_apart(variables)], axis="columns")


def _number(fit: dict[Any, Any], column: str) -> float:
    """0 where the fit has none."""
    return float(fit[column]) if pd.notna(fit.get(column)) else 0.0


def _estimate_before(group: Group, model: Model, estimate: np.ndarray) -> np.ndarray:
    """What each stimulus met. A block's first met nothing."""
    held = estimate
    if model.selector.anchors:
        screen = group.task.screen
        held = np.where(np.isnan(group.pixel), estimate, screen.low + group.pixel * screen.pixel_size)
    return np.where(group.first, np.nan, np.roll(held, 1))


def _named_apart(variables: pd.DataFrame) -> pd.DataFrame:
    if "expected_run_length" not in variables:
        variables = variables.rename(columns={"run_length": "expected_run_length"})
    taken = {"model", *_OF_EVERY_MODEL, *RESERVED}
    return variables.rename(columns=_suffixed(list(variables.columns), taken, "_model"))


def _suffixed(names: list[str], taken: set[str], suffix: str) -> dict[str, str]:
    """A free name for each of the `names` that is `taken`."""
    in_use = taken.union(names)
    renamed = {}
    for name in filter(taken.__contains__, names):
        free = name + suffix
        while free in in_use:
            free += suffix
        renamed[name] = free
        in_use.add(free)
    return renamed
