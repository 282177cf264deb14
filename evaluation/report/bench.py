"""The tables of the report of `cpenv bench`. They need no Matplotlib, which is slow to import."""

from dataclasses import dataclass

import pandas as pd

from agents import make
from agents.specs.building import is_made_of_parts
from evaluation.benchmark.design import Design
from evaluation.benchmark.results import Results
from evaluation.measures import human
from evaluation.report import leaderboard, snowball
from evaluation.report.page import Page, Pictures
from evaluation.tables.tasks import Tasks


@dataclass(frozen=True)
class Benchmark:
    """What was played, and what came of it."""

    task_of: Tasks
    design: Design
    spec_of: dict[str, str]  # of each agent that did not fail, best first
    results: Results
    behaviour: pd.DataFrame | None  # None unless one of the paper's conditions was played


def brief_report(played: Benchmark, warnings: list[str]) -> Page:
    """Without figures."""
    page = first_screen(played, {}, warnings)
    add_details(page, played)
    return page


def first_screen(played: Benchmark, figures: Pictures, warnings: list[str]) -> Page:
    page = Page("Benchmark")
    page.warnings([*warnings, *played.results.failures.values()])
    page.tiles(figures)
    if played.behaviour is None:
        page.board(leaderboard.reward_board(played.results.scores, in_full=True))
    else:
        page.board(snowball.board(played.behaviour))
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

    last_task = list(played.task_of.values())[-1]
    models = [(agent, str(make(spec, last_task))) for agent, spec in played.spec_of.items() if is_made_of_parts(spec)]
    page.table(pd.DataFrame(models, columns=["agent", "in full"]), folded_under="Parameters")


def _describe(design: Design) -> str:
    text = (
        f"Every agent played as {design.n_subjects:,} subjects, on the same {design.n_signals:,} signals of "
        f"{design.n_trials:,} trials in each condition. The seed was {design.seed}."
    )
    if design.mix_trials:
        text += f" A mix has {design.mix_trials} trials."
    return text
