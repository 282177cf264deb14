"""From a lab's folder to learning rates, effects and figures, through the commands."""

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy import stats
from studies import MODEL, made_up_study

import agents
import cpenv
import evaluation
from evaluation.analyses import groups, survey
from evaluation.cli import command
from evaluation.fitting.settings import FitSettings
from evaluation.measures.adaptation import mean_adaptation
from evaluation.measures.pairs import Thresholds
from evaluation.population.results import fit_studies
from evaluation.population.study import Question, plan
from evaluation.report import population, subjects, words
from evaluation.report.subjects import SubjectsValues
from evaluation.running.jobs import Runner
from evaluation.running.output import FolderUnavailable
from evaluation.tables import tasks

VALUED = f"{__name__}:Valued+AnchoredMax(10, 0)"


class Valued(agents.Learner):
    inputs = ("worth",)
    rate: float = agents.parameter(0.5, agents.Real(0, 1))

    def update(self, error):
        return self.rate * self.worth * error


@pytest.fixture(scope="module")
def trials():
    made_up = made_up_study(n_subjects=10, n_trials=30, seed=6, group_effect=0.8, session_effect=0.4)
    return made_up.trials.assign(worth=1 + made_up.trials["trial"] % 2)


@pytest.fixture
def run(trials, tmp_path):
    """Run a command on a folder of the trials, in which subject 0 has no age and no site."""
    lab = trials[["subject", "session", "trial", "stimulus", "response", "state", "group", "age", "worth"]]
    is_known = lab["subject"] != 0
    lab.assign(age=lab["age"].where(is_known), site=lab["group"].where(is_known)).to_csv(
        tmp_path / "lab.csv", index=False
    )

    def run_command(name, *options):
        arguments = [name, str(tmp_path / "lab.csv"), "--task", "helicopter", "--out", str(tmp_path / "out"), *options]
        return CliRunner().invoke(command, arguments, catch_exceptions=False)

    return run_command


def slope(block):
    last = block["response"].shift()
    surprise, correction = (block["stimulus"] - last)[1:], (block["response"] - last)[1:]
    return np.linalg.lstsq(surprise.to_numpy(float)[:, None], correction.to_numpy(float))[0].item()


def test_analyze_gives_each_subjects_rate_and_each_groups_curves(trials, run, tmp_path):
    assert run("analyze", "--group", "group").exit_code == 0
    expected = trials.groupby(["subject", "session"]).apply(slope)
    rates = pd.read_csv(tmp_path / "out" / "session_learning_rates.csv").set_index(["subject", "session"])
    np.testing.assert_allclose(rates["learning_rate"], expected.loc[rates.index], rtol=1e-5)
    assert rates["n"].tolist() == [29] * 20

    (paired,) = pd.read_csv(tmp_path / "out" / "session_learning_rates_paired.csv").itertuples()
    interval = stats.ttest_rel(expected[:, 2], expected[:, 1]).confidence_interval()
    np.testing.assert_allclose([paired.difference_low, paired.difference_high], interval, rtol=1e-4)

    curves = pd.read_csv(tmp_path / "out" / "group_adaptation.csv")
    in_b = trials[trials["group"] == "b"]
    own_curves = pd.concat(evaluation.adaptation(own) for _, own in in_b.groupby("subject"))
    at_the_change = "by == 'trials_since_change' and value == 0"
    (found,) = curves.query(f"group == 'b' and {at_the_change}")["learning_rate"]
    assert found == pytest.approx(own_curves.query(at_the_change)["learning_rate"].mean(), rel=1e-5)
    assert (tmp_path / "out" / "figures" / "session_2_against_session_1_in_the_learning_rate_by_session.pdf").exists()


def test_a_group_of_fixed_learners_does_not_adapt_however_much_they_differ():
    played = evaluation.simulate(["DeltaRule(0.15)", "DeltaRule(0.9)"], task="helicopter", n_signals=4, n_subjects=1)
    people = played.assign(subject=played["agent"], agent="People")
    curves = mean_adaptation(people, "helicopter")
    assert len(curves) == 22
    np.testing.assert_allclose(curves["learning_rate"], (0.15 + 0.9) / 2, atol=0.02)


