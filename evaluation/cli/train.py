"""`cpenv train`."""

import sys
from pathlib import Path

import click
from click.core import ParameterSource

from evaluation.cli import console, options
from evaluation.cli.subcommand import Subcommand

_EXIT_CODE_OF_CTRL_C = 130


@click.command(cls=Subcommand)
@click.option(
    "--algo",
    type=click.Choice(["ppo", "recurrent-ppo", "sac", "feedback-ppo"]),
    default="ppo",
    help="feedback-ppo is a recurrent PPO that sees its last click and reward.",
)
@options.task
@click.option("--condition", help="Of the task.  [default: HD, or the task's last]")
@click.option("--steps", type=click.IntRange(1), help="Trials to learn from.  [default: the algorithm's own]")
@click.option("--gamma", type=click.FloatRange(0, 1, max_open=True), default=0.0, help="The discount of later rewards.")
@options.seed
@options.out
@click.option("--resume", is_flag=True, help="Go on from the last checkpoint in --out, with its settings.")
def train(
    algo: str,
    task: str,
    condition: str | None,
    steps: int | None,
    gamma: float,
    seed: int,
    out: Path | None,
    resume: bool,
) -> None:
    """Train an agent on reward alone, with Stable-Baselines3."""
    from evaluation.workflows.train import TrainingInterrupted, TrainOptions, run

    request = TrainOptions(
        algo=algo,
        task=task,
        condition=condition,
        steps=steps,
        gamma=gamma,
        seed=seed,
        out=out,
        resume=resume,
        chosen=_typed_options(),
    )
    try:
        trained = run(request, console.TERMINAL)
    except TrainingInterrupted as stop:
        click.echo(f"Stopped. To go on from the last checkpoint: cpenv train --out {stop.folder} --resume", err=True)
        sys.exit(_EXIT_CODE_OF_CTRL_C)
    baselines = ", ".join(f"{spec} {reward:.3f}" for spec, reward in trained.baseline_rewards.items())
    click.echo(f"Validation reward: {trained.reward:.3f} ({baselines})")
    console.point_to_report(trained.folder)
    click.echo(f"To rank it: {_bench_command(trained.folder, trained.ceiling, task)}")


def _typed_options() -> frozenset[str]:
    """The names of those that are on the command line."""
    context = click.get_current_context()
    return frozenset(
        name for name in context.params if context.get_parameter_source(name) is ParameterSource.COMMANDLINE
    )


def _bench_command(folder: Path, ceiling: str, task: str) -> str:
    command = f"cpenv bench 'Learned({folder})' {ceiling}"
    if task != options.DEFAULT_TASK:
        command += f" --task {task}"
    return command
