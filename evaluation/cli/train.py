"""`cpenv train`."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from evaluation.cli import options


@click.command()
@click.option("--algo", type=click.Choice(["ppo", "recurrent-ppo", "sac"]), default="ppo")
@options.task
@click.option("--condition", help="Of the task.  [default: HD, or the task's last]")
@click.option("--steps", type=click.IntRange(1), help="Trials to learn from.  [default: the algorithm's own]")
@options.seed
@options.out
@click.option("--resume", is_flag=True, help="Go on from the last checkpoint in --out, with its settings.")
def train(
    algo: str, task: str, condition: str | None, steps: int | None, seed: int, out: Path | None, resume: bool
) -> None:
    """Train an agent on reward alone, with Stable-Baselines3."""
    from cpenv.utils.extras import require

    require("rl", "cpenv train")
    import pandas as pd
    from tqdm import tqdm

    from agents import make
    from agents.learned import training
    from agents.learned.recipes import recipe_for
    from agents.learned.storage import SETTINGS, Settings
    from cpenv.utils import files
    from evaluation.measures.performance import OPTIMAL
    from evaluation.report.training import learning_figure, training_report
    from evaluation.running.output import Output
    from evaluation.tables import tasks

    task_of = tasks.resolve(task, condition)
    condition = list(task_of)[-1]
    recipe = recipe_for(algo, task_of[condition])
    settings = Settings(task_of[condition], replace(recipe, steps=steps or recipe.steps), seed)
    folder = out or Path("results", f"{algo}-{condition}-{seed}")
    if resume:
        asked, settings = settings, Settings.load(folder)
        _refuse_changed_options(asked, settings, folder)
        known = tasks.resolve(task) | task_of
        condition = next((name for name, own in known.items() if own == settings.task), tasks.ONLY_CONDITION)
    elif (folder / SETTINGS).exists():
        raise ValueError(f"{folder} already holds an agent: go on with --resume, or choose another --out")
    record = {"algo": settings.recipe.algorithm, "task": settings.task.to_dict(), "steps": settings.recipe.steps}
    output = Output(folder, "train", record | {"seed": settings.seed})

    try:
        with tqdm(total=settings.recipe.steps, desc="train", unit="step", unit_scale=True, mininterval=1) as bar:
            points = training.train(settings, folder, lambda done: bar.update(min(done, bar.total) - bar.n))
    except KeyboardInterrupt:
        click.echo(f"Stopped. To go on from the last checkpoint: cpenv train --out {folder} --resume", err=True)
        sys.exit(130)
    curve = pd.DataFrame({"steps": points[:, 0].astype(int), "reward": points[:, 1]})
    levels = {name: training.validation_reward(make(name, settings.task)) for name in (OPTIMAL, "Follow")}
    figure = learning_figure(curve, levels, condition)
    output.write_table("learning_curve.csv", curve)
    with files.atomic(output.path("learning_curve.png")) as scratch:
        figure.savefig(scratch, dpi=130)
    training_report(f"Training {settings.recipe.algorithm} in {condition}", figure, curve).save(output)
    others = ", ".join(f"{name} {level:.3f}" for name, level in levels.items())
    click.echo(f"Validation reward: {points[-1, 1]:.3f} ({others})\nReport: {folder / 'report.html'}")
    click.echo(f"To rank it: cpenv bench 'Learned({folder})' {OPTIMAL}" + f" --task {task}" * (task != "snowball"))


def _refuse_changed_options(asked: Any, saved: Any, folder: Path) -> None:
    """A resumed run keeps its settings. Options that are typed again must agree with them."""
    agrees = {
        "algo": asked.recipe.algorithm == saved.recipe.algorithm,
        "task": asked.task == saved.task,
        "condition": asked.task == saved.task,
        "steps": asked.recipe.steps == saved.recipe.steps,
        "seed": asked.seed == saved.seed,
    }
    for name, same in agrees.items():
        if not same and click.get_current_context().get_parameter_source(name) is ParameterSource.COMMANDLINE:
            raise ValueError(f"{folder} was started with another --{name}: leave it out to resume")
