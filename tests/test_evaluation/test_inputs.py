"""A learner that reads further columns of the trial."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import agents
import cpenv
import evaluation


class Valued(agents.Learner):
    inputs = ("value", "push")
    rate: float = agents.parameter(0.3, agents.Real(0, 1))
    bonus: float = agents.parameter(0.2, agents.Real(-1, 1))

    def begin(self):
        self.last_rate = 0.0

    def update(self, error):
        self.last_rate = self.rate + self.bonus * self.value
        return self.last_rate * error + self.push


class InPython(Valued):
    def update(self, error):
        return sum(map(float, [str((self.rate + self.bonus * self.value) * error), self.push]))


class GivesUp(Valued):
    """Compiled code leaves each valued trial to Python, where the infinity is harmless."""

    def update(self, error):
        vanishing = 1 / (1 + np.exp(1000 * self.value))
        return (self.rate + self.bonus * (1 - 2 * vanishing)) * error + self.push


class WithConstant(agents.Learner):
    inputs = 4

    def update(self, error):
        return error / self.inputs


class WithRemark(agents.Learner):
    inputs = "prediction errors"

    def update(self, error):
        return error / 4


class WithParameter(agents.Learner):
    inputs: float = agents.parameter(4.0, agents.Real(1, 10))

    def update(self, error):
        return error / self.inputs


def spec(name, rest=""):
    return f"{__name__}:{name}{rest}"


def estimates(trials, rate, bonus):
    """The learner, written out."""
    found = {}
    for _, block in trials.sort_values("trial").groupby(["subject", "block"]):
        estimate = None
        for row in block.itertuples():
            if estimate is None:
                estimate = row.stimulus
            else:
                estimate += (rate + bonus * row.value) * (row.stimulus - estimate) + row.push
            found[row.Index] = estimate
    return pd.Series(found).reindex(trials.index)


@pytest.fixture(scope="module")
def trials():
    """In shuffled rows, with two noise levels, so that the columns must follow their trials through every sorting."""
    rng = np.random.default_rng(0)
    task = cpenv.Task(
        cpenv.Screen(0, 300, 301),
        cpenv.ConstantHazard(0.1),
        cpenv.GaussianNoise(10),
        cpenv.UniformJump(100, 200),
        cpenv.Reward(5),
    )
    made = evaluation.simulate("Follow", task=task, n_signals=3, n_subjects=2, n_trials=60)
    made["value"] = rng.random(len(made)) < 0.5
    made["push"] = rng.normal(size=len(made))
    made["task_values"] = np.where(made["block"] == 1, "noise.sd=12", "")
    made["response"] = (estimates(made, 0.3, 0.4) + rng.normal(0, 2, len(made))).round()
    return made.sample(frac=1, random_state=0)


@pytest.mark.filterwarnings("ignore:InPython.update runs as plain Python")
@pytest.mark.parametrize("name", ["Valued", "InPython", "GivesUp"])
def test_the_likelihood_reads_each_trials_own_cells(trials, name):
    missed_by = trials["response"] - estimates(trials, 0.25, 0.5)
    expected = np.log(stats.norm.cdf(missed_by + 0.5, scale=4) - stats.norm.cdf(missed_by - 0.5, scale=4)).sum()
    found = evaluation.log_likelihood(trials, spec(name, "(0.25, 0.5)+GrowingNoiseMax(4, 0)"))
    assert found == pytest.approx(expected, abs=1e-3)


@pytest.mark.filterwarnings("error")  # it is compiled
def test_it_is_fitted_traced_and_replayed(trials):
    fits = evaluation.fit(trials, spec("Valued", "+GrowingNoiseMax(growth=0)"))
    assert fits[["rate", "bonus"]].iloc[0].tolist() == pytest.approx([0.3, 0.4], abs=0.02)
    rate, bonus = fits.loc[0, ["rate", "bonus"]]
    traced = evaluation.trialwise(trials, fits)
    np.testing.assert_allclose(traced["estimate"], estimates(trials, rate, bonus))
    assert traced["value"].equals(trials["value"])
    assert "last_rate" in traced

    replayed = evaluation.replay(trials, spec("Valued", "(0.3, 0.4)"))
    in_order = trials.sort_values(["subject", "block", "trial"])
    np.testing.assert_allclose(replayed["response"], estimates(in_order, 0.3, 0.4), atol=1e-3)


def test_where_there_are_only_stimuli_it_is_refused():
    reason = "reads value and push on each trial, and a task gives only stimuli"
    with pytest.raises(ValueError, match=reason):
        evaluation.simulate(["Follow", spec("Valued")], task="helicopter")
    with pytest.raises(ValueError, match=reason):
        evaluation.recover(spec("Valued", "+NoisyMax"), "helicopter")
    agent = agents.ModelAgent(cpenv.helicopter(), Valued())
    for play in (lambda: agent.act(100), lambda: agent.respond([100, 110]), lambda: agent.beliefs([100])):
        with pytest.raises(ValueError, match=reason):
            play()


def test_a_column_that_is_absent_or_no_number_is_refused(trials):
    model = spec("Valued", "(0.3, 0.4)+NoisyMax(2)")
    with pytest.raises(ValueError, match="reads the column push, which the trials lack"):
        evaluation.fit(trials.drop(columns="push"), model)
    with pytest.raises(ValueError, match="trial 7 it is empty"):
        evaluation.log_likelihood(trials.assign(push=trials["push"].mask(trials["trial"] == 7)), model)
    with pytest.raises(ValueError, match="it is 'gold'"):
        evaluation.replay(trials.assign(value="gold"), model)
    lagged = trials.assign(push=trials["push"].mask(trials["trial"] == 0))
    assert evaluation.log_likelihood(lagged, model) == evaluation.log_likelihood(trials, model)


def test_a_changed_column_is_read_afresh(trials):
    model = spec("Valued", "(0.3, 0.4)+NoisyMax(2)")
    changing = trials.copy()
    before = evaluation.log_likelihood(changing, model)
    changing["value"] = ~changing["value"]
    assert -math.inf < evaluation.log_likelihood(changing, model) < before - 100


@pytest.mark.parametrize(
    ("inputs", "reason"),
    [("reward", "give away the click"), ("rate", "something else"), ("update", "something else"), (["a.b"], "spell")],
)
def test_a_name_that_cannot_be_an_input(inputs, reason):
    with pytest.raises(TypeError, match=reason):
        type("Mine", (Valued,), {"inputs": inputs})()


@pytest.mark.parametrize("learner", [WithConstant, WithRemark, WithParameter])
def test_the_name_inputs_is_still_free(learner):
    assert agents.ModelAgent(cpenv.helicopter(), learner()).respond([100, 140]).tolist() == [100, 110]
