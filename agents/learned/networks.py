"""The saved policies' forward passes, in NumPy. Arrays keep the names that Stable-Baselines3 gives them.

They run in float64: in float32 a batch and a single trial round differently, now and then to another pixel.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

Weights = dict[str, np.ndarray]


def prepared(weights: Weights) -> Weights:
    """Matrices transposed, to multiply a batch of rows."""
    return {name: np.ascontiguousarray(values.T, dtype=float) for name, values in weights.items()}


def _linear(weights: Weights, name: str, inputs: np.ndarray) -> np.ndarray:
    return inputs @ weights[f"{name}.weight"] + weights[f"{name}.bias"]


def _hidden_layers(weights: Weights, name: str, values: np.ndarray) -> np.ndarray:
    """Linear layers have the even numbers, and a ReLU follows each."""
    number = 0
    while f"{name}.{number}.weight" in weights:
        values = np.maximum(_linear(weights, f"{name}.{number}", values), 0)
        number += 2
    return values


def _ppo(weights: Weights, observations: np.ndarray, memory: Any) -> tuple[np.ndarray, Any]:
    return _linear(weights, "action_net", _hidden_layers(weights, "mlp_extractor.policy_net", observations)), memory


def _recurrent_ppo(weights: Weights, observations: np.ndarray, memory: Any) -> tuple[np.ndarray, Any]:
    recurrent = weights["lstm_actor.weight_hh_l0"]
    hidden, cell = np.zeros((2, len(observations), len(recurrent))) if memory is None else memory
    gates = observations @ weights["lstm_actor.weight_ih_l0"] + hidden @ recurrent
    gates += weights["lstm_actor.bias_ih_l0"] + weights["lstm_actor.bias_hh_l0"]
    admit, keep, candidate, show = np.split(gates, 4, axis=1)
    cell = _sigmoid(keep) * cell + _sigmoid(admit) * np.tanh(candidate)
    hidden = _sigmoid(show) * np.tanh(cell)
    return _ppo(weights, hidden, (hidden, cell))


def _sac(weights: Weights, observations: np.ndarray, memory: Any) -> tuple[np.ndarray, Any]:
    return np.tanh(_linear(weights, "actor.mu", _hidden_layers(weights, "actor.latent_pi", observations))), memory


def _sigmoid(values: np.ndarray) -> np.ndarray:
    return 0.5 + 0.5 * np.tanh(0.5 * values)


# (weights, observations, memory) -> (most likely actions, memory)
FORWARD: dict[str, Callable[[Weights, np.ndarray, Any], tuple[np.ndarray, Any]]] = {
    "ppo": _ppo,
    "recurrent-ppo": _recurrent_ppo,
    "sac": _sac,
}
