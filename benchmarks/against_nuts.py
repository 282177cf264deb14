"""`fit_population` beside NumPyro's NUTS, on one made-up study and one core. `make speed` runs this.

Given a file's name, it also writes NUTS's values there, as it did for tests/fixtures/nuts.json.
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

import evaluation

sys.path.insert(0, str(ROOT / "tests"))

from studies import MODEL, made_up_study

STUDY = {"n_subjects": 60, "n_trials": 100, "seed": 0, "group_effect": 0.3, "age_effect": 0.01, "session_effect": 0.3}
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


def main() -> None:
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    trials = made_up_study(**STUDY).trials
    evaluation.log_likelihood(trials, "DeltaRule(0.5)+AnchoredMax(9, 0)")  # compiles
    start = time.perf_counter()
    study = evaluation.fit_population(trials, MODEL, **OPTIONS)
    seconds = time.perf_counter() - start
    theirs = by_nuts(trials)

    ours = {f"{row.parameter} {row.term}": (row.estimate, row.error) for row in study.effects.itertuples()}
    ours["rate reliability"] = (study.reliability["correlation"].item(), np.nan)
    print(f"{'':36}{'Ours':>9}{'error':>9}{'NUTS':>9}{'sd':>9}{'Gap, sd':>9}")
    for name, (estimate, error) in ours.items():
        mean, sd = theirs["posterior"][name].values()
        print(f"{name:36}{estimate:9.4f}{error:9.4f}{mean:9.4f}{sd:9.4f}{(estimate - mean) / sd:9.2f}")
    print(f"A population: {seconds:.1f} s, and by NUTS {theirs['seconds']:.0f} s: {theirs['seconds'] / seconds:.0f}x")
    print({name: theirs[name] for name in ("divergences", "largest_r_hat", "fewest_effective_draws")})
    if len(sys.argv) > 1:
        source = {"study": STUDY, "sum_of_responses": trials["response"].sum(), "options": OPTIONS}
        Path(sys.argv[1]).write_text(json.dumps(source | theirs, indent=1) + "\n")


if __name__ == "__main__":
    main()