def test_groups_hold_the_people_of_every_site_who_have_one_and_no_replay_of_them(trials):
    site = np.where(trials["subject"] < 5, "Site A", "Site B")
    people = trials.assign(agent=site, group=trials["group"].mask(trials["subject"] == 0))
    both = pd.concat([people, people.assign(agent="Bot", response=people["stimulus"])], ignore_index=True)
    with pytest.warns(UserWarning, match="left out of the groups for having no group: subject 0"):
        group_of = groups.membership(both, "group")
    found, expected = (
        survey.by_group(table, group_of, tasks.of_table(trials, None), Thresholds())
        for table in (both, trials[trials["subject"] != 0])
    )
    for name in expected:
        pd.testing.assert_frame_equal(found[name], expected[name])


def test_a_learning_rate_on_a_circle_takes_the_short_way():
    trials = evaluation.simulate("DeltaRule(0.3)", task="cannon", n_signals=1, n_subjects=1)
    rates = evaluation.learning_rates(trials, by="block_half")
    assert rates["block_half"].tolist() == [1, 2]
    np.testing.assert_allclose(rates["learning_rate"], 0.3, atol=0.003)


def test_learning_rates_name_the_trials_without_a_label(trials):
    unlabelled = trials.assign(session=trials["session"].mask(trials["subject"] == 3))
    with pytest.warns(UserWarning, match="60 responses have no session, and are not scored: those of subject 3"):
        assert 3 not in set(evaluation.learning_rates(unlabelled, by="session")["subject"])


def test_the_command_fits_the_population_that_the_function_does(trials, run, tmp_path):
    question = ["--predictors", "age", "--group", "site", "--by", "session", "--vary", "rate", "--lapse", "0.01"]
    done = run("fit", "--population", "--model", MODEL, "--model", VALUED, *question, "--save-trials", "--jobs", "1")
    assert done.exit_code == 0
    assert "left out for having no age and no site: subject 0" in done.output
    assert "left out for having no age and no site: subject 0" in (tmp_path / "out" / "report.html").read_text()

    def written(name):
        return pd.read_csv(tmp_path / "out" / f"{name}.csv")

    others = trials[trials["subject"] != 0]
    study = evaluation.fit_population(others, MODEL, predictors=["age", "group"], by="session", vary="rate", lapse=0.01)
    effects = written("effects")
    np.testing.assert_allclose(effects[effects["model"] == MODEL]["estimate"], study.effects["estimate"], rtol=1e-4)
    assert written("left_out").to_numpy().tolist() == [[0, "no age and no site"]]
    assert written("ranking")["model"].tolist() == [MODEL, VALUED]
    np.testing.assert_allclose(evaluation.rank(written("evidence"))["bic"], written("ranking")["bic"], rtol=1e-5)
    assert len(written("trialwise")) == 2 * len(others)


def test_a_folder_answers_only_one_question(run):
    asked = ["--population", "--model", "DeltaRule+AnchoredMax(10, 0)", "--jobs", "1", "--by", "block_half"]
    assert "block_half: 1 in the first half of each block's rows" in run("fit", *asked).output
    for change in (["--group", "group"], ["--vary", "rate"], ["--by", "session"]):
        with pytest.raises(FolderUnavailable, match="holds another run"):
            run("fit", *asked, *change)


def test_the_figure_of_effects_gives_a_slope_for_one_sd_and_names_each_group(trials):
    trials = trials.assign(site=(trials["subject"] % 3).map({0: "Oslo", 1: "Bern", 2: "Rome"}))
    question = Question(predictors=("age", "site"))
    (study,) = plan(trials, ["DeltaRule+AnchoredMax(10, 0)"], None, question, FitSettings())
    (fit,) = fit_studies([study], Runner(1)).fits
    drawn = population._effects_to_draw(study, fit)
    sd = trials.groupby("subject")["age"].first().std(ddof=0)
    assert drawn["label"].tolist() == [f"Age + {sd:.3g}, one sd", "Oslo less Bern", "Rome less Bern"]
    in_table = fit.effects.set_index("term").loc[["age", "site[Oslo - Bern]", "site[Rome - Bern]"]]
    expected = in_table[["estimate", "estimate_low", "estimate_high"]].mul([sd, 1, 1], axis="index")
    np.testing.assert_allclose(drawn[["centre", "low", "high"]], expected)


