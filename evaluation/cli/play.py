"""`cpenv play`."""

from pathlib import Path

import click

from evaluation.cli import console, options
from evaluation.cli.subcommand import Subcommand


@click.command(cls=Subcommand)
@click.option(
    "--protocol",
    type=click.Choice(["short", "paper"]),
    default="short",
    help="A short game, or the paper's experiment.",
)
@click.option(
    "--subject", metavar="ID", help="Names the file, and in the paper's protocol sets the order of conditions."
)
@click.option("--condition", type=click.Choice(["HI", "HD"]), default="HD", help="Of the short game.")
@click.option(
    "--n-trials", type=click.IntRange(1, 100_000), help="In each condition.  [default: 100, or the paper's 1,000]"
)
@click.option("--past-stimuli", is_flag=True, help="Show earlier snowballs, fading.")
@click.option("--out", type=click.Path(path_type=Path), metavar="DIR", default="results/play")
@options.seed
def play(
    protocol: str, subject: str | None, condition: str, n_trials: int | None, past_stimuli: bool, out: Path, seed: int
) -> None:
    """Play the snowball task yourself."""
    from evaluation.workflows.play import GameEnding, PlayOptions, how_to_analyse, run

    request = PlayOptions(
        follows_paper=protocol == "paper",
        subject=subject,
        condition=condition,
        n_trials=n_trials,
        past_stimuli=past_stimuli,
        out=out,
        seed=seed,
    )
    game = run(request, console.TERMINAL)
    if game.ending is GameEnding.HAD_FINISHED:
        click.echo(f"This subject has finished. {how_to_analyse(game.path)}")
    elif game.ending is GameEnding.STOPPED_EARLY:
        click.echo(f"Stopped. Every click is in {game.path}. The same command goes on from there.")
    elif game.ending is GameEnding.QUIT_AFTER_LAST_TRIAL:
        click.echo(how_to_analyse(game.path))
