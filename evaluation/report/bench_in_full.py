"""The report of `cpenv bench`, with its figures and further analyses."""

from functools import partial

from matplotlib.figure import Figure

from agents import ParticleFilter, make
from agents.specs import templates
from agents.specs.building import is_learned, is_model
from cpenv import Task
from evaluation.benchmark.design import Design, draw_signal
from evaluation.benchmark.learned import LearnedTables
from evaluation.benchmark.memory import MemoryTables
from evaluation.measures import human
from evaluation.measures.performance import OPTIMAL
from evaluation.report import curves, headlines, multiples
from evaluation.report.bench import Benchmark, add_details, first_screen
from evaluation.report.drawing import Drawings, draw_all
from evaluation.report.example import example_figure
from evaluation.report.learned import add_learned
from evaluation.report.memory import add_memory
from evaluation.report.page import Page

_PRINTED_CAPTION = (
    "Lines are agents, with 95% bands. Points are the people of Prat-Carrabin et al. (2021): their repetition, with "
    "95% intervals from the paper's counts, and their mean learning rates at run-lengths 5-6 and 9-10. The paper "
    "prints no other curve."
)


def full_report(
    played: Benchmark, warnings: list[str], learned: LearnedTables | None, memory: MemoryTables | None, n_processes: int
) -> Page:
    """The figures are drawn by `n_processes` workers."""
    pictures = draw_all(_drawings(played), n_processes)
    page = first_screen(played, pictures["headline"], warnings)
    if memory is not None:
        add_memory(page, memory, list(played.spec_of))

    page.heading("Curves")
    page.text("Lines are agents, with 95% bands." if played.behaviour is None else _PRINTED_CAPTION)
    page.tiles(pictures["curves"])
    page.tiles(pictures["response sd"], folded_under="The response sd, of the agents whose subjects differ")
    page.tiles(pictures["adaptation"], folded_under="Adaptation to surprises", caption=curves.ADAPTATION_CAPTION)
    add_details(page, played)
    page.tiles(
        pictures["example"],
        folded_under="An example block",
        caption="The start of the first signal. Each trial's belief is shaded against its own peak.",
    )
    if learned is not None:
        add_learned(page, learned.transfer, learned.nearest)
    return page


def _drawings(played: Benchmark) -> dict[str, Drawings]:
    results = played.results
    agents = list(played.spec_of)
    printed = human.conditions_among(played.task_of)
    people = multiples.printed_values(printed) if printed else None
    main_panels = [multiples.by_run_length(name, results.curves, people) for name in ("learning_rate", "repetition")]

    condition, task = list(played.task_of.items())[-1]
    example = partial(_example, _example_specs(list(played.spec_of.values())), task, condition, played.design)
    headline = {} if played.behaviour is None else headlines.gap_drawings(played.behaviour)
    return {
        "example": {"An example block": example},
        "headline": headline or {"Mean reward of each agent": partial(headlines.reward_figure, results.scores)},
        "curves": multiples.tiles(agents, main_panels, topic="curves"),
        "response sd": multiples.tiles(agents, [multiples.by_run_length("response_sd", results.curves)], "response sd"),
        "adaptation": multiples.tiles(agents, multiples.adaptation_panels(results.adaptation), topic="adaptation"),
    }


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
