"""The `cpenv` command. A subcommand parses its options, calls its module in `evaluation.workflows`, and prints.

Each imports its workflow only when it runs, so that `--help` is quick.
"""

import io
import os
import sys
import warnings

import click

from evaluation.cli import console
from evaluation.cli.analyze import analyze
from evaluation.cli.bench import bench
from evaluation.cli.fit import fit
from evaluation.cli.listing import listing
from evaluation.cli.play import play
from evaluation.cli.recover import recover
from evaluation.cli.reproduce import reproduce
from evaluation.cli.train import train
from evaluation.running.failures import explain, wants_traceback


@click.group(
    commands=[bench, listing, reproduce, train, analyze, fit, recover, play],
    context_settings={"show_default": True, "help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(package_name="changepoint-gym")
def command() -> None:
    """Change-point tasks: benchmark agents, train them, and fit models to people."""


def main() -> None:
    """Run the command, and end an error that the user can mend with one line."""
    sys.path.append(os.getcwd())  # for my_module:MyAgent; last, so that it shadows nothing
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # names may be beyond the terminal's encoding
    warnings.showwarning = lambda message, *_, **__: console.warn(str(message))
    try:
        command(prog_name="cpenv")
    except (ValueError, OSError, ImportError, MemoryError) as error:
        if wants_traceback():
            raise
        sys.exit(f"Error: {explain(error)}")
