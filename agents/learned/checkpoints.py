"""A model in training as plain arrays, and back: its policy's weights, and the state of its optimisers."""

import torch
from stable_baselines3.common.base_class import BaseAlgorithm

from agents.learned.storage import Arrays


def policy_arrays(model: BaseAlgorithm) -> Arrays:
    return {name: tensor.numpy() for name, tensor in model.policy.state_dict().items()}


def optimizer_arrays(model: BaseAlgorithm) -> Arrays:
    """Under keys such as "optimizer0/3/exp_avg": the optimiser, its parameter, and what it keeps of that."""
    arrays = {}
    for prefix, optimizer in _optimizers(model).items():
        for parameter, moments in optimizer.state_dict()["state"].items():
            for name, tensor in moments.items():
                arrays[f"{prefix}/{parameter}/{name}"] = tensor.numpy()
    return arrays


def restore(model: BaseAlgorithm, checkpoint: Arrays) -> None:
    """Load what `policy_arrays` and `optimizer_arrays` gave."""
    weights = {name: torch.from_numpy(checkpoint[name]) for name in model.policy.state_dict()}
    model.policy.load_state_dict(weights)
    for prefix, optimizer in _optimizers(model).items():
        _restore_optimizer(optimizer, prefix, checkpoint)


def _restore_optimizer(optimizer: torch.optim.Optimizer, prefix: str, checkpoint: Arrays) -> None:
    state_dict = optimizer.state_dict()
    for key, array in checkpoint.items():
        if key.startswith(f"{prefix}/"):
            _, parameter, name = key.split("/")
            moments = state_dict["state"].setdefault(int(parameter), {})
            moments[name] = torch.from_numpy(array)
    optimizer.load_state_dict(state_dict)


def _optimizers(model: BaseAlgorithm) -> dict[str, torch.optim.Optimizer]:
    """By the prefix of their keys in a checkpoint."""
    policy = model.policy
    if hasattr(policy, "actor"):  # as SAC's has
        return {"optimizer0": policy.actor.optimizer, "optimizer1": policy.critic.optimizer}
    return {"optimizer0": policy.optimizer}
