"""Train an agent on reward alone, and report how it learned."""

from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd
from tqdm import tqdm

from agents import make
from agents.learned.recipes import recipe_for
from agents.learned.storage import SETTINGS, TrainingPlan
from cpenv.utils import files
from cpenv.utils.extras import require
from cpenv.utils.limits import real
from evaluation.report.training import learning_figure, training_report
from evaluation.running.output import Output
from evaluation.running.threads import limited_threads
from evaluation.tables import tasks
from evaluation.tables.tracks import league_of
from evaluation.workflows.telling import Listener

_FIGURE_DPI = 130


@dataclass(frozen=True, kw_only=True)
class TrainOptions:
    """Those of `cpenv train`."""

    algo: str
    task: str
    condition: str | None  # None for the task's last
    steps: int | None  # None for the algorithm's own number
    gamma: float
    seed: int
    out: Path | None
    resume: bool
    chosen: frozenset[str]  # the names of the options above that the user set, and did not leave at their defaults


@dataclass(frozen=True)
class TrainingConclusion:
    """Where the agent is, and its reward on the validation signals beside others'."""

    folder: Path
    reward: float
    baseline_rewards: dict[str, float]  # by spec
    ceiling: str  # the spec of that of its track


class TrainingInterrupted(KeyboardInterrupt):
    """Ctrl-C during training, which can go on from the checkpoint in `folder`."""

    def __init__(self, folder: Path) -> None:
        super().__init__(folder)
        self.folder = folder


@dataclass(frozen=True)
class _Training:
    """What to train, the name of its task's condition, and where to keep it."""

    plan: TrainingPlan
    condition: str
    folder: Path


@limited_threads()
def run(options: TrainOptions, listener: Listener) -> TrainingConclusion:
    """Write the agent, its learning curve and the report."""
    require("rl", "cpenv train")
    training = _as_asked(options)
    if options.resume:
        training = _as_started(training, options)
    elif (training.folder / SETTINGS).exists():
        raise ValueError(f"{training.folder} already holds an agent: go on with --resume, or choose another --out")
    output = _claim_folder(training)
    curve = _train(training, listener)
    baseline_rewards = _baseline_rewards(training)
    _report(training, curve, baseline_rewards, output)
    ceiling, _ = _baselines(training)
    return TrainingConclusion(training.folder, float(curve["reward"].iloc[-1]), baseline_rewards, ceiling)


def _as_asked(options: TrainOptions) -> _Training:
    task_of = tasks.resolve(options.task, options.condition)
    condition = list(task_of)[-1]
    task = task_of[condition]
    recipe = replace(recipe_for(options.algo, task), gamma=real("--gamma", options.gamma, 0, 1))
    if options.steps:
        recipe = replace(recipe, steps=options.steps)
    folder = options.out or Path("results", f"{options.algo}-{condition}-{options.seed}")
    return _Training(TrainingPlan(task, recipe, options.seed), condition, folder)


def _as_started(asked: _Training, options: TrainOptions) -> _Training:
    """A resumed run keeps the settings that are saved in its folder."""
    saved = TrainingPlan.load(asked.folder)
    _refuse_changed_options(asked, saved, options.chosen)
    known_tasks = tasks.resolve(options.task) | tasks.resolve(options.task, options.condition)
    matching = [condition for condition, task in known_tasks.items() if task == saved.task]
    condition = matching[0] if matching else tasks.ONLY_CONDITION
    return _Training(saved, condition, asked.folder)


def _refuse_changed_options(asked: _Training, saved: TrainingPlan, chosen: frozenset[str]) -> None:
    """Options that the user sets again must agree with the saved settings."""
    agreement = {
        "algo": asked.plan.recipe.algorithm == saved.recipe.algorithm,
        "task": asked.plan.task == saved.task,
        "condition": asked.plan.task == saved.task,
        "steps": asked.plan.recipe.steps == saved.recipe.steps,
        "gamma": asked.plan.recipe.gamma == saved.recipe.gamma,
        "seed": asked.plan.seed == saved.seed,
    }
    for option, agrees in agreement.items():
        if option in chosen and not agrees:
            raise ValueError(f"{asked.folder} was started with another --{option}: leave it out to resume")


def _claim_folder(training: _Training) -> Output:
    recorded = {
        "algo": training.plan.recipe.algorithm,
        "task": training.plan.task.to_dict(),
        "steps": training.plan.recipe.steps,
        "seed": training.plan.seed,
    }
    if training.plan.recipe.gamma != 0:  # only then, so that a folder of an earlier release is still known
        recorded["gamma"] = training.plan.recipe.gamma
    return Output(training.folder, "train", recorded)


def _train(training: _Training, listener: Listener) -> pd.DataFrame:
    """Returns the validation `reward` at each checkpoint's `steps`."""
    from agents.learned.training import train  # needs the extra "rl"

    n_steps = training.plan.recipe.steps
    bar = tqdm(
        total=n_steps,
        desc="Training the agent",
        unit="step",
        unit_scale=True,
        mininterval=1,
        disable=not listener.wants_progress_bars,
    )

    def show_progress(steps_done: int) -> None:
        bar.update(min(steps_done, n_steps) - bar.n)

    try:
        with bar:
            steps, rewards = train(training.plan, training.folder, show_progress).T
    except KeyboardInterrupt:
        raise TrainingInterrupted(training.folder) from None
    return pd.DataFrame({"steps": steps.astype(int), "reward": rewards})


def _baselines(training: _Training) -> tuple[str, str]:
    """The ceiling of its track, and the simplest agent there."""
    sees_reward = training.plan.recipe.sees_reward
    return league_of(sees_reward).ceiling, "WinStay" if sees_reward else "Follow"


def _baseline_rewards(training: _Training) -> dict[str, float]:
    from agents.learned.training import validation_reward  # needs the extra "rl"

    return {spec: validation_reward(make(spec, training.plan.task)) for spec in _baselines(training)}


def _report(training: _Training, curve: pd.DataFrame, baseline_rewards: dict[str, float], output: Output) -> None:
    figure = learning_figure(curve, baseline_rewards, training.condition)
    output.write_table("learning_curve.csv", curve)
    with files.atomic(output.path("learning_curve.png")) as scratch:
        figure.savefig(scratch, dpi=_FIGURE_DPI)
    title = f"Training {training.plan.recipe.algorithm} in {training.condition}"
    training_report(title, figure, curve).save(output)