def test_the_command_fits_each_session_apart(run, tmp_path):
    done = run("fit", "--per-subject", "--by", "session", "--group", "group", "--model", VALUED, "--jobs", "1")
    assert done.exit_code == 0
    rates = pd.read_csv(tmp_path / "out" / "fits.csv").pivot(index="subject", columns="session", values="rate")
    (paired,) = pd.read_csv(tmp_path / "out" / "paired_differences.csv").itertuples()
    assert paired.difference == pytest.approx((rates[2] - rates[1]).mean(), rel=1e-4)
    between = pd.read_csv(tmp_path / "out" / "group_differences.csv")
    np.testing.assert_allclose(between["difference"], rates[::2].mean() - rates[1::2].mean(), rtol=1e-4)


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        (["--predictors", "age"], "needs --population"),
        (["--population", "--per-subject"], "cannot go with --population"),
        (["--population", "--folds", "2"], "cannot go with --population"),
        (["--population", "--model", "ParticleFilter+NoisyMax"], "only an estimate"),
    ],
)
def test_options_that_do_not_go_together_are_refused(run, tmp_path, options, reason):
    with pytest.raises(ValueError, match=reason):
        run("fit", *options)
    assert not (tmp_path / "out").exists()


def test_a_figure_of_subjects_has_words_units_and_each_subject_once():
    values = pd.DataFrame({"subject": [1, 2, 3, 4], "parameter": "sigma", "value": [2.0, 3.0, 5.0, 7.0]})
    sigma = words.parameter("sigma", "DeltaRule+NoisyMax", words.unit(cpenv.cannon().screen))
    group_of = pd.Series([0, 0, 1, 1], index=["1", "2", "3", "4"], name="age_group")
    drawn = SubjectsValues.of("A title", values, {"sigma": sigma._replace(doubt="not constrained")}, None, group_of)
    (axes,) = subjects.by_group_figure(drawn, drawn.means()).axes
    assert (axes.get_title(), axes.get_ylabel()) == ("Motor noise\n(not constrained)", "sigma (degrees)")
    assert [tick.get_text() for tick in axes.get_xticklabels()] == ["Age group 0", "Age group 1"]
    assert [list(line.get_ydata()) for line in axes.lines] == [[2, 3], [2.5], [5, 7], [6]]


@pytest.mark.parametrize(
    ("spec", "title"),
    [
        ("OptimalInference+Max", "Optimal observer"),
        ("DeltaRule(0.3)+NoisyMax+FixedRepeat", "Delta rule (0.3) with motor noise and chance repeats"),
        ("lab.models:DeltaRule+AnchoredMax", "DeltaRule with anchored clicks"),
        ("People (site 2)", "People (site 2)"),
    ],
)
def test_a_model_in_words(spec, title):
    assert words.model(spec) == title


def test_labels_in_words():
    assert words.series("People", "0") == "People, condition 0"
    assert words.label("task_values", "jump.sd=2.5, hazard.min_gap=3") == "jump sd 2.5, hazard min gap 3"
    assert words.models(["a:Mine", "b:Mine"]) == {"a:Mine": "a:Mine", "b:Mine": "b:Mine"}


def test_a_users_parameter_gets_no_meaning_from_its_name():
    names = ("rate", "decay", "growth", "sigma", "probability")
    axes = [words.parameter(name, "a:Mine+NoisyMax(1e+1)+FixedRepeat", "degrees").axis for name in names]
    assert axes == ["rate", "decay", "growth", "sigma (degrees)", "probability (probability)"]
