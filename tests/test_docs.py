import inspect
import re
import runpy
import shlex

import pytest
from helpers import ROOT

import agents
import cpenv
import evaluation
from cpenv.utils.extras import installed
from evaluation.cli import command

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def table_printed(name, capsys):
    runpy.run_path(str(ROOT / "examples" / name), run_name="__main__")
    return capsys.readouterr().out


def number_after(label, text):
    return float(re.search(rf"{label}\D+(0\.\d+)", text)[1])


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_gymnasium_loop(capsys):
    assert 800 < float(table_printed("gymnasium_loop.py", capsys).split()[0]) < 910


def test_the_custom_agent(capsys):
    printed = table_printed("custom_agent.py", capsys)
    assert number_after("Follow", printed) < number_after("RestartingMean", printed) < number_after("Max", printed)


def test_the_custom_task(capsys):
    printed = table_printed("custom_task.py", capsys)
    assert number_after("does not", printed) < number_after("knows the timing", printed)


@pytest.mark.skipif(not installed("rl"), reason="needs the extra rl")
def test_plain_sb3(capsys):
    printed = table_printed("plain_sb3.py", capsys)
    assert number_after("my PPO", printed) > 3 * number_after("Random", printed)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_snippets_run_commands_parse_and_links_resolve(page):
    text, namespace = page.read_text(encoding="utf-8"), {"__name__": "snippet"}
    if page.stem == "your-own-agent" and not installed("rl"):
        pytest.skip("needs the extra rl")
    for snippet in re.findall(r"(?<!<!-- not run -->\n)```python\n(.*?)```", text, re.DOTALL):
        exec(snippet, namespace)
    for line in re.findall(r"^cpenv (.*)", text.replace("\\\n", " "), re.MULTILINE):
        name, *arguments = shlex.split(line, comments=True)
        command.commands[name].make_context(name, arguments)
    for target in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / target).exists(), target


def test_the_manuals_new_model_works():
    namespace, task = {"__name__": "snippet"}, cpenv.snowball("HD")
    exec(re.search(r"```python\n(.*?)```", (ROOT / "docs" / "architecture.md").read_text(), re.DOTALL)[1], namespace)
    stimulus = task.sample(300, 0).stimulus
    optimal = agents.make("OptimalInference", task).respond(stimulus)
    near, far = (agents.ModelAgent(task, namespace["Horizon"](horizon)).respond(stimulus) for horizon in (3, 60))
    assert (far == optimal).all()
    assert (near != optimal).any()


@pytest.mark.parametrize("package", [cpenv, agents, evaluation])
def test_each_public_docstring_names_its_arguments(package):
    for name in package.__all__:
        public = getattr(package, name)
        words = set(re.findall(r"\w+", public.__doc__))
        named = {own.name for own in inspect.signature(public).parameters.values() if "*" not in str(own)}
        assert named <= words, name


@pytest.mark.skipif(not installed("rl"), reason="needs torch")
def test_the_supervised_gru_beats_a_short_frame_stack(capsys):
    printed = table_printed("supervised_gru.py", capsys)
    assert (
        number_after(r"LastStimuli\(4\)", printed) + 0.1
        < number_after("Supervised", printed)
        < number_after("Max", printed)
    )


def test_the_hazard_learner(capsys):
    medians = re.findall(r"\[ *\S+ +(\S+) ", table_printed("hazard_learner.py", capsys))
    assert [10 < float(median) < 100 for median in medians] == [True, True]
