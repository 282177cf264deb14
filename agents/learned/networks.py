"""The saved policies' forward passes, in NumPy. Arrays keep the names that Stable-Baselines3 gives them.

They run in float64: in float32 a batch and a single trial round differently, now and then to another pixel.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from agents.learned.recipes import FEEDBACK_PPO

Weights = dict[str, np.ndarray]


class LSTMState(NamedTuple):
    """Each has a row for each block, and a column for each unit."""

    hidden: np.ndarray
    cell: np.ndarray


# A forward pass maps the weights, the observations and any LSTM's state to the most likely actions and its next state.
_Output = tuple[np.ndarray, LSTMState | None]
Forward = Callable[[Weights, np.ndarray, LSTMState | None], _Output]


def prepared(weights: Weights) -> Weights:
    """In float64, and with the matrices transposed, to multiply a batch of rows."""
    return {name: np.ascontiguousarray(array.T, dtype=float) for name, array in weights.items()}


def _ppo(weights: Weights, observations: np.ndarray, state: LSTMState | None) -> _Output:
    return _ppo_head(weights, observations), None


def _recurrent_ppo(weights: Weights, observations: np.ndarray, state: LSTMState | None) -> _Output:
    state = _lstm(weights, observations, state)
    return _ppo_head(weights, state.hidden), state


def _sac(weights: Weights, observations: np.ndarray, state: LSTMState | None) -> _Output:
    features = _hidden_layers(weights, "actor.latent_pi", observations)
    unbounded_actions = _linear(weights, "actor.mu", features)
    return np.tanh(unbounded_actions), None


FORWARD: dict[str, Forward] = {"ppo": _ppo, "recurrent-ppo": _recurrent_ppo, "sac": _sac, FEEDBACK_PPO: _recurrent_ppo}


def _ppo_head(weights: Weights, inputs: np.ndarray) -> np.ndarray:
    features = _hidden_layers(weights, "mlp_extractor.policy_net", inputs)
    return _linear(weights, "action_net", features)


def _lstm(weights: Weights, inputs: np.ndarray, state: LSTMState | None) -> LSTMState:
    """One step of torch's LSTM, which starts from zeros."""
    input_weights = weights["lstm_actor.weight_ih_l0"]
    recurrent_weights = weights["lstm_actor.weight_hh_l0"]
    if state is None:
        shape = (len(inputs), len(recurrent_weights))
        state = LSTMState(hidden=np.zeros(shape), cell=np.zeros(shape))

    gates = inputs @ input_weights + state.hidden @ recurrent_weights
    gates += weights["lstm_actor.bias_ih_l0"] + weights["lstm_actor.bias_hh_l0"]
    input_gate, forget_gate, candidate, output_gate = np.split(gates, 4, axis=1)
    cell = _sigmoid(forget_gate) * state.cell + _sigmoid(input_gate) * np.tanh(candidate)
    hidden = _sigmoid(output_gate) * np.tanh(cell)
    return LSTMState(hidden, cell)


def _hidden_layers(weights: Weights, name: str, inputs: np.ndarray) -> np.ndarray:
    """Linear layers have the even numbers, and a ReLU follows each."""
    activations = inputs
    number = 0
    while f"{name}.{number}.weight" in weights:
        activations = np.maximum(_linear(weights, f"{name}.{number}", activations), 0)
        number += 2
    return activations


def _linear(weights: Weights, name: str, inputs: np.ndarray) -> np.ndarray:
    return inputs @ weights[f"{name}.weight"] + weights[f"{name}.bias"]


def _sigmoid(x: np.ndarray) -> np.ndarray:
    """In a form that cannot overflow."""
    return 0.5 + 0.5 * np.tanh(0.5 * x)
