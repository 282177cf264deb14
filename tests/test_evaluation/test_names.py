"""A user's names stay theirs through specs, tables and files, and text in a trial table is never acted on."""

import sys

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import agents
import cpenv
import evaluation
from evaluation.cli import command

pytestmark = pytest.mark.filterwarnings("ignore:.*too narrow")


class TauMaxProb(agents.OptimalInference):
    """Has the name of one of ours, and acts like another."""


class Shadow(agents.Learner):
    rate: float = agents.parameter(0.5, agents.Real(0.01, 1))

    def begin(self):
        self.estimate = -99.0
        self.stimulus = 7.0
        self.age = 0

    def update(self, error):
        self.estimate -= 1.0
        self.age += 1
        return self.rate * error


class TwoRates(agents.Learner):
    rate: float = agents.parameter(0.5, agents.Real(0.01, 1))
    rate_low: float = agents.parameter(0.2, agents.Real(0.01, 1))

    def update(self, error):
        return (self.rate if abs(error) > 15 else self.rate_low) * error


class LowRate(agents.Learner):
    rate_low: float = agents.parameter(0.2, agents.Real(0.01, 1))

    def update(self, error):
        return self.rate_low * error


class Bic(agents.Learner):
    bic: float = agents.parameter(0.2, agents.Real(0.01, 1))

    def update(self, error):
        return self.bic * error


@pytest.fixture(scope="module")
def trials():
    return evaluation.simulate("DeltaRule(0.4)+NoisyMax(2)", ["HD"], 1, 2, 100)


def test_a_users_model_is_not_swapped_for_ours_of_the_same_name(trials, tmp_path):
    mine = f"{__name__}:TauMaxProb+NoisyMax"
    fits = evaluation.fit(trials, [mine, "TauMaxProb+NoisyMax", "OptimalInference+NoisyMax"], lapse=0.01)
    users, namesake, parent = fits["log_likelihood"]
    assert users == parent != namesake
    fits.to_csv(tmp_path / "fits.csv")
    rows = evaluation.trialwise(trials, pd.read_csv(tmp_path / "fits.csv"))
    assert rows.query("model == @mine")["log_likelihood"].sum() == pytest.approx(users)
    assert str(agents.make(fits["spec"][0], cpenv.snowball("HD"))).startswith(f"{__name__}:TauMaxProb+")


def test_a_learners_variables_and_a_users_columns_are_kept_apart_from_ours(trials):
    fits = evaluation.fit(trials, [f"{__name__}:Shadow(0.4)+NoisyMax(2)", "DeltaRule(0.4)+NoisyMax(2)"])
    rows = evaluation.trialwise(trials.assign(age=30, learning_rate="fast"), fits)
    shadow, ours = (part for _, part in rows.groupby("model", sort=False))
    np.testing.assert_allclose(shadow[["stimulus", "estimate"]], ours[["stimulus", "estimate"]])
    np.testing.assert_array_equal(shadow["estimate_model"], -99 - shadow["trial"])
    np.testing.assert_array_equal(shadow["age"], shadow["trial"])
    assert set(shadow["stimulus_model"]) == {7}
    assert set(rows["age_data"]) == {30}
    assert set(rows["learning_rate_data"]) == {"fast"}


@pytest.mark.parametrize(
    ("models", "name"),
    [([":TwoRates"], "rate_low"), ([":LowRate", "DeltaRule"], "rate_low"), ([":Bic"], "bic")],
)
def test_a_parameter_with_the_name_of_a_result_is_refused(trials, models, name):
    specs = [model.replace(":", f"{__name__}:") + "+NoisyMax" for model in models]
    with pytest.raises(ValueError, match=f"the parameter {name} .* rename it"):
        evaluation.fit(trials, specs)


@pytest.mark.parametrize("names", [("007", "12"), ("NA", "ZZ")])
def test_subjects_keep_their_fits_through_a_csv_file(trials, tmp_path, names):
    named = trials.assign(subject=trials["subject"].map(dict(enumerate(names))))
    fits = evaluation.fit(named, "DeltaRule+NoisyMax", "snowball", per_subject=True)
    fits.to_csv(tmp_path / "fits.csv")
    rows = evaluation.trialwise(named, pd.read_csv(tmp_path / "fits.csv"), "snowball")
    assert rows.groupby("subject")["log_likelihood"].sum().tolist() == pytest.approx(fits["log_likelihood"].tolist())


def test_agents_that_differ_in_letter_case_come_back_from_a_file(tmp_path):
    trials = evaluation.simulate({"follow": "Random", "Follow": "Follow"}, ["HD"], 2, 1, 50)
    trials.to_csv(tmp_path / "trials.csv", index=False)
    read = evaluation.read_trials(tmp_path / "trials.csv", "snowball")
    assert read.groupby("agent")["reward"].sum().to_dict() == trials.groupby("agent")["reward"].sum().to_dict()


@pytest.mark.parametrize(("role", "outcome", "n_labels"), [("subject", "kept apart", 2), ("condition", "as one", 1)])
def test_a_labs_labels_that_differ_in_letter_case_are_warned_of(role, outcome, n_labels):
    frame = pd.DataFrame({role: ["aB3"] * 10 + ["Ab3"] * 10, "stimulus": range(20), "response": range(20)})
    with pytest.warns(UserWarning, match=f"'aB3' and 'Ab3' differ only in letter case.*{outcome}"):
        assert evaluation.read_trials(frame)[role].nunique() == n_labels


@pytest.mark.parametrize("cell", ["marker:Anything", " marker:Anything", '=" marker:Anything"', "marker:A(1)+Max"])
def test_no_cell_of_a_trial_table_imports_a_module(trials, tmp_path, monkeypatch, cell):
    (tmp_path / "marker.py").write_text("")
    monkeypatch.syspath_prepend(tmp_path)
    frame = trials.assign(agent=trials["subject"].map({0: cell, 1: "people"}).astype(str), spec=cell, model=cell)
    frame.to_csv(tmp_path / "trials.csv", index=False)
    read = evaluation.read_trials(tmp_path / "trials.csv", "snowball", keep=["spec"])
    evaluation.scores(read)
    evaluation.replay(read[read["agent"] != "people"], ["Follow"])
    analyze = ["analyze", str(tmp_path / "trials.csv"), "--out", str(tmp_path / "out")]
    if cell.startswith("="):  # the command takes seconds, so it is run once
        assert CliRunner().invoke(command, analyze).exit_code == 0
    assert "marker" not in sys.modules
