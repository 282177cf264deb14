"""`cpenv analyze`."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from evaluation.cli import options


@click.command()
@options.reading
@click.option(
    "--agent",
    "agents",
    multiple=True,
    metavar="SPEC",
    help="Replay on the same stimuli; may be repeated.  [default: OptimalInference+Max]",
)
@click.option("--save-trials", is_flag=True, help="Also write trials.parquet, as read.")
@options.output
def analyze(
    agents: tuple[str, ...], save_trials: bool, out: Path | None, overwrite: bool, seed: int, **given: Any
) -> None:
    """Scores, curves and the paper's tests for people's trials.

    FILES are CSV, TSV, xlsx, Parquet, MATLAB or JSON files, or folders of them.
    """
    from cpenv.utils import files
    from evaluation.analyses import groups
    from evaluation.analyses.survey import by_group, moments_of, survey, unit_of
    from evaluation.benchmark.entrants import named
    from evaluation.benchmark.simulation import replay
    from evaluation.cli import console
    from evaluation.measures.pairs import Thresholds
    from evaluation.measures.performance import OPTIMAL
    from evaluation.report import leaderboard
    from evaluation.report.analysis import analysis_report
    from evaluation.running.output import Output, digest
    from evaluation.tables import tasks

    thresholds, warnings = Thresholds(given["surprise_window"], given["percentile"]), list[str]()
    with console.collecting(warnings):
        trials, task_of, account = console.read(given)
        group_of = groups.membership(trials, given["group"]) if given["group"] else None
        observed = list(trials["agent"].unique())
        specs = [spec for spec in named(agents or [OPTIMAL], task_of) if spec not in observed]
        settings = {"data": digest(trials), "tasks": tasks.to_json(task_of), "agents": specs, "seed": seed}
        output = Output(out, "analyze", settings | asdict(thresholds) | console.grouping(given), overwrite)
        replayed = [replay(trials[trials["agent"] == observed[0]], specs, task_of, seed)] if specs else []
        tables, moments = survey(trials, replayed, task_of, thresholds), moments_of(trials, task_of)
        if group_of is not None:
            tables |= by_group(trials, group_of, task_of, thresholds)
    for name, table in tables.items():
        if not table.empty:
            output.write_table(f"{name}.csv", table)
    if save_trials:
        with files.atomic(output.path("trials.parquet")) as scratch:
            trials.to_parquet(scratch, index=False)
    if "state" in trials:
        console.show(leaderboard.summary(tables["scores"]))
    analysis_report(tables, moments, observed, account["reading"], warnings, unit_of(trials)).save(output, **account)
    console.conclude(output)
