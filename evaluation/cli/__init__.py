"""The `cpenv` command. Its subcommands import their work only when run, so that `--help` is quick."""

import io
import os
import sys
import warnings

import click

from evaluation.cli.analyze import analyze
from evaluation.cli.bench import bench
from evaluation.cli.fit import fit, recover
from evaluation.cli.listing import listing
from evaluation.cli.play import play
from evaluation.cli.reproduce import reproduce
from evaluation.cli.train import train
from evaluation.running.failures import explain


class _Group(click.Group):
    def invoke(self, ctx: click.Context) -> object:
        from cpenv.utils.announcing import announcing  # here, so that `cpenv --help` needs no NumPy

        try:
            with announcing(_say):
                return super().invoke(ctx)
        except EOFError as error:  # click would take it for Ctrl-D at a prompt, and say only "Aborted!"
            raise OSError(explain(error)) from error


@click.group(
    cls=_Group,
    commands=[bench, listing, reproduce, train, analyze, fit, recover, play],
    context_settings={"show_default": True, "help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(package_name="changepoint-gym")
def command() -> None:
    """Change-point tasks: benchmark agents, train them, and fit models to people."""


def _say(message: str) -> None:
    from tqdm import tqdm  # here, so that `cpenv --help` is quick

    tqdm.write(message, file=sys.stderr)


def main() -> None:
    sys.path.append(os.getcwd())  # for my_module:MyAgent; last, so that it shadows nothing
    os.environ.setdefault("CPENV_ANNOUNCE", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # names may be beyond the terminal's encoding
    warnings.formatwarning = lambda message, *_, **__: f"Warning: {message}\n"
    try:
        command(prog_name="cpenv")
    except (ValueError, OSError, ImportError, MemoryError) as error:
        if os.environ.get("CPENV_TRACEBACK"):
            raise
        sys.exit(f"Error: {explain(error)}")
