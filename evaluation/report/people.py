"""The report of `cpenv bench --task people`."""

import itertools
from functools import partial

import pandas as pd
from matplotlib.figure import Figure

from agents import make
from agents.specs.building import is_made_of_parts
from cpenv.tasks.presets import EXPERIMENTS
from evaluation.benchmark.design import Design
from evaluation.benchmark.eligibility import Entry
from evaluation.benchmark.experiments import Contest, LikenessTables, Status
from evaluation.report import curves, leaderboard, likeness, multiples
from evaluation.report.boards import Board, Column, by_level
from evaluation.report.drawing import Drawings, draw_all
from evaluation.report.page import Page, Pictures
from evaluation.resemblance import published
from evaluation.resemblance.distances import ALL_EXPERIMENTS
from evaluation.tables.tracks import STIMULI_ONLY, League, leagues_in, with_tracks

_TITLE = "Which agent is most like people?"
_CAPTION = (
    "The distance is the root mean square, over eight traits, of the agent's mean less people's, in sds between people."
)


def board(tables: LikenessTables, league: League = STIMULI_ONLY) -> Board:
    """The distances and shares: over all the experiments first, and then in each. A bound has only its shares."""
    experiments = sorted(tables.people["experiment"], key=lambda name: name != ALL_EXPERIMENTS)
    distances = [
        Column(f"{name} distance", name, group="distance", form=".2f", when_blank=f"{name} status")
        for name in experiments
    ]
    shares = [leaderboard.share_column(f"{name} {league.share}", name, league) for name in experiments]

    entrants = league.entrants(tables.likeness)
    marked = entrants.assign(agent=likeness.marked_names(entrants))
    agents = by_level(marked, "experiment", ["distance", league.share, "status"])
    bounds = by_level(league.bounds(tables.likeness), "experiment", [league.share])
    on_top = pd.concat([_peoples_rows(tables.people, league), bounds])
    caption = f"{league.caption} {_CAPTION}"
    return Board(f"leaderboard{league.suffix}", [*distances, *shares], agents, on_top, caption, _notes(entrants))


def distance_figure(tables: LikenessTables, experiment: str, league: League = STIMULI_ONLY) -> Figure:
    agents = league.entrants(tables.likeness[tables.likeness["experiment"] == experiment])
    people = tables.people.set_index("experiment").loc[experiment]
    scale = likeness.Scale(people["one_person"], people["half_against_half"], people["share"])
    where = "three experiments" if experiment == ALL_EXPERIMENTS else experiment
    return likeness.distance_figure(agents, scale, league, f"Distance from {people['n_people']} people in {where}")


def brief_report(contest: Contest, tables: LikenessTables, design_of: dict[str, Design], warnings: list[str]) -> Page:
    """Without figures."""
    page = _first_screen(tables, {}, warnings)
    _add_details(page, contest, tables, design_of)
    return page


def full_report(
    contest: Contest, tables: LikenessTables, design_of: dict[str, Design], warnings: list[str], n_processes: int
) -> Page:
    """The figures are drawn by `n_processes` workers."""
    leagues = leagues_in(tables.likeness)
    sections = {}
    for league in leagues:
        ranked = list(league.entrants(tables.likeness)["agent"].unique())
        sections[league.named("distances")] = _distance_drawings(tables, league)
        sections[league.named("profiles")] = likeness.profile_tiles(ranked, tables.traits)
        for experiment in contest.experiments:
            sections[league.named(experiment.name)] = _adaptation_tiles(ranked, contest, experiment.name)
    pictures = draw_all(sections, n_processes)

    distances_of = {league: list(pictures[league.named("distances")].items()) for league in leagues}
    page = _first_screen(tables, {league: dict(distances_of[league][:1]) for league in leagues}, warnings)
    profiled = [league for league in leagues if pictures[league.named("profiles")]]
    if profiled:
        page.heading("Profiles")
        page.text(f"{likeness.PROFILE_CAPTION} {likeness.TRAIT_MEANINGS}")
    for league in profiled:
        leaderboard.introduce(page, league, tables.likeness)
        page.tiles(pictures[league.named("profiles")])

    page.heading("Curves")
    page.text(f"{curves.CAPTION} {curves.ADAPTATION_CAPTION}")
    for league, experiment in itertools.product(leagues, contest.experiments):
        page.tiles(pictures[league.named(experiment.name)], league.named(f"Adaptation in {experiment.name}"))
    _add_details(page, contest, tables, design_of)
    for league in leagues:
        page.tiles(dict(distances_of[league][1:]), league.named("Reward against distance, in each experiment"))
    return page


