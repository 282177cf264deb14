"""What is assumed of a user's agent is checked, and a sound one is not troubled."""

import math
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from circles import RADIANS
from click.testing import CliRunner

import agents
import cpenv
import evaluation
from evaluation.cli import command

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
HD, CANNON = cpenv.snowball("HD"), cpenv.cannon()
CENTRED = replace(cpenv.helicopter(), screen=cpenv.Screen(-150, 150, 301))
SMALL = ["--n-signals", "2", "--n-subjects", "2", "--n-trials", "60", "--jobs", "1", "--condition", "HD"]


class Clicks(agents.BatchAgent):
    def __init__(self, task, rule):
        super().__init__(task)
        self.rule = rule

    def step(self, stimuli, memory):
        return self.rule(stimuli), None


class Samples(agents.BatchAgent):
    def step(self, stimuli, memory):
        return stimuli + np.random.default_rng().normal(0, 5, stimuli.shape), None


class ForgetsToSay(agents.BatchAgent):
    def step(self, stimuli, memory):
        return stimuli + self.rng.normal(0, 5, stimuli.shape), None


class SlipsLate(agents.BatchAgent):
    def step(self, stimuli, memory):
        trial = memory or 0
        return stimuli + (self.rng.normal(0, 5, stimuli.shape) if trial == 299 else 0), trial + 1


class Jitters(agents.Learner):
    def update(self, error):
        return (0.5 + 0.1 * np.random.randn()) * error  # noqa: NPY002


