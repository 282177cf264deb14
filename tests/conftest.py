import gc
import os
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import settings

import cpenv
from evaluation.cli import command

os.environ["OMP_NUM_THREADS"] = "1"  # tests run side by side, where torch's threads would fight for the cores
gc.set_threshold(50_000)  # with torch and numba loaded, frequent collections take a tenth of the time
settings.register_profile("quick", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("quick")


def pytest_collection_modifyitems(items):
    for item in items:
        if "cli" in getattr(item, "fixturenames", ()):
            item.add_marker(pytest.mark.slow)


def pytest_runtest_setup():
    gc.freeze()  # statsmodels collects garbage at each Holm correction, which would go through all that tests import


@pytest.fixture
def tiny():
    """A task small enough to enumerate."""
    return cpenv.Task(
        cpenv.Screen(0, 6, 7),
        cpenv.SigmoidHazard(0.8, 1.5),
        cpenv.TriangularNoise(2.5),
        cpenv.BimodalJump(2, 1.7),
        cpenv.Reward(1),
    )


@pytest.fixture
def data():
    """The folder of real data, which is not ours to ship."""
    folder = Path(os.environ.get("CPENV_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the real data sets are absent: set CPENV_DATA to their folder")
    return folder


@pytest.fixture
def cli(tmp_path):
    """Run the command in a new process, in the test's folder. It starts no workers unless it is given --jobs."""

    def run(*arguments, code=0, env=os.environ, **options):
        options["env"] = env | {"LOKY_MAX_CPU_COUNT": "1"}  # a worker takes seconds to start
        command = [sys.executable, "-m", "evaluation", *map(str, arguments)]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=400, **options)
        assert done.returncode == code, done.stderr
        assert "Traceback" not in done.stderr
        return done

    return run


@pytest.fixture
def cli_here(tmp_path, monkeypatch):
    """`cli` in this process, which saves seconds. It is for commands that succeed, and run none of a user's code."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")

    def run(*arguments):
        done = CliRunner().invoke(command, list(map(str, arguments)), catch_exceptions=False)
        assert done.exit_code == 0, done.output
        return done

    return run
