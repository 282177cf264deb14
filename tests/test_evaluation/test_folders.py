import errno
import os
import signal

import pandas as pd
import pytest
from helpers import start, wait_until

import evaluation
from cpenv.utils import files
from evaluation import cli as command_line
from evaluation.running.activity import Activity
from evaluation.running.jobs import Runner
from evaluation.running.output import Output
from evaluation.running.store import ATTACHMENT, Store

TEST = Activity("test", "Testing")
SMALL = ("--n-signals", 3, "--n-subjects", 1, "--n-trials", 50, "--jobs", 1)
STOPS_IN_HD = """
import pathlib, time, cpenv
class A:
    def __init__(self, task):
        self.share = float(pathlib.Path("weights").read_text())
        while task == cpenv.snowball("HD") and pathlib.Path("stop").exists():
            pathlib.Path("waiting").touch()
            time.sleep(0.05)
    def reset(self, seed=None): pass
    def act(self, observation): return observation * self.share * 1
"""


def stopped_run(folder, source, weight):
    (folder / "mine.py").write_text(source)
    (folder / "weights").write_text(weight)
    (folder / "stop").touch()
    process = start(folder, "bench", "mine:A", "Follow", *SMALL, "--out", "u")
    wait_until((folder / "waiting").exists)
    return process


def kill(process, folder):
    os.killpg(process.pid, signal.SIGKILL)
    process.wait()
    (folder / "stop").unlink()


def test_a_folder_has_one_writer_until_it_dies(cli, tmp_path):
    process = stopped_run(tmp_path, STOPS_IN_HD, "1")
    second = ("bench", "Follow", *SMALL, "--out", "u", "--seed", 1, "--overwrite")
    try:
        assert "another run is writing to u" in cli(*second, code=1).stderr
    finally:
        kill(process, tmp_path)
    assert " 2/4" in cli("bench", "mine:A", "Follow", *SMALL, "--out", "u").stderr.partition("[")[0]


def test_two_equal_runs_take_two_default_folders(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outputs = [Output(None, "bench", {"seed": 0}) for _ in range(2)]
    assert [output.folder.name for output in outputs] == ["bench", "bench-2"]
    outputs[0].finish("")
    assert Output(None, "bench", {"seed": 0}).folder.name == "bench"


@pytest.mark.parametrize(
    ("source", "weight"),
    [(STOPS_IN_HD.replace("* 1\n", "* 0.0\n"), "1"), (STOPS_IN_HD, "0.5")],
    ids=["source", "weights"],
)
def test_a_resumed_run_notices_an_edited_agent(cli, tmp_path, source, weight):
    kill(stopped_run(tmp_path, source, weight), tmp_path)
    (tmp_path / "mine.py").write_text(STOPS_IN_HD)
    (tmp_path / "weights").write_text("1")
    assert "starts afresh" in cli("bench", "mine:A", "Follow", *SMALL, "--out", "u").stderr
    scores = pd.read_csv(tmp_path / "u" / "scores.csv").pivot(index="condition", columns="agent", values="reward")
    assert scores["mine:A"].equals(scores["Follow"])


@pytest.mark.parametrize("name", ["test-1.job", "test-1.bin"])
@pytest.mark.parametrize("damage", [lambda data: b"", lambda data: data[:-1], lambda data: bytes(len(data))])
def test_a_damaged_job_is_done_again(tmp_path, name, damage):
    ran, runner = [], Runner(store=Store(tmp_path))

    def job(item):
        ran.append(item)
        return {"square": item**2, ATTACHMENT: b"trials"}

    runner.map_all(job, [2, 3, 4], TEST)
    (tmp_path / name).write_bytes(damage((tmp_path / name).read_bytes()))
    assert [result["square"] for result in runner.map(job, [2, 3, 4], TEST)] == [4, 9, 16]
    assert (ran, runner.store.attachment("test-1")) == ([2, 3, 4, 3], b"trials")


def test_a_failure_to_write_names_the_target(tmp_path):
    (tmp_path / "scores.csv").mkdir()
    with pytest.raises(OSError, match="cannot be written") as caught:
        files.write_text(tmp_path / "scores.csv", "")
    assert caught.value.filename == str(tmp_path / "scores.csv")
    with pytest.raises(OSError, match=r"No space.*curves\.csv"), files.atomic(tmp_path / "curves.csv"):
        raise OSError(errno.ENOSPC, "No space left on device")


@pytest.mark.parametrize(("error", "message"), [(MemoryError, "out of memory"), (EOFError, "ended unexpectedly")])
def test_errors_without_a_message_are_explained(monkeypatch, error, message):
    def fail(*arguments, **options):
        raise error

    assert message in next(Runner().map(fail, [0], TEST)).message
    monkeypatch.setattr(command_line.listing, "callback", fail)
    monkeypatch.setattr("sys.argv", ["cpenv", "list"])
    with pytest.raises(SystemExit, match=message):
        command_line.main()


@pytest.mark.parametrize("model", ["ParticleFilter(2000)+NoisyMax", "TauSample+NoisyMax"])
def test_a_fit_too_large_is_refused_before_any_search(monkeypatch, model):
    trials = evaluation.simulate("Follow", ["HD"], 1, 1, 50)
    monkeypatch.delattr(Runner, "map")
    with pytest.raises(ValueError, match="limit is 250,000,000"):
        evaluation.fit(trials, model, n_copies=100_000)
