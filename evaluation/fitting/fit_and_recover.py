"""`fit` and `recover`. Each plans its jobs, runs them, and warns of what went wrong."""

import warnings
from collections.abc import Iterable, Sequence

import pandas as pd

from evaluation.benchmark import selections
from evaluation.fitting import fits, recovery
from evaluation.fitting.caveats import doubts
from evaluation.fitting.recovery import RecoveryTables
from evaluation.fitting.settings import FitSettings
from evaluation.measures.pairs import Thresholds
from evaluation.running.jobs import Runner
from evaluation.tables import tasks


def fit(
    trials: pd.DataFrame,
    models: Iterable[str] | str,
    task: tasks.TaskLike | None = None,
    *,
    method: str = "likelihood",
    per_subject: bool = False,
    lapse: float | str = 0.0,
    estimator: str = "sequential",
    n_copies: int = 500,
    measures: Sequence[str] | None = None,
    surprise_window: tuple[float, float] | None = None,
    percentile: float = 90.0,
    seed: int = 0,
    jobs: int = 1,
    folds: int | None = None,
    intervals: str = "ridge",
    max_copies: int | None = None,
    response_step: float | None = None,
    by: str | None = None,
) -> pd.DataFrame:
    """Fit the parameters that each spec leaves out.

    A model with a failed fit is left out, with a warning. So is a subject who has no responses.

    Args:
        trials: The trials of one agent, or of people.
        models: Specs of Bayesian models, heuristics, or your own "my_module:MyLearner+AnchoredMax".
        task: Their task, if not the one that the table remembers.
        method: Maximise the "likelihood", or minimise the "nmse" of the curves.
        per_subject: Fit each subject, and not all of them pooled.
        lapse: The share of clicks made at random, or "fit".
        estimator: Of the likelihood of stochastic inference: "sequential", or the "paper"'s.
        n_copies: Copies of a stochastic model in that estimate.
        measures: The curves to fit by NMSE. The default is all that the data give.
        surprise_window: For those curves, as in `curves`.
        percentile: For those curves, as in `curves`.
        seed: Fixes every random number.
        jobs: Worker processes, or -1 for one on each core.
        folds: Also fit without each of so many sets of blocks, and score the set that was left out.
        intervals: Let the other parameters follow a straight "ridge", or fit them again for a true "profile".
        max_copies: The most copies to search again with, where a likelihood has not settled. The default is six times
            `n_copies`, within 2.5 million copies times trials.
        response_step: The step that the responses were rounded to, in task units, if it is coarser than a pixel.
        by: A column of the trials, such as "condition" or "session", each of whose levels is fitted apart. Or
            "block_half", for the first and the second half of each block. Where the level changes within a block, the
            model runs through all of it, and only that level's responses are scored.

    Returns:
        A row for each model, or for each subject and model. With `by`, there is one for each level too.

        - `model`: The spec as it was given.
        - `subject`: Only with `per_subject`.
        - `by`, and a column of the name that it holds, with the level: Only with `by`.
        - A column for each parameter, fitted or fixed, and `lapse` unless it is fixed at 0. NaN where a model lacks
          the parameter, or it was left out and has no effect.
        - `nmse`, and `nmse_` with each measure's name: The mean error and each curve's. Only by NMSE.
        - `log_likelihood`, `bic`, `aic`: At the fitted values. NaN by NMSE.
        - `n_parameters`: How many were fitted. Each node counts.
        - `n_trials`: How many responses were scored.
        - `spec`: The model with all its values.
        - `note`: Says if the fit ended on a bound, has not settled, or why its BIC is infinite. Otherwise "".
        - `response_step`: If one was given.

        Fits by likelihood also have:

        - `log_likelihood_error`: Its Monte Carlo error together with its shortfall. It is 0 for an exact likelihood.
        - `log_likelihood_shortfall`: What the last increase in a stochastic model's copies gained. It is infinite if
          fewer copies gave some response zero probability.
        - `held_out_log_likelihood`: Only with `folds`.
        - `_low` and `_high` after a parameter's name: Its 95% interval, for each real parameter that was fitted by an
          exact likelihood, other than nodes.
        - `intervals_too_narrow`: The names of those that need `intervals="profile"`.
        - `settled`: False if more copies would still raise the likelihood.
        - `n_copies`: In the last search for a stochastic model, if there is one.

    Raises:
        ValueError: If a spec or an option is not valid, the table holds several agents or no responses, the trials do
            not fit the task's screen or the `response_step`, or every model fails.

    >>> from evaluation import simulate
    >>> trials = simulate(["DeltaRule(0.3)+NoisyMax(2)"], n_signals=1, n_subjects=1)
    >>> fit(trials, "DeltaRule+NoisyMax")[["rate", "sigma"]].round(1).to_dict("records")
    [{'rate': 0.3, 'sigma': 2.0}]
    """
    settings = FitSettings(
        method=method,
        lapse=lapse,
        estimator=estimator,
        n_copies=n_copies,
        measures=tuple(measures) if measures else None,
        thresholds=Thresholds(surprise_window, percentile),
        seed=seed,
        folds=folds,
        intervals=intervals,
        max_copies=max_copies,
        response_step=response_step,
    )
    planned = fits.plan(trials, models, task, settings, per_subject, by)
    fitted = fits.run_fits(planned, Runner(jobs))
    for message in [*fitted.failures.values(), *doubts(fitted.table)]:
        warnings.warn(message, stacklevel=2)
    return fitted.table


