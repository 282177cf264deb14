"""How often a population's intervals hold the truth, over many made-up studies of 60 people. `make coverage` runs this.

Name some of the designs to run only those. Each takes about eight minutes on two cores.
"""

import sys
import warnings

import joblib
import numpy as np
import pandas as pd
from commands import ROOT

import evaluation

sys.path.insert(0, str(ROOT / "tests"))

from studies import MODEL, made_up_study

N_STUDIES = 100
EFFECTS = {"group_effect": 0.3, "age_effect": 0.01, "session_effect": 0.2}
DESIGNS = {
    "usual": {"n_trials": 50, "reliability": 0.7},
    "short": {"n_trials": 10, "reliability": 0.7},
    "stable": {"n_trials": 20, "reliability": 0.95},
    "few retested": {"n_trials": 50, "reliability": 0.7, "n_retested": 15},
    "unstable": {"n_trials": 20, "reliability": 0.0},
}
TRUE_EFFECTS = {"rate group[b - a]": 0.3, "rate age": 0.01, "rate session[2 - 1]": 0.2}  # the other four are 0


def attended(table, n_retested):
    return table[(table["session"] == 1) | (table["subject"] < n_retested)].reset_index(drop=True)


def one_study(design, seed):
    """Whether each interval held the truth, and the errors of the estimates."""
    warnings.simplefilter("ignore")
    made_up = made_up_study(60, design["n_trials"], seed, reliability=design["reliability"], **EFFECTS)
    trials, truth = (attended(table, design.get("n_retested", 60)) for table in made_up)
    study = evaluation.fit_population(trials, MODEL, predictors=["group", "age"], by="session", vary="rate")
    separate = evaluation.fit(trials, MODEL, per_subject=True, by="session")

    row = {"converged": study.converged, "doubted": study.effects["note"].ne("").any()}
    for effect in study.effects[study.effects["term"] != "mean"].itertuples():
        name = f"{effect.parameter} {effect.term}"
        holds_the_truth = effect.estimate_low <= TRUE_EFFECTS.get(name, 0) <= effect.estimate_high
        if name in TRUE_EFFECTS:
            row[f"covers {name}"] = holds_the_truth
        else:
            row[f"falsely finds {name}"] = not holds_the_truth
    (found,) = study.reliability.itertuples()
    row["covers reliability"] = found.correlation_low <= design["reliability"] <= found.correlation_high
    row["reliability"] = found.correlation
    row["reliability of separate fits"] = evaluation.paired_differences(separate)["correlation"].iloc[0]
    spread = study.spread.iloc[0]
    row["covers the spread of rate"] = spread["sd_low"] <= 0.5 <= spread["sd_high"]

    row["covers a subject's rate"] = (
        truth["rate"].between(study.subjects["rate_low"], study.subjects["rate_high"]).mean()
    )
    for name in ("rate", "sigma"):
        shrunken_error = np.sqrt(np.mean((study.subjects[name] - truth[name]) ** 2))
        separate_error = np.sqrt(np.mean((separate[name] - truth[name]) ** 2))
        row[f"error in {name}, shrunken"] = shrunken_error
        row[f"error in {name}, separate"] = separate_error
        row[f"shrunken {name} is nearer"] = shrunken_error < separate_error
    return row


def main() -> None:
    means = {}
    for number, (name, design) in enumerate(DESIGNS.items()):
        if name in (sys.argv[1:] or DESIGNS):
            seeds = range(number * N_STUDIES, (number + 1) * N_STUDIES)
            rows = joblib.Parallel(-1)(joblib.delayed(one_study)(design, seed) for seed in seeds)
            means[name] = pd.DataFrame(rows).mean()
            print(pd.DataFrame(means).round(3).to_string(), flush=True)


if __name__ == "__main__":
    main()
