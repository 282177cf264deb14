"""What a user is told, and by whom: workflows tell a listener, and only the command prints."""

import json
import os
import subprocess
import sys
import warnings

import pytest

import evaluation
from cpenv.utils.announcing import MESSAGE, announce_compiling, announcing
from evaluation.running.activity import Activity
from evaluation.running.jobs import Runner
from evaluation.running.store import Store
from evaluation.workflows import analyze
from evaluation.workflows.options import CurveOptions, Destination, TrialFiles
from evaluation.workflows.telling import Listener

SQUARING = Activity(stored_as="test", shown_as="Squaring the numbers")
COMMAND_WITH_WORKERS = """
import time, warnings, click
from cpenv.utils.announcing import announce_compiling
from evaluation.cli import console
from evaluation.cli.subcommand import Subcommand
from evaluation.running.activity import Activity
from evaluation.running.jobs import Runner
from evaluation.workflows.telling import WarningLog

def job(number):
    announce_compiling()
    warnings.warn("mind this")
    time.sleep(0.2)

@click.command(cls=Subcommand)
def work():
    with WarningLog(console.TERMINAL).collecting():
        Runner(2, progress=True).map_all(job, range(6), Activity("test", "Doing a thing that takes many words to say"))

work()
"""


def on_a_terminal(output):
    """The lines that stay, where a carriage return lets later text overwrite earlier."""
    lines = []
    for written in output.split("\n"):
        line = ""
        for text in written.split("\r"):
            line = text + line[len(text) :]
        lines.append(line.rstrip())
    return [line for line in lines if line]


def test_a_bar_shows_words_and_the_store_keeps_its_names(tmp_path, capsys):
    Runner(store=Store(tmp_path), progress=True).map_all(lambda number: {"square": number**2}, [2, 3], SQUARING)
    assert on_a_terminal(capsys.readouterr().err)[-1].startswith("Squaring the numbers: 100%")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["test-0.job", "test-1.job"]


@pytest.mark.slow
def test_workers_are_heard_once_and_clear_of_the_bar():
    done = subprocess.run([sys.executable, "-c", COMMAND_WITH_WORKERS], capture_output=True, check=True)
    *said, bar = on_a_terminal(done.stderr.decode())
    assert sorted(said) == [MESSAGE, "Warning: mind this"]
    assert bar.startswith("Doing a thing that takes many words to say: 100%")


def test_a_cold_command_with_two_workers_says_once_that_it_compiles(cli, tmp_path):
    arguments = ("bench", "Follow", "DeltaRule", "--n-signals", 2, "--n-subjects", 1, "--scores-only", "--jobs", 2)
    empty_cache = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    cold = cli(*arguments, "--out", "cold", env=empty_cache)
    warm = cli(*arguments, "--out", "warm", env=empty_cache)
    assert (cold.stdout + cold.stderr).count("Compiling") == 1
    assert "Compiling" not in warm.stdout + warm.stderr


@pytest.mark.slow
def test_a_clusters_compiling_is_announced_once():
    distributed = pytest.importorskip("distributed")
    said = []
    cluster = distributed.LocalCluster(n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
    with cluster, announcing(said.append):
        runner = Runner(scheduler=cluster.scheduler_address)
        runner.map_all(abs, range(2), SQUARING)
        assert said == []
        runner.map_all(lambda _: announce_compiling(), range(3), SQUARING)
    assert said == [MESSAGE]


def test_a_workflow_prints_nothing_and_its_listener_hears_what_the_report_holds(tmp_path, capfd):
    trials = evaluation.simulate("DeltaRule+NoisyMax", ["HD"], 1, 1, 200)
    trials.loc[::20, "response"] = -1  # which looks like a code for a miss
    trials.to_csv(tmp_path / "people.csv", index=False)
    source = TrialFiles(
        files=(str(tmp_path / "people.csv"),),
        task="snowball",
        columns={},
        task_values={},
        ignore_responses={},
        missing=[],
        keep=[],
        group=None,
        where={},
        response_timing="after",
        encoding=None,
    )
    options = analyze.AnalyzeOptions(
        source=source,
        curves=CurveOptions(surprise_window=None, percentile=90.0),
        agents=("Follow",),
        save_trials=False,
        destination=Destination(out=tmp_path / "out", overwrite=False),
        seed=0,
    )
    notes, warned = [], []
    with warnings.catch_warnings(action="always", category=UserWarning):
        conclusion = analyze.run(options, Listener(on_note=notes.append, on_warning=warned.append))

    assert capfd.readouterr() == ("", "")
    assert notes == json.loads((conclusion.folder / "run.json").read_text())["reading"]
    assert sum("--missing" in message for message in warned) == 1
    assert sum("not ranked by likeness" in message for message in warned) == 1  # one subject gives no sd
    assert "--missing" in (conclusion.folder / "report.html").read_text()
    (scores,) = conclusion.tables_to_show
    assert set(scores.table["agent"]) == {"DeltaRule+NoisyMax", "Follow"}
