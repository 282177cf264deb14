"""`log_likelihood`: of a model whose parameters are all given, for a user's own sampler or optimiser."""

import math
import warnings
import weakref
from typing import NamedTuple

import numpy as np
import pandas as pd

from agents.specs import templates
from agents.specs.templates import Template
from cpenv import Task
from cpenv.utils.limits import flag, real
from evaluation.fitting.fits import check_models
from evaluation.fitting.objective import Likelihood, not_deterministic
from evaluation.fitting.responses import split_by_task
from evaluation.fitting.settings import FitSettings
from evaluation.fitting.unpacking import check_trials, groups_to_fit
from evaluation.tables import tasks
from evaluation.tables.group import Group
from evaluation.tables.inputs import with_inputs


class _Unpacked(NamedTuple):
    """A table's groups, with all that they were made from."""

    trials: pd.DataFrame  # a copy, which the user cannot change
    task_of: tasks.Tasks
    response_step: float | None
    groups: list[Group]


# Checking and unpacking a table takes many times longer than a learner's likelihood. So the result is kept for as long
# as the table lives, under its id, and is used only after the whole table has been compared with the copy.
_unpacked: dict[int, _Unpacked] = {}


def log_likelihood(
    trials: pd.DataFrame,
    model: str,
    task: tasks.TaskLike | None = None,
    *,
    lapse: float = 0.0,
    estimator: str = "sequential",
    n_copies: int = 500,
    seed: int = 0,
    settle: bool = False,
    response_step: float | None = None,
) -> float:
    """The log-probability of the responses under a model whose parameters are all given.

    It is the `log_likelihood` of `fit` at those values, summed over every subject and condition of the table. Missed
    and ignored responses add nothing. Calls after the first are quickest if they are given the same table object, so
    select a subject's trials once, outside a loop. A table that was changed in between is read afresh.

    Args:
        trials: The trials of one agent, or of people.
        model: A spec that gives every parameter, such as the `spec` of a fit. One that is left out is refused, unless
            it has no effect: a fit would search for it and `agents.make` would take a default, and neither is meant.
        task: Their task, if not the one that the table remembers.
        lapse: The share of clicks made at random.
        estimator: Of the likelihood of stochastic inference: "sequential", or the "paper"'s.
        n_copies: Copies of a stochastic model in that estimate.
        seed: Fixes its random numbers. A pseudo-marginal sampler needs another for each call.
        settle: For stochastic inference, give the number that a pooled `fit` reports, from several runs with up to 36
            times the copies. The default is one run. The "sequential" one is unbiased for the likelihood, and so on
            average too low for its log.
        response_step: The step that the responses were rounded to, in task units, if it is coarser than a pixel.

    Returns:
        The natural logarithm. It is minus infinity if the model rules out a response, and also, with a warning, if a
        learner diverges.

    Raises:
        ValueError: If the spec leaves out a parameter or gives one outside its valid range, a user's learner gives
            other results for the same trials, or `fit` would refuse the trials or an option.

    >>> from evaluation import simulate
    >>> trials = simulate("DeltaRule(0.3)+NoisyMax(2)", n_signals=1, n_subjects=1)
    >>> max([0.2, 0.3, 0.4], key=lambda rate: log_likelihood(trials, f"DeltaRule({rate})+NoisyMax(2)", lapse=0.01))
    0.3
    """
    flag("settle", settle)
    settings = FitSettings(
        lapse=real("lapse", lapse, 0, 1), estimator=estimator, n_copies=n_copies, seed=seed, response_step=response_step
    )
    (spec,) = check_models([model])
    template = templates.parse(spec)
    groups = with_inputs(_groups_of(trials, task, settings), trials, template.input_names, template.family)
    _check_nothing_is_left_out(spec, template, groups[0].task)
    likelihood = Likelihood(template, groups, settings)
    try:
        return _total(likelihood, settle)
    except FloatingPointError:
        # Without the values, so that Python shows it once in a whole chain.
        warnings.warn(
            f"{template.family} diverges at some of the values given, and its log-likelihood there is taken as minus "
            "infinity. To see the cause, pass such a spec to fit",
            stacklevel=2,
        )
        return -math.inf


def _total(likelihood: Likelihood, settle: bool) -> float:
    n_copies = likelihood.settings.n_copies
    if likelihood.stochastic and settle:
        return likelihood.score({}, n_copies).total
    terms = likelihood.terms({}, n_copies=n_copies)
    may_hide_chance = not likelihood.stochastic and not likelihood.is_built_in
    if may_hide_chance and not np.array_equal(terms, likelihood.terms({}), equal_nan=True):
        raise not_deterministic(likelihood.template.model(likelihood.task))
    return float(terms.sum())


def _check_nothing_is_left_out(spec: str, template: Template, task: Task) -> None:
    if not template.free():
        return
    with_defaults = template.model(task)
    left_out = [label for label in template.free() if label not in template.idle(with_defaults)]
    if left_out:
        raise ValueError(
            f"{spec} leaves out {', '.join(left_out)}. Give every parameter, as in {template.spec(with_defaults)}, or "
            "use fit to find them"
        )


def _groups_of(trials: pd.DataFrame, task: tasks.TaskLike | None, settings: FitSettings) -> list[Group]:
    """Those of the last call with this table, if nothing has changed."""
    last = _unpacked.get(id(trials))
    is_same_table = last is not None and trials.equals(last.trials)
    if not is_same_table:
        check_trials(trials)
    task_of = tasks.of_table(trials, task)  # every time, since a file of tasks or the table's attrs may have changed
    if last is not None and is_same_table and last.task_of == task_of and last.response_step == settings.response_step:
        return last.groups
    groups = split_by_task(groups_to_fit(trials, task_of, settings, is_task_new=task is not None))
    if last is None:
        weakref.finalize(trials, _unpacked.pop, id(trials), None)
    _unpacked[id(trials)] = _Unpacked(trials.copy(), task_of, settings.response_step, groups)
    return groups
