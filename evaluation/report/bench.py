"""The report of `cpenv bench`."""

from dataclasses import dataclass
from functools import partial

import pandas as pd
from matplotlib.figure import Figure

from agents import ParticleFilter, make
from agents.specs import templates
from agents.specs.building import is_learned, is_made_of_parts, is_model
from cpenv import Task
from evaluation.benchmark.design import Design, draw_signal
from evaluation.benchmark.learned import LearnedTables
from evaluation.benchmark.memory import MemoryTables
from evaluation.benchmark.results import Results
from evaluation.measures import human
from evaluation.measures.performance import OPTIMAL
from evaluation.report import curves, leaderboard, multiples, snowball
from evaluation.report.drawing import Drawings, Pictures, draw_all
from evaluation.report.example import example_figure
from evaluation.report.learned import add_learned
from evaluation.report.memory import add_memory
from evaluation.report.page import Page
from evaluation.tables.tasks import Tasks

_PRINTED_CAPTION = (
    "Lines are agents, with 95% bands. Points are the people of Prat-Carrabin et al. (2021): their repetition, with "
    "95% intervals from the paper's counts, and their mean learning rates at run-lengths 5-6 and 9-10. The paper "
    "prints no other curve."
)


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
    page = _first_screen(played, {}, warnings)
    _add_details(page, played)
    return page


def full_report(
    played: Benchmark, warnings: list[str], learned: LearnedTables | None, memory: MemoryTables | None, n_processes: int
) -> Page:
    """The figures are drawn by `n_processes` workers."""
    pictures = draw_all(_drawings(played), n_processes)
    page = _first_screen(played, pictures["headline"], warnings)
    if memory is not None:
        add_memory(page, memory, list(played.spec_of))

    page.heading("Curves")
    page.text("Lines are agents, with 95% bands." if played.behaviour is None else _PRINTED_CAPTION)
    page.tiles(pictures["curves"])
    page.tiles(pictures["response sd"], folded_under="The response sd, of the agents whose subjects differ")
    page.tiles(pictures["adaptation"], folded_under="Adaptation to surprises", caption=curves.ADAPTATION_CAPTION)
    _add_details(page, played)
    page.tiles(
        pictures["example"],
        folded_under="An example block",
        caption="The start of the first signal. Each trial's belief is shaded against its own peak.",
    )
    if learned is not None:
        add_learned(page, learned.transfer, learned.nearest)
    return page


def _first_screen(played: Benchmark, figures: Pictures, warnings: list[str]) -> Page:
    page = Page("Benchmark")
    page.warnings([*warnings, *played.results.failures.values()])
    page.tiles(figures)
    if played.behaviour is None:
        page.board(leaderboard.reward_board(played.results.scores, in_full=True))
    else:
        page.board(snowball.board(played.behaviour))
    return page


def _drawings(played: Benchmark) -> dict[str, Drawings]:
    results = played.results
    agents = list(played.spec_of)
    printed = human.conditions_among(played.task_of)
    people = multiples.printed_values(printed) if printed else None
    main_panels = [multiples.by_run_length(name, results.curves, people) for name in ("learning_rate", "repetition")]

    condition, task = list(played.task_of.items())[-1]
    example = partial(_example, _example_specs(list(played.spec_of.values())), task, condition, played.design)
    headline = {} if played.behaviour is None else snowball.gap_drawings(played.behaviour)
    return {
        "example": {"An example block": example},
        "headline": headline or {"Mean reward of each agent": partial(leaderboard.leaderboard_figure, results.scores)},
        "curves": multiples.tiles(agents, main_panels, topic="curves"),
        "response sd": multiples.tiles(agents, [multiples.by_run_length("response_sd", results.curves)], "response sd"),
        "adaptation": multiples.tiles(agents, multiples.adaptation_panels(results.adaptation), topic="adaptation"),
    }


def _add_details(page: Page, played: Benchmark) -> None:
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


def _example_specs(ranked_specs: list[str]) -> list[str]:
    """The optimal agent, the worst particle filter and the best learned agent, if there are such."""
    particle_filters = [spec for spec in ranked_specs if _is_particle_filter(spec)]
    learned = [spec for spec in ranked_specs if is_learned(spec)]
    shown = [OPTIMAL]
    if particle_filters:
        shown.append(particle_filters[-1])
    if learned:
        shown.append(learned[0])
    return shown


def _is_particle_filter(spec: str) -> bool:
    return is_model(spec) and templates.parse(spec).inference.part is ParticleFilter


def _example(specs: list[str], task: Task, condition: str, design: Design) -> Figure:
    agents = {spec: make(spec, task) for spec in specs}
    first_signal = draw_signal(task, condition, 0, design)
    return example_figure(agents, first_signal, task, condition)
