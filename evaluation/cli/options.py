"""Options that several commands share."""

import re
from collections.abc import Callable, Iterator
from pathlib import Path

import click


def combine(*options: Callable) -> Callable:
    def apply(command: Callable) -> Callable:
        for option in reversed(options):
            command = option(command)
        return command

    return apply


def _pairs(context: click.Context, parameter: click.Parameter, values: tuple[str, ...]) -> dict[str, str]:
    pairs = [pair.partition("=") for value in values for pair in value.split(",")]
    if not all(key and equals and (value or parameter.name == "columns") for key, equals, value in pairs):
        raise click.BadParameter(f"write {parameter.metavar}")
    return {key: value for key, _, value in pairs}


def _listed(context: click.Context, parameter: click.Parameter, values: tuple[str, ...]) -> list[str]:
    return [own for value in values for own in value.split(",")]


def _conditions(values: tuple[str, ...]) -> Iterator[tuple[str, str, str]]:
    """Column, sign and value. After a comma comes another condition, or another value for the last."""
    for value in values:
        name = sign = ""
        for piece in value.split(","):
            if match := re.fullmatch(r"(.+?)(!=|<=|>=|==?|<|>)(.*)", piece):
                name, sign, piece = match[1].strip(), match[2], match[3]
            elif sign not in ("=", "==", "!="):
                raise click.BadParameter("write COLUMN=VALUE, or with !=, <, >, <= or >=, such as practice=0")
            yield name, "" if sign in ("=", "==") else sign, piece


def _matches(context: click.Context, parameter: click.Parameter, values: tuple[str, ...]) -> dict[str, list[str]]:
    matches: dict[str, list[str]] = {}
    for name, sign, value in _conditions(values):
        matches.setdefault(name, []).append(sign + value)
    return matches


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
    click.option(
        "--columns",
        multiple=True,
        callback=_pairs,
        metavar="ROLE=NAME,...",
        help="Such as stimulus=x_t. ROLE= ignores a column.",
    ),
    click.option(
        "--set",
        "task_values",
        multiple=True,
        callback=_pairs,
        metavar="PART.NAME=VALUE,...",
        help="Change a number of the task, to a value or a column, such as noise.sd=sigma.",
    ),
    click.option(
        "--ignore-responses",
        multiple=True,
        callback=_matches,
        metavar="COLUMN=VALUE,...",
        help="Neither score nor measure these rows' responses, but keep their trials.",
    ),
    click.option("--missing", multiple=True, callback=_listed, metavar="CODE,...", help="Codes for a missed response."),
    click.option("--keep", multiple=True, callback=_listed, metavar="COLUMN,...", help="Carry into the trial table."),
    click.option("--group", metavar="COLUMN", help="Compare the groups of subjects that this column makes."),
    click.option(
        "--where",
        multiple=True,
        callback=_matches,
        metavar="COLUMN=VALUE,...",
        help="Keep only these rows. Also !=, <, >, <= and >=.",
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
    click.option(
        "--max-copies",
        type=int,
        help="The most to search again with, where a likelihood has not settled.  [default: 6 times --n-copies, "
        "within 2.5 million copies times trials]",
    ),
    click.option(
        "--intervals",
        type=click.Choice(["ridge", "profile"]),
        default="ridge",
        help="Let the other parameters follow a straight ridge, or fit them again for a true profile.",
    ),
)
