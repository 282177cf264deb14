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

    FILES are CSV, TSV, xlsx or Parquet files, or folders of them.
    """
    from cpenv.utils import files
    from evaluation.analyses.survey import moments_of, survey, unit_of
    from evaluation.benchmark.simulation import named, replay
    from evaluation.cli import console
    from evaluation.measures.pairs import Thresholds
    from evaluation.measures.performance import OPTIMAL
    from evaluation.report import leaderboard
    from evaluation.report.analysis import analysis_report
    from evaluation.running.output import Output, digest
    from evaluation.tables import tasks

    thresholds, warnings = Thresholds(given["surprise_window"], given["percentile"]), list[str]()
    with console.collecting(warnings):
        trials, task_of, notes = console.read(given)
        observed = list(trials["agent"].unique())
        specs = [spec for spec in named(agents or [OPTIMAL], task_of) if spec not in observed]
        settings = {"data": digest(trials), "tasks": tasks.to_json(task_of), "agents": specs, "seed": seed}
        output = Output(out, "analyze", settings | asdict(thresholds), overwrite)
        replayed = [replay(trials[trials["agent"] == observed[0]], specs, task_of, seed)] if specs else []
        tables, moments = survey(trials, replayed, task_of, thresholds), moments_of(trials, task_of)
    for name, table in tables.items():
        if not table.empty:
            output.write_table(f"{name}.csv", table)
    if save_trials:
        with files.atomic(output.path("trials.parquet")) as scratch:
            trials.to_parquet(scratch, index=False)
    if "state" in trials:
        console.show(leaderboard.summary(tables["scores"]))
    output.finish(analysis_report(tables, moments, observed, notes, warnings, unit_of(trials)), reading=notes)
    console.conclude(output)
