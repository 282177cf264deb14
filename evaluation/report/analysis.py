"""The report of `cpenv analyze`."""

from typing import NamedTuple

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import stdtrit

from evaluation.analyses.resemblance import Resemblance
from evaluation.analyses.updates import TERMS
from evaluation.measures.behaviour import MEASURES
from evaluation.reading.notes import Note
from evaluation.report import curves, headlines, leaderboard, multiples, style, words
from evaluation.report.drawing import Drawings, draw_all
from evaluation.report.learning_rates import add_groups, add_learning_rates
from evaluation.report.own_people import add_likeness
from evaluation.report.page import Page
from evaluation.tables.tracks import League, leagues_in, leagues_with_entrants, with_tracks

# The page shows these columns of the tests at each run-length, with their intervals.
_MAIN_TEST_COLUMNS = (
    "agent",
    "first",
    "second",
    "run_length",
    "difference",
    "p_subjects",
    "p_subjects_holm",
    "p_welch",
    "repetition_difference",
    "p_repetition_subjects",
    "p_fisher",
    "sd_difference",
    "p_levene",
)
_MINOR_CONTRAST_COLUMNS = ["p_student", "p_mann_whitney", "p_student_holm", "p_mann_whitney_holm"]
_CORRECTIONS_SHOWN = range(-40, 41)  # in pixels

Tables = dict[str, pd.DataFrame]  # by the name of each one's CSV file
_SURPRISES = {"change_point": "change-point probability", "oddball": "probability of an oddball"}


class Subjects(NamedTuple):
    """Who the files hold."""

    agents: list[str]  # that came from the files; the others were replayed
    group_of: pd.Series | None
    resampled: str  # what intervals resample: each "subject" or each "signal"
    unit: str  # of positions


def analysis_report(
    tables: Tables,
    moments: pd.DataFrame,
    resemblance: Resemblance | None,
    subjects: Subjects,
    notes: list[Note],
    warnings: list[str],
) -> Page:
    observed = subjects.agents
    page = Page("Analysis of trials")
    page.account(notes)
    page.warnings(warnings)
    if resemblance is not None:
        add_likeness(page, resemblance)
    if tables["scores"]["reward"].notna().any():
        _add_rewards(page, tables["scores"], subjects.resampled)
    add_learning_rates(page, tables, observed[0], subjects.group_of)
    _add_behaviour(page, tables, subjects)
    if subjects.group_of is not None:
        add_groups(page, tables, str(subjects.group_of.name), subjects.unit)
    _add_update_regression(page, with_tracks(tables["update_regression"], tables["scores"]))
    _add_corrections(page, tables, observed)
    _add_tests(page, tables)
    _add_posterior(page, tables["posterior_correlations"], moments, subjects.unit)
    _add_subjects(page, tables, observed)
    return page


def _add_rewards(page: Page, scores: pd.DataFrame, resampled: str) -> None:
    page.heading("Reward")
    page.text(leaderboard.explanation(resampled))
    for league in leagues_in(scores):
        leaderboard.introduce(page, league, scores)
        if not league.entrants(scores).empty:
            figure = headlines.reward_figure(scores, league, in_words=True)
            page.figure(figure, league.named("Mean reward of each agent"))
        page.board(leaderboard.reward_board(scores, league, in_full=True))
    leaderboard.add_scores(page, scores)


def _add_behaviour(page: Page, tables: Tables, subjects: Subjects) -> None:
    """The people are the first agent of the files. They have a tile of their own, and are points in every other."""
    scores = tables["scores"]
    leagues = leagues_with_entrants(scores)
    pictures_of = {league: draw_all(_behaviour_drawings(tables, subjects, league)) for league in leagues}

    page.heading("Behaviour")
    page.text(f"{curves.CAPTION} Intervals resample {subjects.resampled}s. Replayed agents saw the same stimuli.")
    for league, pictures in pictures_of.items():
        leaderboard.introduce(page, league, scores)
        page.tiles(pictures["curves"])
    adapting = {league: pictures["adaptation"] for league, pictures in pictures_of.items() if pictures["adaptation"]}
    if adapting:
        page.heading("Adaptation")
        page.text(curves.ADAPTATION_CAPTION)
    for league, tiles in adapting.items():
        leaderboard.introduce(page, league, scores)
        page.tiles(tiles)


