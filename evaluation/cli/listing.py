"""`cpenv list`."""

import click

from evaluation.cli.subcommand import Subcommand

_ABOUT_SPECS = """\
A spec is Inference+Selection or Inference+Selection+Repeat, such as
  'ParticleFilter(n_particles=9)+NoisyMax(sigma=0.212)'"""
_ABOUT_DEFAULTS = """\
Two pairs default to their own best fit in the paper: ParticleFilter+NoisySampling to 14 particles,
and TauSample+NoisyMax to sigma=0.124. On other screens, sigma keeps its size in pixels."""


@click.command("list", cls=Subcommand)
def listing() -> None:
    """Show the agents, their parameters and their defaults."""
    from evaluation.workflows.listing import run

    catalogue = run()
    click.echo(_ABOUT_SPECS)
    for title, entries in catalogue.sections.items():
        click.echo(f"\n{title}")
        for entry in entries:
            click.echo(f"  {entry.spec:42}  {entry.summary}")
    click.echo(f"\n{_ABOUT_DEFAULTS}")
    click.echo(f"\nTasks: {', '.join(catalogue.tasks)}")
