"""Which agent is most like a lab's own people?"""

import warnings
from typing import NamedTuple

import pandas as pd

from agents.specs.building import is_spec
from evaluation.measures.performance import pooled_share
from evaluation.resemblance.norms import Norms
from evaluation.resemblance.of_trials import Reference, ranking, standings
from evaluation.tables.tasks import Tasks
from evaluation.tables.tracks import LEAGUES, STIMULI_ONLY, WITH_REWARD, leagues_in


class Resemblance(NamedTuple):
    """How the other agents of a trial table compare with the people in it."""

    likeness: pd.DataFrame  # as the function gives it, with each agent's share of its ceiling's reward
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
    scores_by_agent = scores.groupby("agent")

    likeness = ranking(every_standing)
    leagues = LEAGUES if WITH_REWARD in leagues_in(likeness) else (STIMULI_ONLY,)
    for league in leagues:
        shares = [pooled_share(scores_by_agent.get_group(agent), league.share) for agent in likeness["agent"]]
        likeness.insert(likeness.columns.get_loc("n_traits"), league.share, shares)
    frames = [
        contrast.trait_rows(agent=standing.agent) for standing in every_standing for contrast in standing.contrasts
    ]
    peoples_share = pooled_share(scores_by_agent.get_group(people))
    return Resemblance(likeness, pd.concat(frames, ignore_index=True), reference.norms, peoples_share)
