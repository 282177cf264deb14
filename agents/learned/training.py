"""Train a policy on reward alone, with checkpoints from which it can go on."""

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import torch
from stable_baselines3.common.callbacks import BaseCallback

from agents.base import Agent
from agents.learned.agent import LearnedAgent, UnfinishedTraining
from agents.learned.algorithms import ALGORITHMS, one_thread
from agents.learned.storage import CHECKPOINT, SETTINGS, STEPS_DONE, WEIGHTS, Settings, load_arrays, save_arrays
from agents.learned.vec_env import SB3VecEnv
from cpenv import TaskMix, VectorRelativeFrame, VectorStimulusWindow
from cpenv.envs.vector import ChangePointVectorEnv
from cpenv.tasks.mix import EPISODE_TRIALS

_N_CHECKPOINTS = 20
_MOST_STEPS_BETWEEN_CHECKPOINTS = 1_000_000
_N_VALIDATION_SIGNALS = 20
# Training and validation have random streams of their own, which no benchmark seed reaches.
_TRAINING_STREAM, _VALIDATION_STREAM = 0x7EA1, 0x7A11


def train(settings: Settings, folder: Path, on_progress: Callable[[int], object]) -> np.ndarray:
    """Train into `folder`, from its checkpoint if it has one. Returns rows of (steps, validation reward)."""
    if not (folder / SETTINGS).exists():
        settings.save(folder)
    checkpoint = load_arrays(folder / CHECKPOINT) if (folder / CHECKPOINT).exists() else {}
    curve = checkpoint["curve"].tolist() if checkpoint else []
    steps_done = int(curve[-1][0]) if curve else 0
    if steps_done < settings.recipe.steps:
        with one_thread():
            model = _learner(settings, steps_done)
            if checkpoint:
                _restore(model, checkpoint)
            supervisor = _Supervisor(settings, folder, curve, on_progress)
            model.learn(settings.recipe.steps - steps_done, supervisor, reset_num_timesteps=False)
    return np.array(curve)


def validation_reward(agent: Agent) -> float:
    seeds = np.random.SeedSequence(0, spawn_key=(_VALIDATION_STREAM,)).spawn(_N_VALIDATION_SIGNALS)
    signals = [agent.task.sample(_n_trials(agent.task), np.random.default_rng(seed)) for seed in seeds]
    clicks = agent.respond_many([signal.stimulus for signal in signals], range(len(signals)))
    return float(agent.task.score(clicks, [signal.state for signal in signals]).mean())


def _n_trials(task: object) -> int:
    return EPISODE_TRIALS if isinstance(task, TaskMix) else 1000


def _learner(settings: Settings, steps_done: int) -> Any:
    recipe, algorithm = settings.recipe, ALGORITHMS[settings.recipe.algorithm]
    window = VectorStimulusWindow(
        ChangePointVectorEnv(recipe.n_envs, settings.task, _n_trials(settings.task)), recipe.window
    )
    env = SB3VecEnv(VectorRelativeFrame(window, recipe.origin, recipe.mirror, recipe.summaries))
    seeds = np.random.SeedSequence(settings.seed, spawn_key=(_TRAINING_STREAM, steps_done)).generate_state(2)
    model = algorithm.learner(
        algorithm.policy,
        env,
        gamma=0.0,
        learning_rate=lambda remaining: recipe.learning_rate * max(remaining, 0.0),
        batch_size=recipe.batch_size,
        policy_kwargs=algorithm.network(recipe),
        seed=int(seeds[0]),
        device="cpu",
        **algorithm.settings(recipe),
    )
    env.seed(int(seeds[1]) << 24)
    model.num_timesteps = steps_done
    if hasattr(model.policy, "log_std"):
        model.policy.log_std.requires_grad_(False)
    return model


def _optimizers(model: Any) -> list[torch.optim.Optimizer]:
    policy = model.policy
    return [policy.actor.optimizer, policy.critic.optimizer] if hasattr(policy, "actor") else [policy.optimizer]


def _restore(model: Any, checkpoint: dict[str, np.ndarray]) -> None:
    model.policy.load_state_dict({key: torch.from_numpy(checkpoint[key]) for key in model.policy.state_dict()})
    for number, optimizer in enumerate(_optimizers(model)):
        saved = optimizer.state_dict()
        for key, value in checkpoint.items():
            if key.startswith(f"optimizer{number}/"):
                _, index, name = key.split("/")
                saved["state"].setdefault(int(index), {})[name] = torch.from_numpy(value)
        optimizer.load_state_dict(saved)


class _Supervisor(BaseCallback):
    """Between rollouts: narrow the exploration, report progress, and save."""

    def __init__(self, settings: Settings, folder: Path, curve: list, on_progress: Callable[[int], object]) -> None:
        super().__init__()
        self._recipe, self._folder, self._curve, self._on_progress = settings.recipe, folder, curve, on_progress

    def _on_step(self) -> bool:
        return True

    def _on_rollout_start(self) -> None:
        steps, policy = self.model.num_timesteps, self.model.policy
        if isinstance(log_std := getattr(policy, "log_std", None), torch.Tensor):
            log_std.data.fill_(np.interp(steps, (0, self._recipe.steps), self._recipe.log_std))
        self._on_progress(steps)
        interval = min(self._recipe.steps / _N_CHECKPOINTS, _MOST_STEPS_BETWEEN_CHECKPOINTS)
        if not self._curve or steps >= self._curve[-1][0] + interval:
            self._save()

    def _on_training_end(self) -> None:
        self._on_progress(self._recipe.steps)
        self._save()

    def _save(self) -> None:
        weights = {key: value.numpy() for key, value in self.model.policy.state_dict().items()}
        steps = self.model.num_timesteps
        # The mark goes with the weights, which may be copied without the checkpoint.
        unfinished = {STEPS_DONE: np.array(steps)} if steps < self._recipe.steps else {}
        save_arrays(self._folder / WEIGHTS, weights | unfinished)
        with warnings.catch_warnings(action="ignore", category=UnfinishedTraining):
            agent = LearnedAgent(self._folder)
        self._curve.append([steps, validation_reward(agent)])
        moments = {
            f"optimizer{number}/{index}/{name}": value.numpy()
            for number, optimizer in enumerate(_optimizers(self.model))
            for index, state in optimizer.state_dict()["state"].items()
            for name, value in state.items()
        }
        save_arrays(self._folder / CHECKPOINT, {**weights, **moments, "curve": np.array(self._curve)})
