"""The part of the report of `cpenv analyze` that ranks agents by likeness to the people in the files."""

from functools import partial

import numpy as np
import pandas as pd

from evaluation.analyses.resemblance import Resemblance
from evaluation.report import leaderboard, likeness, style, words
from evaluation.report.boards import Board, Column
from evaluation.report.drawing import Drawings, draw_all
from evaluation.report.page import Page
from evaluation.tables.tracks import League, leagues_with_entrants


def boards(found: Resemblance) -> list[Board]:
    return [_board(found, league) for league in leagues_with_entrants(found.likeness)]


def _board(found: Resemblance, league: League) -> Board:
    norms = found.norms
    columns = [Column("distance", "distance", form=".2f")]
    people = [
        {"agent": likeness.ONE_PERSON, "distance": norms.one_person},
        {"agent": likeness.HALF_AGAINST_HALF, "distance": norms.half_against_half},
    ]
    has_shares = not np.isnan(found.peoples_share)
    if has_shares:
        columns.append(Column(league.share, league.share_heading, form=".1%", highest_first=True))
    if has_shares and not league.sees_reward:
        people.insert(0, {"agent": norms.name, "share": found.peoples_share})
    whose = league.caption if has_shares else f"{league.title}."
    caption = (
        f"{whose} The distance from these {norms.n_people} subjects ({norms.name}) is the root mean square, over "
        f"{len(norms.traits)} traits, of the agent's mean less theirs, in sds between them. "
        "The intervals take those sds as exact."
    )
    entrants = league.entrants(found.likeness)
    agents = entrants.assign(agent=likeness.marked_names(entrants))
    fitted = entrants["agent"][entrants["fitted"]]
    notes = [f"{agent} was fitted to the people of a public experiment, and not to these files." for agent in fitted]
    return Board(f"likeness{league.suffix}", columns, agents, pd.DataFrame(people), caption, notes)


def add_likeness(page: Page, found: Resemblance) -> None:
    leagues = leagues_with_entrants(found.likeness)
    if leagues:
        page.heading("Likeness")
    for league in leagues:
        leaderboard.introduce(page, league, found.likeness)
        _add_league(page, found, league)


def _add_league(page: Page, found: Resemblance, league: League) -> None:
    no_intervals = {f"{league.share}_low": np.nan, f"{league.share}_high": np.nan}
    agents = league.entrants(found.likeness).assign(**no_intervals)
    scale = likeness.Scale(found.norms.one_person, found.norms.half_against_half, found.peoples_share)
    title_of = words.models(list(agents["agent"]), style.LONGEST_SHORT_NAME)
    distances: Drawings = {}
    if not agents.dropna(subset=["distance", league.share]).empty:
        in_words = agents.assign(agent=agents["agent"].map(title_of))
        distances[league.named("Reward against distance")] = partial(likeness.distance_figure, in_words, scale, league)
    profiles = likeness.profile_tiles(list(title_of), found.traits.assign(experiment=found.norms.name), title_of)
    pictures = draw_all({"distances": distances, "profiles": profiles})

    page.tiles(pictures["distances"])
    page.board(_board(found, league))
    page.tiles(pictures["profiles"], caption=f"{likeness.PROFILE_CAPTION} {likeness.TRAIT_MEANINGS}")