def warned(*arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        trials = evaluation.simulate(*arguments, **options)
    return trials, [str(warning.message) for warning in caught]


@pytest.mark.parametrize("agent", [Samples, ForgetsToSay, SlipsLate, f"{__name__}:Jitters"])
@pytest.mark.parametrize("n_subjects", [1, 4])
def test_hidden_randomness_is_named_once_and_played_for_each_subject(agent, n_subjects):
    trials, messages = warned({"mine": agent}, ["HI", "HD"], 2, n_subjects, 300)
    (message,) = (message for message in messages if "runs as plain Python" not in message)
    assert message.startswith("mine is taken as deterministic")
    assert trials.groupby("subject")["response"].sum().nunique() == n_subjects


def test_a_deterministic_agent_is_not_played_for_each_subject():
    seen = []
    evaluation.simulate(Clicks(HD, lambda x: seen.append(len(x)) or x), ["HD"], 1, 26, 50)
    assert sum(seen) == 2 * 50


@pytest.mark.parametrize(
    ("task", "rule", "words"),
    [
        (HD, lambda x: (x - 150) / 170, "near 0"),
        (HD, lambda x: x / 300, "near 0"),
        (HD, lambda x: np.tanh(x), "near 0"),
        (HD, lambda x: (x - 150) / 60, "near 0"),
        (HD, lambda x: x / 3, "percentages"),
        (HD, lambda x: x - 150, "from the middle"),
        (HD, lambda x: x / HD.screen.pixel_size, "pixels"),
        (HD, lambda x: 10 * np.sin(x), "from the stimulus"),
        (CENTRED, lambda x: x / 150, "near 0"),
        (CANNON, np.radians, "radians"),
        (CANNON, lambda x: np.radians(x) - math.pi, "radians"),
        (RADIANS, np.degrees, "degrees"),
        (RADIANS, lambda x: x / math.pi, "-1 to 1"),
        (cpenv.foucault2024(), lambda x: 2 * x - 1, "-1 to 1"),
        (cpenv.bernoulli(), lambda x: 30 + 40 * x, "off the screen"),
        (cpenv.bernoulli(), lambda x: x - 0.5, "off the screen|from the middle"),
    ],
)
def test_clicks_in_other_units_are_warned_of(task, rule, words):
    with pytest.warns(UserWarning, match=f"clicks of mine .*({words}).* units"):
        evaluation.simulate({"mine": Clicks(task, rule)}, None, 3, 1, 200, task=task)


def test_an_agent_whose_rows_affect_each_other_is_warned_of():
    with pytest.warns(UserWarning, match="clicks of mine on one signal depend on the others"):
        evaluation.simulate({"mine": Clicks(HD, lambda x: 0.9 * x + 0.1 * x.mean())}, ["HD"], 3, 1, 100)


def test_replay_checks_units_too():
    trials = evaluation.simulate("Follow", ["HD"], 1, 1, 100)
    with pytest.warns(UserWarning, match="clicks of mine"):
        evaluation.replay(trials, {"mine": Clicks(HD, lambda x: x / 300)})


SOUND_TASKS = [HD, cpenv.snowball("VerySlow"), CENTRED, CANNON, RADIANS, cpenv.bernoulli(), cpenv.foucault2024()]


@pytest.mark.parametrize("task", SOUND_TASKS)
@pytest.mark.parametrize("n_trials", [3, 25, 200])
def test_sound_agents_get_no_warning_however_poor(task, n_trials):
    low, width = task.screen.low, task.screen.width
    rules = {
        "follows": lambda x: x,
        "middle": lambda x: np.full_like(x, low + width / 2),
        "timid": lambda x: low + width / 2 + 0.2 * (x - low - width / 2),
        "wild": lambda x: low + width * (np.sin(1e4 * x + 1) + 1) / 2,
    }
    if task is RADIANS:  # there its clicks are what an agent that normalises them would give
        del rules["timid"]
    if task.screen.circular:
        rules |= {"turns": lambda x: x - 2 * width, "zero": np.zeros_like}
    for seed in range(3):
        entrants = {name: Clicks(task, rule) for name, rule in rules.items()}
        evaluation.simulate(entrants, None, 1, 2, n_trials, seed, task=task)


def test_a_mix_left_at_the_default_length_is_warned_of():
    options = {"task": cpenv.snowball("Mixed"), "n_signals": 1, "n_subjects": 1}
    trials, (message,) = warned("Follow", **options)
    assert len(trials) == 1000
    assert "n_trials=200" in message
    pd.testing.assert_frame_equal(evaluation.simulate("Follow", n_trials=1000, **options), trials)
    assert len(evaluation.simulate("Follow", ["HD"], 1, 1)) == 1000


class Middle(agents.BatchAgent):
    def step(self, stimuli, memory):
        warnings.warn("a word from the agent", stacklevel=1)
        return np.full_like(stimuli, 150), None


def test_the_command_tells_agents_from_their_names_and_shows_their_warnings(tmp_path, monkeypatch):
    monkeypatch.setattr("evaluation.benchmark.selections.candidates", lambda *_: ["OptimalInference+Max", "Follow"])
    specs = [f"OptimalInference+Max={__name__}:Middle", "Follow=DeltaRule(0.01)", f"noisy={__name__}:Samples"]
    with warnings.catch_warnings(action="default"):
        done = CliRunner().invoke(command, ["bench", *specs, *SMALL, "--out", str(tmp_path)], catch_exceptions=False)
    report = (tmp_path / "report.html").read_text()
    for words in ("a word from the agent", "noisy is taken as deterministic"):
        assert done.output.count(words) == report.count(words) == 1
    assert "see only the stimuli" in report

    optimal = evaluation.simulate("OptimalInference+Max", ["HD"], 2, 1, 60)["reward"].mean()
    rewards = pd.read_csv(tmp_path / "transfer.csv").query("trained_on == 'HD'").set_index("agent")["reward"]
    assert rewards["OptimalInference+Max (built in)"] == pytest.approx(optimal)
    assert rewards["OptimalInference+Max"] < optimal / 2
    models = set(pd.read_csv(tmp_path / "nearest.csv")["model"])
    assert models == {"OptimalInference+Max (built in)", "Follow (built in)"}


def test_a_name_does_not_make_another_agent_a_training_seed_of_ours(tmp_path):
    done = CliRunner().invoke(command, ["bench", "Follow", "Follow=DeltaRule", *SMALL, "--out", str(tmp_path)])
    assert "two agents are named Follow" in str(done.exception)
