"""The tables of the report of `cpenv bench`. They need no Matplotlib, which is slow to import."""

from dataclasses import dataclass

import pandas as pd

from agents import make
from agents.specs.building import is_made_of_parts
from evaluation.benchmark.design import Design
from evaluation.benchmark.results import Results
from evaluation.measures import human
from evaluation.report import leaderboard, snowball
from evaluation.report.boards import Board
from evaluation.report.page import Page, Pictures
from evaluation.tables.tasks import Tasks
from evaluation.tables.tracks import League, leagues_in


@dataclass(frozen=True)
class Benchmark:
    """What was played, and what came of it."""

    task_of: Tasks
    design: Design
    spec_of: dict[str, str]  # of each listed agent that did not fail, best first
    results: Results
    behaviour: pd.DataFrame | None  # None unless one of the paper's conditions was played
    aggregate: pd.DataFrame | None  # None unless several memory tasks were

    @property
    def leagues(self) -> list[League]:
        return leagues_in(self.results.scores)

    def entrants(self, league: League) -> list[str]:
        """Best first."""
        in_league = set(league.entrants(self.results.scores)["agent"])
        return [agent for agent in self.spec_of if agent in in_league]


def narrow_boards(played: Benchmark) -> list[Board]:
    """For the terminal, and for LaTeX."""
    boards = []
    for league in played.leagues:
        rewards = leaderboard.reward_board(played.results.scores, league, played.aggregate)
        boards += [rewards] if played.behaviour is None else snowball.narrow_boards(rewards, played.behaviour, league)
    return boards


def brief_report(played: Benchmark, warnings: list[str]) -> Page:
    """Without figures."""
    page = first_screen(played, {}, warnings)
    add_details(page, played)
    return page


def first_screen(played: Benchmark, figures: dict[League, Pictures], warnings: list[str]) -> Page:
    page = Page("Benchmark")
    page.warnings([*warnings, *played.results.failures.values()])
    for league in played.leagues:
        leaderboard.introduce(page, league, played.results.scores)
        page.tiles(figures.get(league, {}))
        # The board of behaviour has the rewards too, but no place for a bound or an aggregate.
        if played.behaviour is None or league.sees_reward or played.aggregate is not None:
            page.board(leaderboard.reward_board(played.results.scores, league, played.aggregate, in_full=True))
        if played.behaviour is not None and played.entrants(league):
            page.board(snowball.board(played.behaviour, league))
    return page


def add_details(page: Page, played: Benchmark) -> None:
    page.heading("Details")
    page.text(f"{_describe(played.design)} {leaderboard.explanation(unit='signal')}")
    if played.behaviour is not None:
        page.text(
            f"The paper's {human.N_SUBJECTS} people had a mean error of {human.MEAN_ERROR}, with an sd of "
            f"{human.ERROR_SD} across people. The gaps' intervals take the paper's values as exact."
        )
    renamed = [(agent, spec) for agent, spec in played.spec_of.items() if spec != agent]
    page.table(pd.DataFrame(renamed, columns=["agent", "stands for (or its first training seed)"]))
    leaderboard.add_scores(page, played.results.scores)
    page.table(_parameters(played), folded_under="Parameters")


def _parameters(played: Benchmark) -> pd.DataFrame:
    """Each model in full: once, or for each condition if it differs between them."""
    rows = []
    for agent, spec in played.spec_of.items():
        if is_made_of_parts(spec):
            in_full = {condition: str(make(spec, task)) for condition, task in played.task_of.items()}
            distinct = set(in_full.values())
            if len(distinct) == 1:
                in_full = {"all": distinct.pop()}
            rows += [(agent, condition, text) for condition, text in in_full.items()]
    return pd.DataFrame(rows, columns=["agent", "condition", "in full"])


def _describe(design: Design) -> str:
    text = (
        f"Every agent played as {design.n_subjects:,} subjects, on the same {design.n_signals:,} signals of "
        f"{design.n_trials:,} trials in each condition. The seed was {design.seed}."
    )
    if design.mix_trials:
        text += f" A mix has {design.mix_trials} trials."
    return text
