"""Which agent is most like a lab's own people?"""

import warnings
from typing import NamedTuple

import pandas as pd

from agents.specs.building import is_spec
from evaluation.measures.performance import pooled_share
from evaluation.resemblance.norms import Norms
from evaluation.resemblance.of_trials import Reference, ranking, standings
from evaluation.tables.tasks import Tasks


class Resemblance(NamedTuple):
    """How the other agents of a trial table compare with the people in it."""

    likeness: pd.DataFrame  # as the function gives it, with each agent's share of the optimal reward
    traits: pd.DataFrame  # a row for each agent and trait
    norms: Norms
    peoples_share: float


def resemblance(everyone: pd.DataFrame, people: str, task_of: Tasks, scores: pd.DataFrame) -> Resemblance:
    """`people` is their label in the column `agent`. Raises `NoNorms` if they give no unit of distance."""
    if is_spec(people):
        warnings.warn(f"the files hold a simulation, and the subjects of {people} stand in for people", stacklevel=2)
    is_people = everyone["agent"] == people
    reference = Reference.of_table(everyone[is_people], task_of)
    every_standing = standings(everyone[~is_people], [reference], task_of)
    share_of = {agent: pooled_share(rows) for agent, rows in scores.groupby("agent")}

    likeness = ranking(every_standing)
    likeness.insert(likeness.columns.get_loc("n_traits"), "share", likeness["agent"].map(share_of))
    frames = [contrast.trait_rows(agent=agent) for agent, contrasts, _ in every_standing for contrast in contrasts]
    return Resemblance(likeness, pd.concat(frames, ignore_index=True), reference.norms, share_of[people])
