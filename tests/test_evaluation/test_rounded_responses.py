"""Responses on a lattice coarser than a pixel."""

import numpy as np
import pytest
from scipy import stats

import cpenv
import evaluation

pytestmark = [pytest.mark.filterwarnings("error::UserWarning"), pytest.mark.filterwarnings("ignore:.*too narrow")]
HELICOPTER, CANNON = cpenv.helicopter(), cpenv.cannon()
TRUE, RIVAL = "DeltaRule+NoisyMax", "DeltaRule+NoisyMax+FixedRepeat"


def rounded(task, step, offset=0, spec="DeltaRule(0.4)+NoisyMax(3)", n_trials=400):
    trials = evaluation.simulate(spec, task=task, n_signals=1, n_subjects=1, n_trials=n_trials)
    trials["response"] = task.screen.onto(offset + step * np.rint((trials["response"] - offset) / step))
    return trials


@pytest.mark.parametrize(("task", "step", "offset"), [(HELICOPTER, 10, 0), (HELICOPTER, 5, 2), (CANNON, 15, 4)])
def test_a_lattice_is_noticed_and_once_declared_the_true_model_wins(task, step, offset):
    trials = rounded(task, step, offset)
    with pytest.warns(UserWarning, match=f"lattice.*--response-step {step} "):
        undeclared = evaluation.fit(trials, [TRUE, RIVAL], lapse=0.01)
    assert undeclared["bic"].idxmin() == 1
    fits = evaluation.fit(trials, [TRUE, RIVAL], lapse=0.01, response_step=step)
    assert fits["bic"].idxmin() == 0
    assert fits["sigma_low"][0] - 0.3 < 3 < fits["sigma_high"][0] + 0.3
    traced = evaluation.trialwise(trials, fits).groupby("model", sort=False)["log_likelihood"].sum()
    assert traced.tolist() == pytest.approx(fits["log_likelihood"].tolist())


def test_a_responses_probability_is_that_of_its_cell():
    trials = rounded(HELICOPTER, 9, spec="Follow+NoisyMax(6)", n_trials=100)
    fits = evaluation.fit(trials, "Follow+NoisyMax(6)", lapse=0.02, response_step=9)
    rows = evaluation.trialwise(trials, fits).query("30 < stimulus < 270")
    click = stats.norm(np.rint(rows["stimulus"]), 6)
    cell = click.cdf(rows["response"] + 4.5) - click.cdf(rows["response"] - 4.5)
    np.testing.assert_allclose(np.exp(rows["log_likelihood"]), 0.98 * cell + 0.02 * 9 / 301, rtol=1e-5)


@pytest.mark.parametrize(
    ("task", "step", "words"), [(HELICOPTER, 7, "not rounded to steps of 7"), (CANNON, 7, "must divide the circle")]
)
def test_a_step_that_the_responses_contradict_is_refused(task, step, words):
    with pytest.raises(ValueError, match=words):
        evaluation.fit(rounded(task, 10), TRUE, response_step=step)


@pytest.mark.parametrize("spec", ["DeltaRule(0.4)+NoisyMax(3)+FixedRepeat(0.95)", "Follow", "Random"])
@pytest.mark.parametrize("n_trials", [5, 300])
def test_responses_on_pixels_are_no_lattice(spec, n_trials):
    assert len(evaluation.fit(rounded(HELICOPTER, 1, spec=spec, n_trials=n_trials), "Random")) == 1