def _behaviour_drawings(tables: Tables, subjects: Subjects, league: League) -> dict[str, Drawings]:
    people = subjects.agents[0]
    in_league = list(league.entrants(tables["scores"])["agent"].unique())
    others = [agent for agent in in_league if agent != people]

    def agents_and_people(name: str) -> tuple[pd.DataFrame, pd.DataFrame]:
        table = tables[name]
        return table[table["agent"].isin(others)], table[table["agent"] == people]

    with_own_tile = people if people in in_league else None
    curve_panels = [
        multiples.by_run_length(measure, *agents_and_people("curves"), unit=subjects.unit) for measure in MEASURES
    ]
    adaptation_panels = multiples.adaptation_panels(*agents_and_people("adaptation"), unit=subjects.unit)
    title_of = words.models(in_league, style.LONGEST_SHORT_NAME)
    return {
        "curves": multiples.tiles(others, curve_panels, topic="curves", people=with_own_tile, title_of=title_of),
        "adaptation": multiples.tiles(
            others, adaptation_panels, topic="adaptation", people=with_own_tile, title_of=title_of
        ),
    }


def _add_update_regression(page: Page, coefficients: pd.DataFrame) -> None:
    page.heading("Regression of updates")
    surprise = " or ".join(words for term, words in _SURPRISES.items() if term in coefficients)
    page.text(
        "Each subject's update, regressed on the prediction error alone (the fixed rate), and times the normative "
        f"{surprise}, the relative uncertainty, and whether the stimulus fell within the reward's "
        "radius of the last click. Nothing is centred. These are means over subjects, with 95% t intervals."
    )
    for league in leagues_in(coefficients):
        leaderboard.introduce(page, league, coefficients)
        page.table(_mean_coefficients(league.entrants(coefficients)))


def _mean_coefficients(coefficients: pd.DataFrame) -> pd.DataFrame:
    """The mean over subjects of each term but the intercept, with its t interval."""
    slopes = [term for term in TERMS[1:] if term in coefficients and coefficients[term].notna().any()]
    as_numbers = coefficients.astype(dict.fromkeys(slopes, float))
    subjects = as_numbers.groupby(["agent", "condition"], sort=False)[slopes]
    mean = subjects.mean()
    margin = subjects.sem() * stdtrit(subjects.count() - 1, 0.975)
    low = (mean - margin).add_suffix("_low")
    high = (mean + margin).add_suffix("_high")
    return pd.concat([mean, low, high], axis=1).reset_index()


def _add_corrections(page: Page, tables: Tables, observed: list[str]) -> None:
    page.heading("Corrections and long run-lengths")
    for agent in observed:
        page.figure(_corrections_figure(agent, tables), f"Corrections and learning rates of {agent}")


def _corrections_figure(agent: str, tables: Tables) -> Figure:
    def agents_rows(name: str) -> pd.DataFrame:
        table = tables[name]
        return table[table["agent"] == agent]

    figure, (histogram, without_repetitions, sliding) = style.row_of_panels(3, height=3)
    style.title(figure, words.model(agent))
    colours = style.colours(agents_rows("curves")["condition"])
    _draw_histogram(histogram, agents_rows("corrections"), colours)
    _draw_rates(without_repetitions, agents_rows("curves_without_repetitions"), colours, "Without repetitions")
    _draw_rates(sliding, agents_rows("sliding"), colours, "Pooled over 3 run-lengths")
    return figure


def _draw_histogram(axes: Axes, corrections: pd.DataFrame, colours: dict[str, str]) -> None:
    for condition, rows in corrections.groupby("condition", sort=False):
        share_by_size = rows.set_index("pixels")["share"]
        shown = share_by_size.reindex(_CORRECTIONS_SHOWN, fill_value=0)
        axes.step(shown.index, shown, where="mid", color=colours[condition], label=style.key_of(condition))
    axes.set(xlabel="Correction (pixels)", ylabel="Share of trials")
    style.legend(axes)


