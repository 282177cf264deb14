"""The report of `cpenv bench`, with its figures and further analyses."""

from functools import partial

from matplotlib.figure import Figure

from agents import ParticleFilter, make
from agents.specs import templates
from agents.specs.building import is_learned, is_model
from cpenv import Task
from evaluation.benchmark import selections
from evaluation.benchmark.design import Design, draw_signal
from evaluation.benchmark.learned import LearnedTables
from evaluation.benchmark.memory import MemoryTables
from evaluation.measures import human
from evaluation.report import curves, headlines, leaderboard, multiples
from evaluation.report.bench import Benchmark, add_details, first_screen
from evaluation.report.drawing import Drawings, draw_all
from evaluation.report.example import example_figure
from evaluation.report.learned import add_learned
from evaluation.report.memory import add_memory
from evaluation.report.page import Page
from evaluation.tables.tracks import OPTIMAL, STIMULI_ONLY, WITH_REWARD, League

_PRINTED_CAPTION = (
    "Lines are agents, with 95% bands. Points are the people of Prat-Carrabin et al. (2021): their repetition, with "
    "95% intervals from the paper's counts, and their mean learning rates at run-lengths 5-6 and 9-10. The paper "
    "prints no other curve."
)
_NOT_MEMORY = (
    "Memory is not measured for agents that see their reward. One reward tells more of the state than many stimuli "
    "do, so their scores on these tasks are no test of it."
)


def full_report(
    played: Benchmark, warnings: list[str], learned: LearnedTables | None, memory: MemoryTables | None, n_processes: int
) -> Page:
    """The figures are drawn by `n_processes` workers."""
    leagues = [league for league in played.leagues if played.entrants(league)]
    drawings = {"example": _example_drawing(played)}
    for league in leagues:
        drawings |= {league.named(section): figures for section, figures in _drawings(played, league).items()}
    pictures = draw_all(drawings, n_processes)

    page = first_screen(played, {league: pictures[league.named("headline")] for league in leagues}, warnings)
    if memory is not None:
        add_memory(page, memory, played.entrants(STIMULI_ONLY))
    if WITH_REWARD in leagues and selections.memory_tasks(played.task_of):
        page.text(_NOT_MEMORY)

    page.heading("Curves")
    page.text("Lines are agents, with 95% bands." if played.behaviour is None else _PRINTED_CAPTION)
    for league in leagues:
        leaderboard.introduce(page, league, played.results.scores)
        page.tiles(pictures[league.named("curves")])
        page.tiles(pictures[league.named("response sd")], "The response sd, of the agents whose subjects differ")
        page.tiles(pictures[league.named("adaptation")], "Adaptation to surprises", caption=curves.ADAPTATION_CAPTION)
    add_details(page, played)
    page.tiles(
        pictures["example"],
        folded_under="An example block",
        caption="The start of the first signal. Each trial's belief is shaded against its own peak.",
    )
    if learned is not None:
        add_learned(page, learned.transfer, learned.nearest)
    return page


def _drawings(played: Benchmark, league: League) -> dict[str, Drawings]:
    """By section. The tiles of a league share their scales."""
    agents = played.entrants(league)
    agents_curves = played.results.curves[played.results.curves["agent"].isin(agents)]
    adaptation = played.results.adaptation[played.results.adaptation["agent"].isin(agents)]
    printed = human.conditions_among(played.task_of)
    people = multiples.printed_values(printed) if printed else None
    main_panels = [multiples.by_run_length(name, agents_curves, people) for name in ("learning_rate", "repetition")]

    gaps = {} if played.behaviour is None else headlines.gap_drawings(played.behaviour, league)
    rewards = partial(headlines.reward_figure, played.results.scores, league)
    return {
        "headline": gaps or {league.named("Mean reward of each agent"): rewards},
        "curves": multiples.tiles(agents, main_panels, topic="curves"),
        "response sd": multiples.tiles(agents, [multiples.by_run_length("response_sd", agents_curves)], "response sd"),
        "adaptation": multiples.tiles(agents, multiples.adaptation_panels(adaptation), topic="adaptation"),
    }


def _example_drawing(played: Benchmark) -> Drawings:
    """Of agents that see only the stimuli, if any played."""
    specs = [played.spec_of[agent] for agent in played.entrants(STIMULI_ONLY)]
    if not specs:
        return {}
    condition, task = list(played.task_of.items())[-1]
    return {"An example block": partial(_example, _example_specs(specs), task, condition, played.design)}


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
