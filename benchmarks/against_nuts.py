"""`fit_population` beside NumPyro's NUTS, on one core. `make speed` runs this.

Given a file's name, it also writes NUTS's values for the first study there, as it did for tests/fixtures/nuts.json.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from commands import ROOT

from evaluation import fit_population, log_likelihood

sys.path.insert(0, str(ROOT / "tests"))

from studies import MODEL, made_up_study

STUDY = {"n_subjects": 60, "n_trials": 100, "seed": 0, "group_effect": 0.3, "age_effect": 0.01, "session_effect": 0.3}
LONGER_STUDY = STUDY | {"n_trials": 200}  # 400 for each person, as in the helicopter data
OPTIONS = {"predictors": ["group", "age"], "by": "session", "vary": ["rate"], "lapse": 0.01}


def by_nuts(trials):
    people = trials.drop_duplicates("subject")
    shape = (len(people), 2, -1)
    arrays = {
        "in_b": (people["group"] == "b").to_numpy(float),
        "age": people["age"].to_numpy(float),
        "stimulus": trials["stimulus"].to_numpy(float).reshape(shape),
        "click": trials["response"].to_numpy(float).reshape(shape),
    }
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "study.npz")
        np.savez(path, **arrays)
        command = [ROOT / ".venv-nuts" / "bin" / "python", ROOT / "benchmarks" / "peer_nuts.py", path]
        return json.loads(subprocess.check_output(command))


def compare(design):
    """Print both, and return NUTS's values with their source."""
    trials = made_up_study(**design).trials
    log_likelihood(trials, "DeltaRule(0.5)+AnchoredMax(9, 0)")  # compiles
    times = []
    for _ in range(5):  # NUTS's one long run evens out a busy host, and so does the median of our short ones
        start = time.perf_counter()
        study = fit_population(trials, MODEL, **OPTIONS)
        times.append(time.perf_counter() - start)
    seconds = np.median(times)
    theirs = by_nuts(trials)

    ours = {f"{row.parameter} {row.term}": (row.estimate, row.error) for row in study.effects.itertuples()}
    ours["rate reliability"] = (study.reliability["correlation"].item(), np.nan)
    title = f"{design['n_trials']} trials in a session"
    print(f"{title:36}{'Ours':>9}{'error':>9}{'NUTS':>9}{'sd':>9}{'Gap, sd':>9}")
    for name, (estimate, error) in ours.items():
        mean, sd = theirs["posterior"][name].values()
        print(f"{name:36}{estimate:9.4f}{error:9.4f}{mean:9.4f}{sd:9.4f}{(estimate - mean) / sd:9.2f}")
    print(f"A population: {seconds:.1f} s, and by NUTS {theirs['seconds']:.0f} s: {theirs['seconds'] / seconds:.0f}x")
    print({name: theirs[name] for name in ("divergences", "largest_r_hat", "fewest_effective_draws")}, flush=True)
    return {"study": design, "sum_of_responses": trials["response"].sum(), "options": OPTIONS} | theirs


def main() -> None:
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    values = compare(STUDY)
    if len(sys.argv) > 1:
        Path(sys.argv[1]).write_text(json.dumps(values, indent=1) + "\n")
    compare(LONGER_STUDY)


if __name__ == "__main__":
    main()
