"""Which agent is most like a lab's own people?"""

from typing import NamedTuple

import pandas as pd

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
    is_people = everyone["agent"] == people
    reference = Reference.of_table(everyone[is_people], task_of)
    every_standing = standings(everyone[~is_people], [reference], task_of)
    share_of = {agent: pooled_share(rows) for agent, rows in scores.groupby("agent")}

    likeness = ranking(every_standing)
    likeness.insert(likeness.columns.get_loc("n_traits"), "share", likeness["agent"].map(share_of))
    frames = []
    for standing in every_standing:
        for contrast in standing.contrasts:
            rows = contrast.trait_rows()
            rows.insert(0, "agent", standing.agent)
            frames.append(rows)
    return Resemblance(likeness, pd.concat(frames, ignore_index=True), reference.norms, share_of[people])