def _first_screen(tables: LikenessTables, figures: dict[League, Pictures], warnings: list[str]) -> Page:
    page = Page(_TITLE)
    page.warnings(warnings)
    for league in leagues_in(tables.likeness):
        leaderboard.introduce(page, league, tables.likeness)
        page.tiles(figures.get(league, {}))
        page.board(board(tables, league))
    return page


def _peoples_rows(people: pd.DataFrame, league: League) -> pd.DataFrame:
    def row(label: str, column: str, shown_as: str) -> dict[str, object]:
        return {"agent": label} | {
            f"{experiment} {shown_as}": number
            for experiment, number in zip(people["experiment"], people[column], strict=True)
        }

    rows = [
        row(likeness.ONE_PERSON, "one_person", shown_as="distance"),
        row(likeness.HALF_AGAINST_HALF, "half_against_half", shown_as="distance"),
    ]
    if not league.sees_reward:  # people's share is of this league's ceiling
        rows.insert(0, row("People", "share", shown_as="share"))
    return pd.DataFrame(rows)


def _notes(table: pd.DataFrame) -> list[str]:
    """An agent's row for all the experiments, if it has one, holds the notes of the others."""
    is_overall = table["experiment"] == ALL_EXPERIMENTS
    rows = table[is_overall] if is_overall.any() else table
    return [f"{row.agent} {row.note}." for row in rows.itertuples() if row.note]


def _distance_drawings(tables: LikenessTables, league: League) -> Drawings:
    """For each experiment in which some agent has a distance. That over all of them comes first."""
    measured = league.entrants(tables.likeness[tables.likeness["status"] == Status.MEASURED])
    experiments = sorted(measured["experiment"].unique(), key=lambda name: name != ALL_EXPERIMENTS)
    return {
        league.named(f"Reward against distance in {name}"): partial(distance_figure, tables, name, league)
        for name in experiments
    }


def _adaptation_tiles(agents: list[str], contest: Contest, experiment: str) -> Drawings:
    def in_experiment(table: pd.DataFrame) -> pd.DataFrame:
        return table[table["condition"].isin(EXPERIMENTS[experiment].task_of)]

    adaptation = contest.results.adaptation[contest.results.adaptation["agent"].isin(agents)]
    panels = multiples.adaptation_panels(in_experiment(adaptation), in_experiment(published.adaptation()))
    return multiples.tiles(agents, panels, topic=f"adaptation in {experiment}")


def _add_details(page: Page, contest: Contest, tables: LikenessTables, design_of: dict[str, Design]) -> None:
    page.heading("Details")
    page.text(
        "A distance's interval resamples the agent's signals, and draws people's means from their standard errors. "
        "It takes their sds as exact. "
        "Over all the experiments, the distance is the root mean square of the three, and the share their mean. "
        "Eight means say nothing of how people differ from one another, nor of any one click."
    )
    people = tables.people[tables.people["experiment"] != ALL_EXPERIMENTS]
    page.table(people[["experiment", "n_people", "credit"]])
    sizes = [
        (name, design.n_signals, design.n_trials, design.n_subjects, design.seed) for name, design in design_of.items()
    ]
    columns = ["experiment", "signals in each condition", "trials in a signal", "subjects", "seed"]
    page.table(pd.DataFrame(sizes, columns=columns), folded_under="What the agents played")
    page.table(with_tracks(tables.traits, contest.results.scores), folded_under="Every trait")
    leaderboard.add_scores(page, contest.results.scores)
    page.table(_parameters(contest), folded_under="Parameters")


def _parameters(contest: Contest) -> pd.DataFrame:
    """Each model in full, and any other agent's spec."""
    rows = []
    for agent, spec in contest.spec_of.items():
        for experiment in contest.experiments:
            if Entry(agent, experiment.name) not in contest.absences:
                for condition, task in experiment.task_of.items():
                    rows.append((agent, condition, str(make(spec, task)) if is_made_of_parts(spec) else spec))
    return pd.DataFrame(rows, columns=["agent", "condition", "in full"])
