"""Time commands and scripts in fresh processes."""

import contextlib
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import psutil

ROOT = Path(__file__).parent.parent


class Usage(NamedTuple):
    seconds: float
    megabytes: float  # the peak of the resident memory, of the command and its workers together


def environment(checkout: Path, cache: str | None) -> dict[str, str]:
    """Runs the code of this `checkout`. An empty folder as the `cache` makes a cold start."""
    return os.environ | {"PYTHONPATH": str(checkout)} | ({"NUMBA_CACHE_DIR": cache} if cache else {})


def bench(*arguments: object, checkout: Path = ROOT, cache: str | None = None) -> Usage:
    return run("bench", *arguments, checkout=checkout, cache=cache)


def run(*arguments: object, checkout: Path = ROOT, cache: str | None = None) -> Usage:
    with tempfile.TemporaryDirectory() as folder:
        start, peak = time.perf_counter(), 0
        command = [sys.executable, "-m", "evaluation", *map(str, arguments)]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        process = psutil.Popen(command, cwd=folder, env=environment(checkout, cache), **quiet)
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
            time.sleep(0.2)
        if process.returncode:
            raise RuntimeError(f"{command} failed")
        return Usage(time.perf_counter() - start, peak / 1e6)
