"""Fit `HumanLike`, and cross-validate it: `python scripts/fit_human_like.py DATA_FOLDER`.

The model is first fitted by likelihood, to all the people at once. One set of parameters must then take the
differences between people for noise, so it errs more than they do. A second step moves the parameters until the
simulated traits are near people's means, and charges for each move.
"""

import sys
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from public_data import SOURCES, read_experiment
from scipy.optimize import least_squares

import evaluation
from agents.specs import human_like, templates
from cpenv.tasks.presets import EXPERIMENTS, Experiment
from cpenv.utils import files
from evaluation.fitting.space import spaces
from evaluation.resemblance.traits import TRAITS

MODEL = "RelativeUncertainty+AnchoredMax+SmallStepRepeat"
LAPSE = 0.01
N_FOLDS = 5
N_TRIALS = 40_000  # in each condition of a simulation
FITTING_SEED = 1  # every simulation of a fit has the same signals and noise, so that differences are not chance
TESTING_SEED = 2
COST_OF_A_MOVE = 1.0  # across a parameter's whole search range, in sds of one trait
STEP = 0.01  # of that range, in finite differences


class Fits(NamedTuple):
    """The spec after each step."""

    by_likelihood: str
    by_traits: str


def traits_of(trials: pd.DataFrame) -> pd.DataFrame:
    return evaluation.signature(trials)[list(TRAITS)]


def simulated_traits(spec: str, experiment: Experiment, seed: int) -> pd.Series:
    n_signals = N_TRIALS // experiment.n_trials
    trials = evaluation.simulate(spec, experiment.task_of, n_signals, 1, experiment.n_trials, seed)
    return traits_of(trials).mean()


def fit(trials: pd.DataFrame, experiment: Experiment) -> Fits:
    with warnings.catch_warnings(action="ignore"):  # of the parameters' intervals, which are not used
        (by_likelihood,) = evaluation.fit(trials, [MODEL], lapse=LAPSE)["spec"]
    return Fits(by_likelihood, match_traits(by_likelihood, traits_of(trials), experiment))


def match_traits(first_spec: str, people: pd.DataFrame, experiment: Experiment) -> str:
    """The spec near `first_spec` whose traits are nearest to the mean of these `people`."""
    task = next(iter(experiment.task_of.values()))
    template = templates.parse(MODEL)
    (space,) = spaces(template, task)
    first_values = template.parameters(templates.parse(first_spec).model(task))
    start = np.array([axis.position(first_values[axis.name]) for axis in space.axes])

    def spec_at(point: np.ndarray) -> str:
        return template.spec(template.model(task, space.values(point.clip(0, 1))))

    def residuals(move: np.ndarray) -> np.ndarray:
        traits = simulated_traits(spec_at(start + move), experiment, FITTING_SEED)
        return np.concatenate([(traits - people.mean()) / people.std(), COST_OF_A_MOVE * move])

    def slopes(move: np.ndarray) -> np.ndarray:
        """Over a wide step, since clicks fall on pixels and so the traits are not smooth."""
        rises = [residuals(move + step) - residuals(move - step) for step in STEP * np.eye(len(move))]
        return np.transpose(rises) / (2 * STEP)

    best = least_squares(residuals, np.zeros(len(start)), slopes, x_scale=5 * STEP, ftol=0.01, max_nfev=20)
    return spec_at(start + best.x)


def distance(traits: pd.Series, people_mean: pd.Series, people_sd: pd.Series) -> float:
    return float(np.sqrt((((traits - people_mean) / people_sd) ** 2).mean(skipna=False)))


def deal(trials: pd.DataFrame) -> pd.Series:
    """Each trial's fold. The people are dealt at random."""
    subjects = np.random.default_rng(0).permutation(sorted(trials["subject"].unique()))
    return trials["subject"].map({subject: place % N_FOLDS for place, subject in enumerate(subjects)})


def cross_validate(trials: pd.DataFrame, experiment: Experiment) -> dict[str, dict[str, float]]:
    """The figures of each step. Every distance is in the sds of all the people."""
    everyone = traits_of(trials)
    fold_of = deal(trials)
    rows = []
    for fold in range(N_FOLDS):
        training = trials[fold_of != fold]
        held_out = trials[fold_of == fold]
        held_out_mean = traits_of(held_out).mean()
        for step, spec in fit(training, experiment)._asdict().items():
            predicted = simulated_traits(spec, experiment, TESTING_SEED)
            row = {
                "step": step,
                "to_the_fold": distance(predicted, held_out_mean, everyone.std()),
                "other_people_to_the_fold": distance(traits_of(training).mean(), held_out_mean, everyone.std()),
                "log_likelihood": evaluation.log_likelihood(held_out, spec, lapse=LAPSE),
            }
            rows.append(row | predicted.to_dict())

    figures = {}
    for step, folds in pd.DataFrame(rows).groupby("step"):
        figures[step] = {
            "distance": distance(folds[list(TRAITS)].mean(), everyone.mean(), everyone.std()),
            "to_single_folds": folds["to_the_fold"].mean(),
            "other_people_to_single_folds": folds["other_people_to_the_fold"].mean(),
            "log_likelihood_per_response": folds["log_likelihood"].sum() / trials["response"].count(),
        }
    return pd.DataFrame(figures).round(3).to_dict()


def main(root: Path) -> None:
    shipped = {}
    for name in SOURCES:
        trials = read_experiment(root, name)
        fits = fit(trials, EXPERIMENTS[name])
        shipped[name] = {
            "spec": fits.by_traits,
            "spec_by_likelihood": fits.by_likelihood,
            "people": SOURCES[name].credit,
            "cross_validated": cross_validate(trials, EXPERIMENTS[name]),
        }
        print(name, shipped[name], flush=True)
    files.write_json(human_like.FITS_FILE, shipped)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
