"""The report of `cpenv bench`."""

import gc
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from agents import ParticleFilter, make
from agents.specs import templates
from agents.specs.building import is_learned, is_model
from cpenv import Task
from evaluation.benchmark.design import Design, draw_signal
from evaluation.benchmark.learned import LearnedTables
from evaluation.benchmark.memory import MemoryTables
from evaluation.benchmark.runs import Results
from evaluation.measures import human
from evaluation.measures.performance import OPTIMAL
from evaluation.report import curves, leaderboard
from evaluation.report.example import example_figure
from evaluation.report.learned import add_learned
from evaluation.report.memory import add_memory
from evaluation.report.page import Page, Picture, picture
from evaluation.running.activity import Activity
from evaluation.running.jobs import Runner
from evaluation.tables.tasks import Tasks

_DRAWING_FIGURES = Activity(stored_as="figures", shown_as="Drawing the figures")

_Drawing = Callable[[], Figure]


class _Pictures(NamedTuple):
    """The figures that workers draw."""

    example: Picture
    curves: dict[str, Picture]  # by agent, best first
    adaptation: dict[str, Picture]


def bench_report(
    results: Results,
    spec_of: dict[str, str],
    task_of: Tasks,
    design: Design,
    *,
    learned: LearnedTables | None,
    memory: MemoryTables | None,
    n_processes: int,
    warnings: list[str],
) -> Page:
    """`spec_of` gives each agent's spec. The figures are drawn by `n_processes` workers."""
    ranked_specs = {agent: spec_of[agent] for agent in leaderboard.ranked(results.scores)}
    printed = human.conditions_among(task_of)

    page = Page("Benchmark")
    page.text(_describe(design))
    page.warnings([*warnings, *results.failures.values()])
    leaderboard.add_leaderboard(page, results.scores, unit="signal")
    renamed = [(agent, spec) for agent, spec in ranked_specs.items() if spec != agent]
    page.table(pd.DataFrame(renamed, columns=["agent", "stands for (or its first training seed)"]))
    if printed:
        page.text(
            f"The paper's {human.N_SUBJECTS} people had a mean error of {human.MEAN_ERROR}, with an sd of "
            f"{human.ERROR_SD} across people. It does not print their reward."
        )
    if memory is not None:
        add_memory(page, memory, list(ranked_specs))
    if learned is not None:
        add_learned(page, learned.transfer, learned.nearest)

    last_condition = list(task_of)[-1]
    last_task = task_of[last_condition]
    example = partial(_example, _example_specs(list(ranked_specs.values())), last_task, last_condition, design)
    pictures = _draw_all(example, results, list(ranked_specs), printed, n_processes)
    _add_pictures(page, pictures, printed)
    _add_parameters(page, ranked_specs, last_task)
    return page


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


def _draw_all(
    example: _Drawing, results: Results, agents: list[str], printed: list[str], n_processes: int
) -> _Pictures:
    """Draw the many figures in one batch of jobs, since they take most of the report's time."""
    curve_drawings = {}
    adaptation_drawings = {}
    for agent in agents:
        behaviour = results.curves[results.curves["agent"] == agent]
        curve_drawings[agent] = partial(curves.curves_figure, agent, behaviour, printed=printed)
        adaptation = results.adaptation[results.adaptation["agent"] == agent]
        if not adaptation.empty:
            adaptation_drawings[agent] = partial(curves.adaptation_figure, agent, adaptation)

    drawings: list[_Drawing] = [example, *curve_drawings.values(), *adaptation_drawings.values()]
    in_order = iter(Runner(n_processes).map_all(_draw, drawings, _DRAWING_FIGURES))
    return _Pictures(
        example=next(in_order),
        curves={agent: next(in_order) for agent in curve_drawings},
        adaptation={agent: next(in_order) for agent in adaptation_drawings},
    )


def _draw(drawing: _Drawing) -> Picture:
    gc.collect()  # earlier figures, whose cycles would hold tens of MB
    return picture(drawing())


def _add_pictures(page: Page, pictures: _Pictures, printed: list[str]) -> None:
    page.heading("An example block")
    page.text("The start of the first signal. Each trial's belief is shaded against its own peak.")
    page.figure(pictures.example, "An example block")

    page.heading("Behaviour")
    page.text(curves.PRINTED_CAPTION if printed else "Lines are agents, with 95% bands.")
    for agent, drawn in pictures.curves.items():
        page.figure(drawn, f"The curves of {agent}")

    page.heading("Adaptation")
    page.text(curves.ADAPTATION_CAPTION)
    for agent, drawn in pictures.adaptation.items():
        page.figure(drawn, f"The adaptation of {agent}")


def _add_parameters(page: Page, spec_of: dict[str, str], task: Task) -> None:
    page.heading("Parameters")
    rows = [(agent, str(make(spec, task))) for agent, spec in spec_of.items() if is_model(spec)]
    page.table(pd.DataFrame(rows, columns=["agent", "in full"]))
