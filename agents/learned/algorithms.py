"""How to build each algorithm for training."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import torch
from sb3_contrib import RecurrentPPO
from stable_baselines3 import PPO, SAC
from stable_baselines3.common.base_class import BaseAlgorithm

from agents.learned.recipes import FEEDBACK_PPO, Recipe


@contextmanager
def one_thread() -> Iterator[None]:
    """These networks gain nothing from more threads, and on a busy machine lose a lot."""
    n_threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(n_threads)


class Algorithm(NamedTuple):
    """What Stable-Baselines3 needs to follow a recipe."""

    learner: type[BaseAlgorithm]
    policy: str  # SB3's name for the policy's class
    settings: Callable[[Recipe], dict[str, Any]]  # the keyword arguments that only this learner takes
    network: Callable[[Recipe], dict[str, Any]]  # its `policy_kwargs`


def _ppo_settings(recipe: Recipe) -> dict[str, Any]:
    return {"n_steps": recipe.rollout_steps, "n_epochs": 1}


def _ppo_network(recipe: Recipe) -> dict[str, Any]:
    layers = {"pi": list(recipe.actor_layers), "vf": list(recipe.critic_layers)}
    return {"net_arch": layers, "activation_fn": torch.nn.ReLU}


def _recurrent_network(recipe: Recipe) -> dict[str, Any]:
    lstm = {"lstm_hidden_size": recipe.lstm_size, "shared_lstm": True, "enable_critic_lstm": False}
    return _ppo_network(recipe) | lstm


def _sac_settings(recipe: Recipe) -> dict[str, Any]:
    return {"ent_coef": recipe.entropy, "buffer_size": 500_000, "learning_starts": 10_000}


def _sac_network(recipe: Recipe) -> dict[str, Any]:
    # With gamma = 0 nothing is bootstrapped, so a second critic has no overestimate to correct.
    layers = {"pi": list(recipe.actor_layers), "qf": list(recipe.critic_layers)}
    return {"net_arch": layers, "activation_fn": torch.nn.ReLU, "n_critics": 1}


ALGORITHMS = {
    "ppo": Algorithm(PPO, "MlpPolicy", _ppo_settings, _ppo_network),
    "recurrent-ppo": Algorithm(RecurrentPPO, "MlpLstmPolicy", _ppo_settings, _recurrent_network),
    "sac": Algorithm(SAC, "MlpPolicy", _sac_settings, _sac_network),
    FEEDBACK_PPO: Algorithm(RecurrentPPO, "MlpLstmPolicy", _ppo_settings, _recurrent_network),
}
