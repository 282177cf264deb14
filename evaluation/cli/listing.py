"""`cpenv list`."""

import click


@click.command("list")
def listing() -> None:
    """Show the agents, their parameters and their defaults."""
    from agents.specs import registry
    from evaluation.tables.tasks import PRESETS

    kinds = {
        "Inference": registry.BAYESIAN | registry.CEILINGS,
        "Selection": registry.SELECTORS,
        "Repeat stage": registry.REPEATS,
        "Heuristics (alone, or with a kind of Max and a repeat stage)": registry.HEURISTICS | registry.LEARNERS,
    }
    click.echo("A spec is Inference+Selection or Inference+Selection+Repeat, such as")
    click.echo("  'ParticleFilter(n_particles=9)+NoisyMax(sigma=0.212)'")
    for title, parts in kinds.items():
        click.echo(f"\n{title}")
        for part in parts.values():
            click.echo(f"  {part()!s:42}  {(part.__doc__ or '').splitlines()[0]}")
    click.echo(
        f"\nLearned\n  {', '.join(registry.SHIPPED):44}The shipped policy for the condition.\n"
        f"  {'Learned(path)':44}A folder made by `cpenv train`.\n"
        f"\nYour own\n  {'my_module:MyAgent':44}A class or function that takes the task and gives an agent.\n"
        f"  {'my_module:MyLearner+AnchoredMax':44}A subclass of agents.Learner, which can also be fitted.\n"
        "\nTwo pairs default to their own best fit in the paper: ParticleFilter+NoisySampling to 14 particles,\n"
        "and TauSample+NoisyMax to sigma=0.124. On other screens, sigma keeps its size in pixels.\n"
        f"\nTasks: {', '.join(PRESETS)}"
    )
