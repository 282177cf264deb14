"""HumanLike: one model, with parameters that `scripts/fit_human_like.py` fitted to each experiment's people."""

import json
from pathlib import Path
from typing import Any

from agents.base import UnsuitableTask
from cpenv import Task
from cpenv.tasks.presets import EXPERIMENT_OF, PEOPLE_PRESET, people_condition

NAME = "HumanLike"
FITS_FILE = Path(__file__).with_name("human_like.json")


def fitted_spec(task: Task) -> str:
    """The spec of the model that `HumanLike` is on this task."""
    condition = people_condition(task)
    if condition is None:
        raise UnsuitableTask(
            f"{NAME} has no fit for this task, but only for those of --task {PEOPLE_PRESET}: "
            f"{', '.join(EXPERIMENT_OF)}. To fit its model to your own people, see docs/likeness.md"
        )
    return _fit(EXPERIMENT_OF[condition].name)["spec"]


def cross_validation(experiment: str) -> dict[str, float]:
    """Its figures, when it is fitted to four folds of the experiment's people at a time."""
    return _fit(experiment)["cross_validated"]["by_traits"]


def _fit(experiment: str) -> dict[str, Any]:
    return json.loads(FITS_FILE.read_text(encoding="utf-8"))[experiment]