def _draw_rates(axes: Axes, rates: pd.DataFrame, colours: dict[str, str], title: str) -> None:
    curves.draw_points(axes, rates, "learning_rate", colours)
    style.run_length_axes(axes, "learning_rate")
    axes.set_title(title, fontsize=10)


def _add_tests(page: Page, tables: Tables) -> None:
    page.heading("Tests")
    page.text(
        "Go by the intervals and by the columns p subjects, which are two-sided and treat each subject as one unit. "
        "The other p-values are the paper's. They take trials as independent, and so overstate the evidence, and for "
        "learning rates are one-sided, in the direction observed. "
        "The CSV files hold every column."
    )
    page.table(_main_contrasts(tables["contrasts"]))
    page.table(tables["regression"], folded_under="Quadratic regression of the learning rate")
    page.table(_main_tests(tables["run_length_tests"]), folded_under="Conditions compared at each run-length")
    page.table(
        _main_contrasts(tables["contrasts_without_repetitions"]),
        folded_under="Learning rates at short and long run-lengths, without repetitions",
    )
    page.table(
        tables["regression_without_repetitions"],
        folded_under="Quadratic regression of the learning rate, without repetitions",
    )
    page.table(
        _main_tests(tables["run_length_tests_without_repetitions"]),
        folded_under="Conditions compared at each run-length, without repetitions",
    )


def _main_contrasts(contrasts: pd.DataFrame) -> pd.DataFrame:
    return contrasts.drop(columns=_MINOR_CONTRAST_COLUMNS, errors="ignore")


def _main_tests(tests: pd.DataFrame) -> pd.DataFrame:
    wanted: set[str] = set()
    for column in _MAIN_TEST_COLUMNS:
        wanted |= {column, f"{column}_low", f"{column}_high"}
    shown = [column for column in tests if column in wanted]
    return tests[shown].dropna(axis=1, how="all")


def _add_posterior(page: Page, correlations: pd.DataFrame, moments: pd.DataFrame, unit: str) -> None:
    page.heading("Responses and the optimal posterior")
    if correlations.empty:
        page.text("This needs at least three subjects who saw the same signal and differ in their responses.")
        return
    page.figure(_moments_figure(moments, unit), "The sd and skewness of responses against the posterior's")
    page.table(correlations)


def _moments_figure(moments: pd.DataFrame, unit: str) -> Figure:
    figure, row = style.row_of_panels(2, height=3.2, width=8)
    colours = style.colours(moments["condition"])
    for axes, moment in zip(row, ("sd", "skewness"), strict=True):
        posterior = f"posterior_{moment}"
        response = f"response_{moment}"
        known = moments.dropna(subset=[posterior, response])
        for condition, trials in known.groupby("condition", sort=False):
            tenths = trials.groupby(_tenth(trials[posterior]))
            axes.errorbar(
                x=tenths[posterior].mean(),
                y=tenths[response].mean(),
                yerr=1.96 * tenths[response].sem(),
                fmt="o",
                ms=4,
                color=colours[condition],
                label=style.key_of(condition),
            )
        named = f"sd ({unit})" if moment == "sd" else moment
        axes.set(xlabel=f"Posterior {named}, means of tenths", ylabel=f"Response {named}")
    style.legend(row[0], loc="upper left")
    return figure


def _tenth(values: pd.Series) -> pd.Series:
    """The tenth, from 0 to 9, into which each value falls by its rank."""
    share_at_or_below = values.rank(method="first", pct=True)
    tenth = (share_at_or_below * 10) // 1
    return tenth.clip(upper=9)  # the largest value would be alone in an eleventh


def _add_subjects(page: Page, tables: Tables, observed: list[str]) -> None:
    page.heading("Subjects")
    if "subjects" in tables:
        flagged = tables["subjects"].query("flagged")
        page.text(f"{len(flagged)} subject(s) have an error over 3.5 robust sd above the median. None was left out.")
        page.table(flagged)
        page.table(tables["subjects"], folded_under="Every subject's error")
    traits = tables["signature"]
    page.table(traits[traits["agent"].isin(observed)], folded_under="Every subject's traits")
