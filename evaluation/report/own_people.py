"""The part of the report of `cpenv analyze` that ranks agents by likeness to the people in the files."""

from functools import partial

import numpy as np
import pandas as pd

from evaluation.analyses.resemblance import Resemblance
from evaluation.report import likeness
from evaluation.report.boards import Board, Column
from evaluation.report.drawing import Drawings, draw_all
from evaluation.report.page import Page


def board(found: Resemblance) -> Board:
    norms = found.norms
    columns = [Column("distance", "distance", form=".2f")]
    people = [
        {"agent": likeness.ONE_PERSON, "distance": norms.one_person},
        {"agent": likeness.HALF_AGAINST_HALF, "distance": norms.half_against_half},
    ]
    if not np.isnan(found.peoples_share):
        columns.append(Column("share", "share", form=".1%", highest_first=True))
        people.insert(0, {"agent": norms.name, "share": found.peoples_share})
    caption = (
        f"The distance from these {norms.n_people} subjects ({norms.name}) is the root mean square, over "
        f"{len(norms.traits)} traits, of the agent's mean less theirs, in sds between them. "
        "The intervals take those sds as exact."
    )
    agents = found.likeness.assign(agent=likeness.marked_names(found.likeness))
    fitted = found.likeness["agent"][found.likeness["fitted"]]
    notes = [f"{agent} was fitted to the people of a public experiment, and not to these files." for agent in fitted]
    return Board(columns, agents, pd.DataFrame(people), caption, notes)


def add_likeness(page: Page, found: Resemblance) -> None:
    agents = found.likeness.assign(share_low=np.nan, share_high=np.nan)
    scale = likeness.Scale(found.norms.one_person, found.norms.half_against_half, found.peoples_share)
    distances: Drawings = {}
    if not agents.dropna(subset=["distance", "share"]).empty:
        distances["Reward against distance"] = partial(likeness.distance_figure, agents, scale)
    profiles = likeness.profile_tiles(list(agents["agent"]), found.traits.assign(experiment=found.norms.name))
    pictures = draw_all({"distances": distances, "profiles": profiles})

    page.heading("Likeness")
    page.tiles(pictures["distances"])
    page.board(board(found))
    page.tiles(pictures["profiles"], caption=f"{likeness.PROFILE_CAPTION} {likeness.TRAIT_MEANINGS}")
