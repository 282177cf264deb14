"""Train an agent on reward alone, and report how it learned."""

from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd
from tqdm import tqdm

from agents import make
from agents.learned.recipes import recipe_for
from agents.learned.storage import SETTINGS, Settings
from cpenv.utils import files
from cpenv.utils.extras import require
from evaluation.measures.performance import OPTIMAL
from evaluation.report.training import learning_figure, training_report
from evaluation.running.output import Output
from evaluation.running.threads import limited_threads
from evaluation.tables import tasks
from evaluation.workflows.telling import Listener

_BASELINES = (OPTIMAL, "Follow")
_FIGURE_DPI = 130


@dataclass(frozen=True, kw_only=True)
class TrainOptions:
    """Those of `cpenv train`."""

    algo: str
    task: str
    condition: str | None  # None for the task's last
    steps: int | None  # None for the algorithm's own number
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


class TrainingInterrupted(KeyboardInterrupt):
    """Ctrl-C during training, which can go on from the checkpoint in `folder`."""

    def __init__(self, folder: Path) -> None:
        super().__init__(folder)
        self.folder = folder


@dataclass(frozen=True)
class _TrainingPlan:
    settings: Settings
    condition: str
    folder: Path


@limited_threads()
def run(options: TrainOptions, listener: Listener) -> TrainingConclusion:
    """Write the agent, its learning curve and the report."""
    require("rl", "cpenv train")
    plan = _plan(options)
    if options.resume:
        plan = _as_started(plan, options)
    elif (plan.folder / SETTINGS).exists():
        raise ValueError(f"{plan.folder} already holds an agent: go on with --resume, or choose another --out")
    output = _claim_folder(plan)
    curve = _train(plan, listener)
    baseline_rewards = _baseline_rewards(plan)
    _report(plan, curve, baseline_rewards, output)
    return TrainingConclusion(plan.folder, float(curve["reward"].iloc[-1]), baseline_rewards)


def _plan(options: TrainOptions) -> _TrainingPlan:
    task_of = tasks.resolve(options.task, options.condition)
    condition = list(task_of)[-1]
    task = task_of[condition]
    recipe = recipe_for(options.algo, task)
    if options.steps:
        recipe = replace(recipe, steps=options.steps)
    folder = options.out or Path("results", f"{options.algo}-{condition}-{options.seed}")
    return _TrainingPlan(Settings(task, recipe, options.seed), condition, folder)


def _as_started(asked: _TrainingPlan, options: TrainOptions) -> _TrainingPlan:
    """A resumed run keeps the settings that are saved in its folder."""
    saved = Settings.load(asked.folder)
    _refuse_changed_options(asked, saved, options.chosen)
    known_tasks = tasks.resolve(options.task) | tasks.resolve(options.task, options.condition)
    matching = [condition for condition, task in known_tasks.items() if task == saved.task]
    condition = matching[0] if matching else tasks.ONLY_CONDITION
    return _TrainingPlan(saved, condition, asked.folder)


def _refuse_changed_options(asked: _TrainingPlan, saved: Settings, chosen: frozenset[str]) -> None:
    """Options that the user sets again must agree with the saved settings."""
    agreement = {
        "algo": asked.settings.recipe.algorithm == saved.recipe.algorithm,
        "task": asked.settings.task == saved.task,
        "condition": asked.settings.task == saved.task,
        "steps": asked.settings.recipe.steps == saved.recipe.steps,
        "seed": asked.settings.seed == saved.seed,
    }
    for option, agrees in agreement.items():
        if option in chosen and not agrees:
            raise ValueError(f"{asked.folder} was started with another --{option}: leave it out to resume")


def _claim_folder(plan: _TrainingPlan) -> Output:
    recorded = {
        "algo": plan.settings.recipe.algorithm,
        "task": plan.settings.task.to_dict(),
        "steps": plan.settings.recipe.steps,
        "seed": plan.settings.seed,
    }
    return Output(plan.folder, "train", recorded)


def _train(plan: _TrainingPlan, listener: Listener) -> pd.DataFrame:
    """Returns the validation `reward` at each checkpoint's `steps`."""
    from agents.learned.training import train  # needs the extra "rl"

    n_steps = plan.settings.recipe.steps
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
            steps, rewards = train(plan.settings, plan.folder, show_progress).T
    except KeyboardInterrupt:
        raise TrainingInterrupted(plan.folder) from None
    return pd.DataFrame({"steps": steps.astype(int), "reward": rewards})


def _baseline_rewards(plan: _TrainingPlan) -> dict[str, float]:
    from agents.learned.training import validation_reward  # needs the extra "rl"

    return {spec: validation_reward(make(spec, plan.settings.task)) for spec in _BASELINES}


def _report(plan: _TrainingPlan, curve: pd.DataFrame, baseline_rewards: dict[str, float], output: Output) -> None:
    figure = learning_figure(curve, baseline_rewards, plan.condition)
    output.write_table("learning_curve.csv", curve)
    with files.atomic(output.path("learning_curve.png")) as scratch:
        figure.savefig(scratch, dpi=_FIGURE_DPI)
    title = f"Training {plan.settings.recipe.algorithm} in {plan.condition}"
    training_report(title, figure, curve).save(output)
