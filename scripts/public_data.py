"""The trials of the three public experiments, from a folder that holds their authors' files."""

from pathlib import Path
from typing import NamedTuple

import pandas as pd

import evaluation
from cpenv.tasks.presets import EXPERIMENTS, people_condition
from evaluation.tables import table, tasks
from evaluation.tables.columns import TASK_VALUES


class Source(NamedTuple):
    folders: tuple[str, ...]
    task: str
    task_values: dict[str, str]
    response_timing: str
    credit: str


SOURCES = {
    "helicopter": Source(
        folders=("bruckner2020",),
        task="helicopter",
        task_values={"noise.sd": "sigma"},
        response_timing="before",
        credit="Bruckner, Nassar, Li and Eppinger (2020), psyarxiv.com/nh9bq; the first experiment in "
        "github.com/rasmusbruckner/adaptivelearning_analysis (MIT)",
    ),
    "cannon": Source(
        folders=("cannon", "cannon-rest"),
        task="cannon",
        task_values={"noise.concentration": "kappa_t"},
        response_timing="before",
        credit="Rasmus Bruckner and colleagues; github.com/rasmusbruckner/FOR-1-Paper (MIT)",
    ),
    "position": Source(
        folders=("foucault2024-main",),
        task="foucault2024",
        task_values={},
        response_timing="after",
        credit="Foucault and Meyniel (2024), doi:10.1162/opmi_a_00139; the main study's position task in "
        "github.com/cedricfoucault/ada-learn (MIT)",
    ),
}


def read_experiment(root: Path, name: str) -> pd.DataFrame:
    """Its trial table, with the conditions of `--task people`."""
    source = SOURCES[name]
    trials = evaluation.read_trials(
        [root / folder for folder in source.folders],
        source.task,
        task_values=source.task_values,
        response_timing=source.response_timing,
    )
    relabelled = trials.drop(columns=TASK_VALUES, errors="ignore")
    for rows in table.by_task(trials, tasks.of_table(trials, None)):
        relabelled.loc[rows.mask, "condition"] = people_condition(rows.task)
    return table.stamped(relabelled, EXPERIMENTS[name].task_of)
