"""Options that several commands share."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click


def combine(*options: Callable) -> Callable:
    def apply(command: Callable) -> Callable:
        for option in reversed(options):
            command = option(command)
        return command

    return apply


def _pairs(context: click.Context, parameter: click.Parameter, values: tuple[str, ...]) -> dict[str, str]:
    pairs = [pair.partition("=") for value in values for pair in value.split(",")]
    if not all(role and name for role, _, name in pairs):
        raise click.BadParameter("write ROLE=NAME, such as stimulus=x_t,response=b_t")
    return {role: name for role, _, name in pairs}


def _filters(context: click.Context, parameter: click.Parameter, values: tuple[str, ...]) -> dict[str, Any]:
    filters: dict[str, dict[str, list[str]]] = {"where": {}, "exclude": {}}
    for value in values:
        name, equals, listed = value.partition("=")
        if not equals:
            raise click.BadParameter("write COLUMN=VALUE or COLUMN!=VALUE, such as practice=0")
        own = filters["exclude" if name.endswith("!") else "where"]
        own.setdefault(name.removesuffix("!"), []).extend(listed.split(","))
    return filters


def _lapse(context: click.Context, parameter: click.Parameter, value: str) -> float | str:
    try:
        return value if value == "fit" else float(value)
    except ValueError:
        raise click.BadParameter("give a rate from 0 to 1, or 'fit'") from None


seed = click.option("--seed", type=click.IntRange(0), default=0, help="Fixes every random number.")
task = click.option(
    "--task",
    metavar="NAME_OR_FILE",
    default="snowball",
    help="A preset from `cpenv list`, NAME:CONDITION, or a JSON file.",
)
conditions = click.option(
    "--condition", "conditions", multiple=True, help="Only this one of the task's; may be repeated."
)
out = click.option("--out", type=click.Path(path_type=Path), metavar="DIR", help="[default: a folder under results/]")
output = combine(
    out,
    click.option("--overwrite", is_flag=True, help="Replace another run's results in --out."),
    seed,
)
jobs = click.option("--jobs", type=int, default=-1, help="Worker processes; -1 for one on each core.")
workers = combine(jobs, click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler."))
reading = combine(
    click.argument("files", nargs=-1, required=True),
    task,
    click.option("--columns", multiple=True, callback=_pairs, metavar="ROLE=NAME,...", help="Such as stimulus=x_t."),
    click.option(
        "--where",
        "filters",
        multiple=True,
        callback=_filters,
        metavar="COLUMN=VALUE,...",
        help="Keep only these rows; with != drop them.",
    ),
    click.option(
        "--response-timing",
        type=click.Choice(["after", "before"]),
        default="after",
        help="Whether a response came after or before the stimulus of its row.",
    ),
    click.option("--encoding", help="Of text files that are neither UTF-8 nor UTF-16."),
    click.option(
        "--surprise-window",
        type=(float, float),
        metavar="LOW HIGH",
        help="For the learning rate, in task units.  [default: 0.98 to 2.2 noise sd]",
    ),
    click.option("--percentile", default=90.0, help="A correction above this is large."),
)
likelihood = combine(
    click.option(
        "--lapse", default="0", callback=_lapse, metavar="RATE|fit", help="The share of clicks made at random."
    ),
    click.option(
        "--estimator",
        type=click.Choice(["sequential", "paper"]),
        default="sequential",
        help="Of the likelihood of stochastic inference.",
    ),
    click.option("--n-copies", default=500, help="Copies of a stochastic model in that estimate."),
)
