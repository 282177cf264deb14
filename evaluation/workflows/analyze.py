"""Measure people's trials, beside agents that are replayed on the same stimuli."""

import warnings
from dataclasses import asdict, dataclass
from typing import NamedTuple

import pandas as pd

from cpenv.utils import files
from evaluation.analyses.resemblance import Resemblance, resemblance
from evaluation.analyses.survey import by_group, moments_of, subjects_rates, survey, unit_of
from evaluation.benchmark import entrants
from evaluation.benchmark.simulation import replay
from evaluation.measures.pairs import Thresholds
from evaluation.report import latex, leaderboard, own_people
from evaluation.report.analysis import Subjects, analysis_report
from evaluation.resemblance.norms import NoNorms
from evaluation.running.failures import Failure
from evaluation.running.output import Output
from evaluation.running.threads import limited_threads
from evaluation.tables.columns import SEES_STATE
from evaluation.tables.tracks import OPTIMAL, each_with_tracks, leagues_in
from evaluation.workflows.options import CurveOptions, Destination, TrialFiles
from evaluation.workflows.people import People, input_columns, keeping, read_people
from evaluation.workflows.telling import Conclusion, Listener, ShownTable, WarningLog


@dataclass(frozen=True, kw_only=True)
class AnalyzeOptions:
    """Those of `cpenv analyze`."""

    source: TrialFiles
    curves: CurveOptions
    agents: tuple[str, ...]  # the specs to replay; none for the optimal agent
    save_trials: bool
    destination: Destination
    seed: int


class _Replays(NamedTuple):
    tables: list[pd.DataFrame]  # of trials, one for each agent
    failures: list[str]


@limited_threads()
def run(options: AnalyzeOptions, listener: Listener) -> Conclusion:
    """Write the tables and the report. The tables to show are the scores and the likeness, where there are such."""
    thresholds = Thresholds(options.curves.surprise_window, options.curves.percentile)
    warned = WarningLog(listener)
    with warned.collecting():
        people = read_people(keeping(options.source, input_columns(options.agents)), listener)
        observed = list(people.trials["agent"].unique())
        named = entrants.named(options.agents or [OPTIMAL], people.task_of, on_trials=True)
        specs = [spec for spec in named if spec not in observed]
        output = _claim_folder(options, people, specs, thresholds)
        replayed, failures = _replay(people, observed[0], specs, options.seed)
        tables = survey(people.trials, replayed, people.task_of, thresholds)
        if len(observed) > 1:
            warned.add(f"the files hold several agents. Likeness is measured to the first, {observed[0]}")
        if len(observed) > 1 and people.group_of is not None:
            warned.add(
                "the groups pool the subjects of all these agents. A subject's name that several agents share counts "
                "once, with the trials of the first"
            )
        found = _resemblance(pd.concat([people.trials, *replayed]), observed[0], people, tables["scores"])
        if found is not None:
            tables |= {"likeness": found.likeness, "traits": found.traits}
        moments = moments_of(people.trials, people.task_of)
        tables |= subjects_rates(people.trials, people.group_of, people.task_of)
        if people.group_of is not None:
            tables |= by_group(people.trials, people.group_of, people.task_of, thresholds)

    filled_tables = {name: table for name, table in tables.items() if not table.empty}
    output.write_tables(each_with_tracks(filled_tables, tables["scores"]))
    if options.save_trials:
        with files.atomic(output.path("trials.parquet")) as scratch:
            people.trials.to_parquet(scratch, index=False)
    subjects = Subjects(observed, people.group_of, resampled=unit_of(people.trials), unit=people.unit)
    report = analysis_report(tables, moments, found, subjects, people.notes, [*warned.messages, *failures])
    boards = []
    if "state" in people.trials:
        boards += [leaderboard.reward_board(tables["scores"], league) for league in leagues_in(tables["scores"])]
    if found is not None:
        boards += own_people.boards(found)
    latex.write_tables(boards, output)
    report.save(output, **people.account)
    return Conclusion(output.folder, [ShownTable.of(board) for board in boards], failures)


def _claim_folder(options: AnalyzeOptions, people: People, specs: list[str], thresholds: Thresholds) -> Output:
    settings = {
        **people.data_settings(),
        "agents": specs,
        "seed": options.seed,
        **asdict(thresholds),
        **people.group_settings(),
    }
    return Output(options.destination.out, "analyze", settings, options.destination.overwrite)


def _resemblance(
    everyone: pd.DataFrame, observed_agent: str, people: People, scores: pd.DataFrame
) -> Resemblance | None:
    """None if there is nobody to rank, or nothing to measure a distance by."""
    bounds = set(scores["agent"][scores[SEES_STATE]]) - {observed_agent}
    everyone = everyone[~everyone["agent"].isin(bounds)]
    if everyone["agent"].nunique() == 1:
        return None
    try:
        return resemblance(everyone, observed_agent, people.task_of, scores)
    except NoNorms as error:
        warnings.warn(f"the agents are not ranked by likeness: {error}", stacklevel=2)
        return None


def _replay(people: People, observed_agent: str, specs: list[str], seed: int) -> _Replays:
    """Each spec on the stimuli that `observed_agent` saw. One that fails costs the others nothing."""
    trials = people.trials[people.trials["agent"] == observed_agent]
    replays = _Replays(tables=[], failures=[])
    for spec in specs:
        try:
            replays.tables.append(replay(trials, [spec], people.task_of, seed))
        except Exception as error:  # a user's agent may raise anything
            replays.failures.append(Failure.of(error).naming(spec))
    return replays
