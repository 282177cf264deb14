"""Compute what the package ships of the public people: `python scripts/describe_people.py DATA_FOLDER`."""

import sys
from pathlib import Path

import pandas as pd
from public_data import SOURCES, read_experiment

import evaluation
from cpenv.utils import files
from evaluation.measures.performance import pooled_share
from evaluation.resemblance import published
from evaluation.resemblance.norms import norms_of


def describe(name: str, trials: pd.DataFrame) -> published.PublishedPeople:
    norms = norms_of(name, evaluation.signature(trials))
    return published.PublishedPeople(SOURCES[name].credit, pooled_share(evaluation.scores(trials)), norms)


def main(root: Path) -> None:
    descriptions = {}
    curves = []
    for name in SOURCES:
        trials = read_experiment(root, name)
        descriptions[name] = describe(name, trials).to_json()
        curves.append(evaluation.adaptation(trials, resample="subject"))
    files.write_json(published.NORMS_FILE, descriptions)
    pd.concat(curves).to_csv(published.ADAPTATION_FILE, index=False, float_format="%.5g")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
