"""Train a policy on reward alone, with checkpoints from which it can go on."""

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.callbacks import BaseCallback

from agents.base import Agent, respond_on_its_track
from agents.learned.agent import LearnedAgent, UnfinishedTraining
from agents.learned.algorithms import ALGORITHMS, one_thread
from agents.learned.checkpoints import optimizer_arrays, policy_arrays, restore
from agents.learned.recipes import Recipe
from agents.learned.storage import CHECKPOINT, CURVE, SETTINGS, TrainingPlan, load_arrays, save_arrays, save_weights
from agents.learned.vec_env import SB3VecEnv
from agents.rewards import Referee
from cpenv import Task, VectorLastFeedback, VectorRelativeFrame, VectorStimulusWindow
from cpenv.envs.vector import ChangePointVectorEnv
from cpenv.tasks.mix import usual_episode_length

_N_CHECKPOINTS = 20
_MOST_STEPS_BETWEEN_CHECKPOINTS = 1_000_000
_N_VALIDATION_SIGNALS = 20
# Training and validation have random streams of their own, which no benchmark seed reaches.
_TRAINING_STREAM = 0x7EA1
_VALIDATION_STREAM = 0x7A11
# Sub-environment i gets the seed + i, so the seeds of two runs are set far apart.
_SEED_SPACING = 2**24


class _CurvePoint(NamedTuple):
    steps: float
    reward: float  # on the validation signals


def train(plan: TrainingPlan, folder: Path, on_progress: Callable[[int], object]) -> np.ndarray:
    """Train into `folder`, from its checkpoint if it has one. Returns rows of (steps, validation reward).

    `on_progress` is called between rollouts, with the number of steps done.
    """
    if not (folder / SETTINGS).exists():
        plan.save(folder)
    checkpoint = load_arrays(folder / CHECKPOINT) if (folder / CHECKPOINT).exists() else {}
    curve = []
    if checkpoint:
        curve = [_CurvePoint(*row) for row in checkpoint[CURVE].tolist()]
    steps_done = int(curve[-1].steps) if curve else 0
    steps_left = plan.recipe.steps - steps_done
    if steps_left <= 0:
        return np.array(curve)

    with one_thread():
        model = _new_model(plan, steps_done)
        if checkpoint:
            restore(model, checkpoint)
        supervisor = _Supervisor(plan.recipe, folder, curve, on_progress)
        model.learn(steps_left, callback=supervisor, reset_num_timesteps=False)
    return np.array(supervisor.curve)


def validation_reward(agent: Agent) -> float:
    """The mean reward for a trial, on signals of the agent's task that are the same in every run."""
    task = agent.task
    seeds = np.random.SeedSequence(0, spawn_key=(_VALIDATION_STREAM,)).spawn(_N_VALIDATION_SIGNALS)
    signals = [task.sample(usual_episode_length(task), np.random.default_rng(seed)) for seed in seeds]
    stimuli = [signal.stimulus for signal in signals]
    states = [signal.state for signal in signals]
    clicks = respond_on_its_track(agent, stimuli, range(len(signals)), Referee(task, states))
    return float(task.score(clicks, states).mean())


def _new_env(task: Task, recipe: Recipe) -> SB3VecEnv:
    envs = ChangePointVectorEnv(recipe.n_envs, task, usual_episode_length(task))
    windowed = VectorStimulusWindow(envs, recipe.window)
    relative = VectorRelativeFrame(windowed, recipe.origin, recipe.mirror, recipe.summaries)
    return SB3VecEnv(VectorLastFeedback(relative) if recipe.sees_reward else relative)


def _new_model(plan: TrainingPlan, steps_done: int) -> BaseAlgorithm:
    """An untrained model whose count begins at `steps_done`. So do its seeds: a resumed run sees fresh signals."""
    recipe = plan.recipe
    algorithm = ALGORITHMS[recipe.algorithm]
    env = _new_env(plan.task, recipe)
    seed_sequence = np.random.SeedSequence(plan.seed, spawn_key=(_TRAINING_STREAM, steps_done))
    model_seed, env_seed = seed_sequence.generate_state(2).tolist()

    def learning_rate(share_remaining: float) -> float:
        return recipe.learning_rate * max(share_remaining, 0.0)  # the last rollout may go past the end

    model = algorithm.learner(
        algorithm.policy,
        env,
        gamma=recipe.gamma,
        learning_rate=learning_rate,
        batch_size=recipe.batch_size,
        policy_kwargs=algorithm.network(recipe),
        seed=model_seed,
        device="cpu",
        **algorithm.settings(recipe),
    )
    env.seed(env_seed * _SEED_SPACING)  # only now, since the model has given it a seed too
    model.num_timesteps = steps_done
    log_std = _log_std(model)
    if log_std is not None:
        log_std.requires_grad_(False)  # the supervisor sets it
    return model


def _log_std(model: BaseAlgorithm) -> torch.Tensor | None:
    """The width of an on-policy model's exploration. SAC has no such parameter."""
    return getattr(model.policy, "log_std", None)


class _Supervisor(BaseCallback):
    """Between rollouts: narrow the exploration, report progress, and save."""

    def __init__(
        self, recipe: Recipe, folder: Path, curve: list[_CurvePoint], on_progress: Callable[[int], object]
    ) -> None:
        super().__init__()
        self.curve = list(curve)  # gains a point at each checkpoint
        self._recipe = recipe
        self._folder = folder
        self._on_progress = on_progress

    def _on_step(self) -> bool:
        """Tells SB3 to go on."""
        return True

    def _on_rollout_start(self) -> None:
        steps = self.model.num_timesteps
        self._narrow_exploration(steps)
        self._on_progress(steps)
        if self._is_checkpoint_due(steps):
            self._save()

    def _on_training_end(self) -> None:
        self._on_progress(self._recipe.steps)
        self._save()

    def _narrow_exploration(self, steps: int) -> None:
        log_std = _log_std(self.model)
        if log_std is not None:
            scheduled = np.interp(steps, (0, self._recipe.steps), self._recipe.log_std)
            log_std.data.fill_(scheduled)

    def _is_checkpoint_due(self, steps: int) -> bool:
        if not self.curve:
            return True
        interval = min(self._recipe.steps / _N_CHECKPOINTS, _MOST_STEPS_BETWEEN_CHECKPOINTS)
        return steps >= self.curve[-1].steps + interval

    def _save(self) -> None:
        """Save the weights, score them as a user would load them, and save the checkpoint."""
        steps = self.model.num_timesteps
        weights = policy_arrays(self.model)
        save_weights(self._folder, weights, steps_done=steps, steps_planned=self._recipe.steps)
        with warnings.catch_warnings(action="ignore", category=UnfinishedTraining):
            agent = LearnedAgent(self._folder)
        self.curve.append(_CurvePoint(steps, validation_reward(agent)))
        checkpoint = {**weights, **optimizer_arrays(self.model), CURVE: np.array(self.curve)}
        save_arrays(self._folder / CHECKPOINT, checkpoint)