def recover(
    specs: Iterable[str] | str | None = None,
    task: tasks.TaskLike | None = None,
    *,
    conditions: Iterable[str] | None = None,
    n_datasets: int = 10,
    n_trials: int = 1000,
    lapse: float | str = 0.0,
    estimator: str = "sequential",
    n_copies: int = 500,
    max_copies: int | None = None,
    intervals: str = "ridge",
    seed: int = 0,
    jobs: int = 1,
) -> RecoveryTables:
    """Simulate subjects from known models, fit them again, and see what is recovered, as `cpenv recover` does.

    Every model among the specs is fitted to every data set by likelihood, with all its parameters free. If a fit fails,
    all the data sets of the spec that made it are left out, with a warning.

    Args:
        specs: The models that make the data. A parameter that is left out is drawn anew for each data set. The default
            is the command's: those of four of the paper's models that suit the task.
        task: A task, a preset's name, a JSON file, or a task for each condition. The default is the snowball task.
        conditions: Only these of the task's.
        n_datasets: Simulated subjects for each spec.
        n_trials: In each subject's one block of each condition.
        lapse: The share of random clicks that the fits allow for, or "fit". The simulated subjects never lapse.
        estimator: Of the likelihood of stochastic inference: "sequential", or the "paper"'s.
        n_copies: Copies of a stochastic model in that estimate.
        max_copies: The most copies to search again with, as in `fit`.
        intervals: Let the other parameters follow a straight "ridge", or fit them again for a true "profile".
        seed: Fixes every random number.
        jobs: Worker processes, or -1 for one on each core.

    Returns:
        A named tuple of four tables, each as in the command's file of that name.

        - `fits`: A row for each data set and model: `truth`, the spec that made the data; `dataset`, its number; and
          the columns of `fit`. Look at `note` and `settled`, which give no warning here.
        - `parameters`: A row for each data set and parameter, under the data's own model: `truth`, `dataset`, `model`,
          `parameter`, its `true` and `fitted` values, and the 95% interval `fitted_low` and `fitted_high`, or NaN.
          Nodes, and parameters without effect, are left out.
        - `confusion`: A row for each `truth`, and a column for each model: how many of the data sets had their lowest
          BIC under it. Of models within 0.02 of the lowest, the one listed first wins.
        - `recovery`: A row for each `model` and `parameter`: the rank `correlation` of fitted with true values, NaN if
          either is constant; `coverage`, the share of the intervals that held the truth; and the number `n` of data
          sets.

    Raises:
        ValueError: If a spec or an option is not valid, a model does not suit the task, or every spec fails.

    >>> study = recover(["DeltaRule+NoisyMax", "Follow+NoisyMax"], "helicopter", n_datasets=2, n_trials=100)
    >>> study.confusion.to_numpy().tolist()
    [['DeltaRule+NoisyMax', 2, 0], ['Follow+NoisyMax', 0, 2]]
    """
    settings = FitSettings(
        lapse=lapse, estimator=estimator, n_copies=n_copies, max_copies=max_copies, intervals=intervals, seed=seed
    )
    task_of = tasks.resolve(task, conditions)
    if specs is None:
        specs = selections.suitable(selections.TO_RECOVER, task_of)
    planned = recovery.plan(specs, task_of, n_datasets, n_trials, settings)
    recovered = recovery.run_recovery(planned, Runner(jobs))
    for message in recovered.failures.values():
        warnings.warn(message, stacklevel=2)
    return recovered.tables()
