"""A circle has no zero: turning all of a data set by whole pixels changes no result."""

import functools
import warnings

import numpy as np
import pandas as pd
import pytest
from circles import CIRCLES, people, turned

import evaluation
from evaluation.analyses import groups, survey
from evaluation.measures.pairs import Thresholds
from evaluation.tables import tasks

OF_A_TABLE = (
    "adaptation",
    "correction_histogram",
    "curves",
    "flag_subjects",
    "learning_rate_contrasts",
    "learning_rates",
    "posterior_correlations",
    "quadratic_regression",
    "run_length_tests",
    "scores",
    "signature",
    "sliding_learning_rate",
    "update_regression",
)
FEW_RUN_LENGTHS = {"run_length_tests": {"max_run_length": 2}, "sliding_learning_rate": {"max_run_length": 3}}


def results(frame, task):
    """Every table by name, and the reader's warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        trials = evaluation.read_trials(frame, task, keep=["age"])
    tables = {name: getattr(evaluation, name)(trials, **FEW_RUN_LENGTHS.get(name, {})) for name in OF_A_TABLE}
    everyone = pd.concat([trials, evaluation.replay(trials, ["DeltaRule"])])
    tables["replay"] = evaluation.scores(everyone, task)
    tables["compare"] = evaluation.compare(everyone, "People", "DeltaRule", task)
    with warnings.catch_warnings(action="ignore"):  # of the traits that some of these tasks do not give
        tables["likeness"] = evaluation.likeness(everyone, trials, task)
    tables["nmse"] = evaluation.nmse(evaluation.curves(everyone, task), "People")
    tables["read_trials"] = trials[["block", "trial", "run_length", "reward"]]
    tables |= survey.by_group(trials, groups.membership(trials, "age"), tasks.of_table(trials, None), Thresholds())
    return tables, [str(warning.message) for warning in caught]


@functools.cache
def unturned(name):
    frame = people(CIRCLES[name])
    return frame, *results(frame, CIRCLES[name])


def test_every_public_measure_is_turned():
    tables = unturned("cannon")[1]
    turned_with_the_fits = {"fit", "fit_population", "log_likelihood", "paired_differences", "rank", "trialwise"}
    assert set(evaluation.__all__) - set(tables) == {"simulate", "recover", *turned_with_the_fits}
    assert not [name for name, table in tables.items() if table.empty]


CENTRED_CASES = [(name, True) for name in CIRCLES]
UNCENTRED_CASES = [("cannon", False)]  # one circle only, since each case runs every analysis


@pytest.mark.parametrize(("name", "centred"), UNCENTRED_CASES + CENTRED_CASES)
def test_turning_changes_no_result(name, centred):
    """Each case draws a turn of its own. A centred one also writes its positions from half a turn lower."""
    task = CIRCLES[name]
    seed_of_case = [int(centred), *name.encode()]  # a generator is seeded with numbers, so the name goes in as bytes
    rng = np.random.default_rng(seed_of_case)
    n_pixels = rng.integers(1, task.screen.n_pixels)
    frame, expected, expected_warnings = unturned(name)
    low = task.screen.low - task.screen.width / 2 if centred else task.screen.low
    found, found_warnings = results(turned(frame, task.screen, n_pixels, low), task)
    assert found_warnings == expected_warnings
    for key, table in expected.items():
        pd.testing.assert_frame_equal(found[key], table, rtol=1e-4, atol=1e-6, obj=key)


@pytest.mark.filterwarnings("ignore:.*too narrow")
@pytest.mark.parametrize("n_pixels", [1, 173])
def test_turning_changes_no_fit_and_no_trialwise_variable(n_pixels):
    task = CIRCLES["cannon"]
    specs = [
        "OptimalInference+NoisyMax(8)",
        "ReducedBayes(0.1)+GrowingNoiseMax(8, 0.1)+FixedRepeat(0.2)",
        "DeltaMixture(0.1, [1.5, 6])+AnchoredMax(8, 0.1)+SmallStepRepeat(0.3, 0.1)",
        "DeltaRule+AnchoredMax",
        "DeltaRule(0.5)+NoisyMax(8)",  # often aims half-way between two pixels
        "MovingAverage(2)+NoisyMax(8)",
    ]

    def variables(frame):
        trials = evaluation.read_trials(frame, task)
        fits = evaluation.fit(trials, specs, lapse=0.01)
        numbers = fits[["rate", "rate_low", "rate_high", "bic"]].assign(
            log_likelihood=[evaluation.log_likelihood(trials, spec, lapse=0.01) for spec in fits["spec"]],
            excess=fits["model"].map(evaluation.rank(fits).set_index("model")["excess"]),
        )
        return numbers, evaluation.trialwise(trials, fits)

    frame = people(task)
    expected_fits, expected = variables(frame)
    fits, found = variables(turned(frame, task.screen, n_pixels, task.screen.low))
    pd.testing.assert_frame_equal(fits, expected_fits, rtol=1e-4)
    turns = task.screen.difference(found["estimate"].to_numpy(), expected["estimate"].to_numpy() + n_pixels)
    assert abs(turns).max() < 0.01
    places = ["stimulus", "response", "state", "estimate"]
    pd.testing.assert_frame_equal(found.drop(columns=places), expected.drop(columns=places), rtol=1e-3, atol=1e-2)


def test_turning_changes_no_population_and_no_paired_difference():
    task = CIRCLES["cannon"]
    model = "DeltaRule+AnchoredMax(8, 0.1)"

    def tables(frame):
        trials = evaluation.read_trials(frame, task)
        fits = evaluation.fit(trials, model, per_subject=True, by="block_half", lapse=0.01)
        return evaluation.paired_differences(fits), evaluation.fit_population(trials, model, lapse=0.01).effects

    frame = people(task)
    for found, expected in zip(tables(turned(frame, task.screen, 173, task.screen.low)), tables(frame), strict=True):
        pd.testing.assert_frame_equal(found, expected, rtol=1e-3)
