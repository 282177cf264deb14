import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import agents
import cpenv
import evaluation

SLOW = cpenv.snowball("Slow")


def cusum_from_lists(stimuli, sd, allowance, threshold):
    """Keeps the stimuli themselves, and the trial on which each sum last left 0."""
    start, estimates = 0, [stimuli[0]]
    sums, left_zero = {1: 0, -1: 0}, {}
    for trial in range(1, len(stimuli)):
        for sign in sums:
            if sums[sign] == 0:
                left_zero[sign] = trial
            sums[sign] = max(sums[sign] + sign * (stimuli[trial] - estimates[-1]) / sd - allowance, 0)
        sign = max(sums, key=sums.get)
        if sums[sign] > threshold:
            start, sums = left_zero[sign], {1: 0, -1: 0}
        estimates.append(np.mean(stimuli[start : trial + 1]))
    return np.array(estimates)


@pytest.mark.filterwarnings("error")
@given(st.floats(0.05, 1.5), st.floats(0.1, 10), st.integers(0, 1000))
def test_cusum_averages_the_stimuli_since_the_change_that_it_dates(allowance, threshold, seed):
    stimuli = SLOW.sample(200, seed).stimulus.astype(float)
    clicks = agents.ModelAgent(SLOW, agents.Cusum(allowance, threshold)).respond(stimuli)
    np.testing.assert_allclose(clicks, cusum_from_lists(stimuli, 20, allowance, threshold).clip(0, 300), atol=1e-3)


def test_the_average_is_a_plain_mean_and_then_a_delta_rule():
    clicks = agents.make("TunedAverage(span=3)", SLOW).respond([100, 110, 120, 140, 90])
    np.testing.assert_allclose(clicks, [100, 105, 110, 120, 110])


def test_a_spec_tunes_what_it_leaves_out():
    rivals = ["TunedAverage(3)", "TunedAverage(40)", "Cusum(threshold=1)", "Cusum(1.5, 20)"]
    trials = evaluation.simulate(["TunedAverage", "Cusum", *rivals], {"Slow": SLOW}, 30, 1)
    share = evaluation.scores(trials).set_index("agent")["share"]
    assert share["TunedAverage"] > share[rivals[:2]].max()
    assert share["Cusum"] > share[["TunedAverage", *rivals]].max()
    assert "threshold=1)" in str(agents.make("Cusum(threshold=1)", SLOW))
    spans = [
        agents.make("TunedAverage", cpenv.snowball(name)).model.inference.span for name in ("HI", "Slow", "VerySlow")
    ]
    assert spans[0] < spans[1] < spans[2]


@pytest.mark.parametrize(
    ("condition", "expected"), [("Slow", (0.84, 0.94)), ("VerySlow", (0.86, 0.92)), ("Clock", (0.75, 0.80))]
)
def test_shares_are_near_those_of_an_independent_implementation(condition, expected):
    """Its rewards are good to about 0.02, which is 0.03 of a share."""
    trials = evaluation.simulate(["TunedAverage", "Cusum"], {condition: cpenv.snowball(condition)}, 60, 1)
    scores = evaluation.scores(trials)
    assert (scores["share_low"] - 0.03 < list(expected)).all()
    assert (scores["share_high"] + 0.03 > list(expected)).all()
