"""`cpenv play`."""

import itertools
import shlex
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import click

from evaluation.cli import options


@click.command()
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
    from cpenv.utils.extras import require

    require("play", "cpenv play")
    from cpenv.rendering.window import Window
    from evaluation.play import game, standings
    from evaluation.play.protocol import Run, paper_protocol, short_game
    from evaluation.play.record import Record, path_of

    if protocol == "paper" and subject is None:
        raise ValueError("the paper's protocol needs --subject ID")

    def open_record(name: str) -> tuple[list[Run], Record]:
        path = path_of(out, name)
        if protocol == "paper":
            runs = paper_protocol(name, n_trials or 1000, seed)
        else:
            runs = short_game(name, condition, n_trials or 100, seed)
        return runs, Record(path, name, runs, past_stimuli)

    def next_player() -> tuple[list[Run], Record]:
        """The first of player-1, player-2, ... who has not played, or who stopped this very game."""
        for number in itertools.count(1):
            try:
                runs, record = open_record(f"player-{number}")
            except ValueError:
                continue
            if not record.finished:
                break
        return runs, record

    runs, record = next_player() if subject is None else open_record(subject)
    out.mkdir(parents=True, exist_ok=True)
    advice = f"To analyse your trials: cpenv analyze {shlex.quote(str(record.path))}"
    if record.finished:
        click.echo(f"This subject has finished. {advice}")
        return
    window = Window(game.HEIGHT)
    try:
        screen = game.Game(window, record, past_stimuli)
        screen.play(runs)
        # The agents play only now, since compiling them would disturb the timing of trials.
        with ThreadPoolExecutor(1) as pool:
            rivals = pool.submit(standings.rival_points, runs, seed)
            screen.busy("That was the last one. The agents are playing the same snowballs...", rivals.done)
        result = f"{standings.standings(runs, record.responses, rivals.result())}\n\n{advice}"
        click.echo(result)
        screen.page(result, "Click to close.")
    except game.Quit:
        click.echo(
            advice
            if record.finished
            else f"Stopped. Every click is in {record.path}. The same command goes on from there."
        )
    finally:
        window.close()
