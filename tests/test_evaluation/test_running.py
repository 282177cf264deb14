import multiprocessing
import os
import signal
import time
from concurrent.futures import ProcessPoolExecutor

import pandas as pd
import pytest
from helpers import start, wait_until
from studies import MODEL, made_up_study

import evaluation
from cpenv.utils import files
from evaluation.fitting.settings import FitSettings
from evaluation.population.draws import DrawJob
from evaluation.population.results import fit_studies
from evaluation.population.study import Question, plan
from evaluation.running.activity import Activity
from evaluation.running.jobs import Runner
from evaluation.running.store import Store

TEST = Activity("test", "Testing")
SMALL_FIT = ("--n-copies", 20, "--lapse", 0.01)
COMMANDS = {
    "bench": ("scores.csv", "bench", "Follow", "ParticleFilter+NoisyMax", "--n-signals", 30, "--scores-only"),
    "fit": ("fits.csv", "fit", "people.csv", "--per-subject", "--model", "ParticleFilter+NoisyMax", *SMALL_FIT),
    "recover": ("fits.csv", "recover", "ParticleFilter+NoisyMax", "--n-datasets", 6, "--n-trials", 60, *SMALL_FIT),
}


@pytest.fixture(params=COMMANDS)
def local_run(request, cli_here, tmp_path):
    """A command's arguments, the table that it writes, and that table from an undisturbed run."""
    evaluation.simulate(["ParticleFilter+NoisyMax(2)"], None, 1, 6, 60).to_csv(tmp_path / "people.csv", index=False)
    table, *arguments = COMMANDS[request.param]
    cli_here(*arguments, "--out", "whole", "--jobs", 1)
    return arguments, table, (tmp_path / "whole" / table).read_bytes()


@pytest.fixture(scope="module")
def cluster():
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as local:
        yield local


def test_a_killed_run_resumes_and_a_cluster_agrees(local_run, cluster, cli, cli_here, tmp_path):
    arguments, table, expected = local_run
    process, store = start(tmp_path, *arguments, "--out", "cut", "--jobs", 1), tmp_path / "cut" / ".jobs"
    wait_until(lambda: any(store.glob("[!.]*.job")))
    os.killpg(process.pid, signal.SIGKILL)
    process.wait()
    n_finished = len(list(store.glob("[!.]*.job")))
    assert not (tmp_path / "cut" / table).exists()
    progress = cli(*arguments, "--out", "cut", "--jobs", 2).stderr
    assert progress.partition("/")[0].endswith(f" {n_finished}")  # where the bar began
    assert (tmp_path / "cut" / table).read_bytes() == expected

    cli_here(*arguments, "--out", "far", "--scheduler", cluster.scheduler_address)
    assert (tmp_path / "far" / table).read_bytes() == expected


def test_a_population_resumes_within_a_round_and_a_cluster_agrees(cluster, tmp_path, monkeypatch):
    studies = plan(made_up_study(6, 20, seed=0).trials, [MODEL], None, Question(), FitSettings())
    draw = DrawJob.run
    calls = []

    def draw_until_stopped(job):
        calls.append(job)
        if len(calls) == 9:
            raise KeyboardInterrupt
        return draw(job)

    (far,) = fit_studies(studies, Runner(scheduler=cluster.scheduler_address)).fits
    monkeypatch.setattr(DrawJob, "run", draw_until_stopped)
    with pytest.raises(KeyboardInterrupt):
        fit_studies(studies, Runner(store=Store(tmp_path)))
    (resumed,) = fit_studies(studies, Runner(store=Store(tmp_path))).fits
    assert [job.who.subject.name for job in calls[6:13]] == [0, 1, 2, 2, 3, 4, 5]
    pd.testing.assert_frame_equal(resumed.effects, far.effects, check_exact=True)


def test_a_killed_worker_loses_nothing(cluster, tmp_path):
    def job(seed):
        if seed == 2 and not (tmp_path / "killed").exists():
            (tmp_path / "killed").touch()
            os.kill(os.getpid(), signal.SIGKILL)
        time.sleep(0.05)
        return evaluation.simulate(["ParticleFilter+NoisyMax"], ["HD"], 1, 1, 100, seed)["response"].tolist()

    remote = Runner(scheduler=cluster.scheduler_address).map_all(job, range(6), TEST)
    assert (tmp_path / "killed").exists()
    assert remote == Runner().map_all(job, range(6), TEST)


def test_finished_jobs_are_not_run_again(tmp_path):
    ran = []

    def job(item):
        ran.append(item)
        return {"inverse": 1 / (item if len(ran) <= 3 else 1)}

    runner = Runner(store=Store(tmp_path))
    assert "ZeroDivisionError" in list(runner.map(job, [2, 0, 4], TEST))[1].message
    assert [result["inverse"] for result in runner.map(job, [2, 0, 4], TEST)] == [0.5, 1, 0.25]
    assert ran == [2, 0, 4, 0]


@pytest.mark.parametrize("method", ["spawn", "forkserver"])
def test_workers_start_after_compiled_code_has_run(method):
    arguments = (["ParticleFilter+NoisyMax"], ["HD"], 2, 2, 50)
    here = evaluation.simulate(*arguments)
    with ProcessPoolExecutor(1, multiprocessing.get_context(method)) as pool:
        pd.testing.assert_frame_equal(pool.submit(evaluation.simulate, *arguments).result(), here)


def test_a_failed_write_leaves_the_old_file(tmp_path):
    def write_half():
        with files.atomic(tmp_path / "table.csv") as scratch:
            scratch.write_text("half")
            raise KeyboardInterrupt

    files.write_text(tmp_path / "table.csv", "old")
    with pytest.raises(KeyboardInterrupt):
        write_half()
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
