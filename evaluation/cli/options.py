"""Options that several commands share."""

import dataclasses
import functools
from collections.abc import Callable
from pathlib import Path

import click

from evaluation.cli import parsing
from evaluation.workflows.options import CurveOptions, Destination, LikelihoodOptions, StudyOptions, TrialFiles, Workers

DEFAULT_TASK = "snowball"
_TASK_HELP = "A preset from `cpenv list`, NAME:CONDITION, or a JSON file."

Callback = Callable[..., None]
Decorator = Callable[[Callback], Callback]


def _bundle(argument: str, bundle_type: type, *options: Decorator) -> Decorator:
    """Add the options to a command, which gets them as one `argument`: a dataclass with a field for each."""

    def decorate(callback: Callback) -> Callback:
        @functools.wraps(callback)
        def bundling(**arguments: object) -> None:
            fields = {field.name: arguments.pop(field.name) for field in dataclasses.fields(bundle_type)}
            arguments[argument] = bundle_type(**fields)
            callback(**arguments)

        decorated: Callback = bundling
        for option in reversed(options):  # as if they were written one above the other
            decorated = option(decorated)
        return decorated

    return decorate


seed = click.option("--seed", type=click.IntRange(0), default=0, help="Fixes every random number.")
task = click.option(
    "--task",
    metavar="NAME_OR_FILE",
    default=DEFAULT_TASK,
    help=_TASK_HELP,
)
conditions = click.option(
    "--condition", "conditions", multiple=True, help="Only this one of the task's; may be repeated."
)
out = click.option("--out", type=click.Path(path_type=Path), metavar="DIR", help="[default: a folder under results/]")
jobs = click.option("--jobs", type=int, default=-1, help="Worker processes; -1 for one on each core.")

destination = _bundle(
    "destination",
    Destination,
    out,
    click.option("--overwrite", is_flag=True, help="Replace another run's results in --out."),
)
workers = _bundle(
    "workers",
    Workers,
    jobs,
    click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler."),
)
source = _bundle(
    "source",
    TrialFiles,
    click.argument("files", nargs=-1, required=True),
    click.option("--task", metavar="NAME_OR_FILE", help=f"{_TASK_HELP}  [default: {DEFAULT_TASK}]"),
    click.option(
        "--columns",
        multiple=True,
        callback=parsing.column_names,
        metavar="ROLE=NAME,...",
        help="Such as stimulus=x_t, or a path such as response=people.bucket. ROLE= ignores a column.",
    ),
    click.option(
        "--set",
        "task_values",
        multiple=True,
        callback=parsing.task_values,
        metavar="PART.NAME=VALUE,...",
        help="Change a number of the task, to a value or a column, such as noise.sd=sigma or noise.variance=v.",
    ),
    click.option(
        "--ignore-responses",
        multiple=True,
        callback=parsing.row_filter,
        metavar="COLUMN=VALUE,...",
        help="Neither score nor measure these rows' responses, but keep their trials.",
    ),
    click.option(
        "--missing",
        multiple=True,
        callback=parsing.comma_separated,
        metavar="CODE,...",
        help="Codes for a missed response.",
    ),
    click.option(
        "--keep",
        multiple=True,
        callback=parsing.comma_separated,
        metavar="COLUMN,...",
        help="Carry into the trial table.",
    ),
    click.option("--group", metavar="COLUMN", help="Compare the groups of subjects that this column makes."),
    click.option(
        "--where",
        multiple=True,
        callback=parsing.row_filter,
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
)
curves = _bundle(
    "curves",
    CurveOptions,
    click.option(
        "--surprise-window",
        type=(float, float),
        metavar="LOW HIGH",
        help="For the learning rate, in task units.  [default: 0.98 to 2.2 noise sd]",
    ),
    click.option("--percentile", default=90.0, help="A correction above this is large."),
)
likelihood = _bundle(
    "likelihood",
    LikelihoodOptions,
    click.option(
        "--lapse", default="0", callback=parsing.lapse, metavar="RATE|fit", help="The share of clicks made at random."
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
study = _bundle(
    "study",
    StudyOptions,
    click.option(
        "--by",
        metavar="COLUMN",
        help="Give each of its levels parameters of its own: condition, session, block_half, ...",
    ),
    click.option("--population", is_flag=True, help="Fit all subjects at once, as drawn from a normal population."),
    click.option(
        "--predictors",
        multiple=True,
        callback=parsing.comma_separated,
        metavar="COLUMN,...",
        help="Of a population's parameters, such as age or group. A number gets a slope, and text makes groups.",
    ),
    click.option(
        "--categorical",
        multiple=True,
        callback=parsing.comma_separated,
        metavar="COLUMN,...",
        help="The predictors whose numbers stand for groups.",
    ),
    click.option(
        "--vary",
        multiple=True,
        callback=parsing.comma_separated,
        metavar="PARAMETER,...",
        help="Those of a population that differ between the levels of --by.  [default: all]",
    ),
)
