"""What a newcomer waits for. Give the folders of other checkouts to measure them beside this one."""

import subprocess
import sys
import tempfile
from pathlib import Path

from commands import ROOT, bench, environment

FIRST_CLICKS = """
import sys, time, agents, cpenv
for spec in sys.argv[1:]:
    start = time.perf_counter()
    agents.make(spec, cpenv.snowball("HD")).act(100.0)
    print(f"{spec} {time.perf_counter() - start:.2f} s", end="; ")
"""


def first_clicks(checkout: Path, *specs: str) -> str:
    """The first spec starts from an empty cache, and each of the others from what came before."""
    with tempfile.TemporaryDirectory() as cache:
        command = [sys.executable, "-c", FIRST_CLICKS, *specs]
        return subprocess.check_output(command, cwd=cache, env=environment(checkout, cache), text=True)


if __name__ == "__main__":
    checkouts = [ROOT, *(Path(folder).resolve() for folder in sys.argv[1:])]
    for specs in (
        ("OptimalInference", "OptimalInference+Sampling", "OptimalInference+RationalInattention", "TauMean"),
        ("ParticleFilter",),
        ("DeltaRule",),
    ):
        for checkout in checkouts:
            print(f"{checkout.name}, first click: {first_clicks(checkout, *specs)}", flush=True)
    for checkout in checkouts:
        with tempfile.TemporaryDirectory() as cache:
            for state in ("cold", "warm"):
                seconds, megabytes = bench("--jobs", 2, checkout=checkout, cache=cache)
                print(f"{checkout.name}, cpenv bench, {state}: {seconds:.1f} s, {megabytes:.0f} MB", flush=True)
