"""The tuned training settings of each algorithm."""

from dataclasses import dataclass, replace
from typing import Any

from cpenv import Task
from cpenv.tasks.presets import snowball_condition


@dataclass(frozen=True)
class Recipe:
    """A click does not alter what comes next, so every recipe has gamma = 0.

    Fresh trials cost far less than gradient steps, so the on-policy recipes use each trial once.
    """

    algorithm: str
    steps: int
    window: int
    mirror: bool
    summaries: bool
    actor_layers: tuple[int, ...]
    critic_layers: tuple[int, ...]
    n_envs: int
    batch_size: int
    learning_rate: float  # falls linearly to 0
    origin: str = "stimulus"
    lstm_size: int = 0
    rollout_steps: int = 1
    log_std: tuple[float, float] = (-1.4, -2.4)  # on-policy exploration, from start to end
    entropy: float = 0.0  # SAC's exploration


RECIPES = {
    "ppo": Recipe(
        "ppo",
        steps=16_000_000,
        window=16,
        mirror=True,
        summaries=True,
        actor_layers=(128, 128, 128),
        critic_layers=(64, 64),
        n_envs=1024,
        batch_size=1024,
        learning_rate=2e-3,
        rollout_steps=16,
    ),
    # It sees one step between stimuli and must remember the rest. Mirroring would scramble that memory.
    "recurrent-ppo": Recipe(
        "recurrent-ppo",
        steps=8_000_000,
        window=2,
        mirror=False,
        summaries=False,
        actor_layers=(64, 64),
        critic_layers=(64,),
        n_envs=128,
        batch_size=800,
        learning_rate=3e-3,
        lstm_size=64,
        rollout_steps=25,
    ),
    "sac": Recipe(
        "sac",
        steps=2_000_000,
        window=14,
        mirror=True,
        summaries=True,
        actor_layers=(128, 128, 128),
        critic_layers=(128, 128, 128),
        n_envs=256,
        batch_size=512,
        learning_rate=2e-3,
        entropy=0.02,
    ),
}

# Under wide noise, a click relative to the stimulus must cancel that noise exactly, which a network does badly. So
# these click relative to a running average of about ten stimuli, and must themselves remember all beyond that.
_AVERAGED: dict[str, Any] = {"origin": "average", "window": 1, "rollout_steps": 50}
_STACKED: dict[str, Any] = {"steps": 7_000_000, "window": 64, "log_std": (-1.6, -2.7)}
_FOR_MEMORY: dict[tuple[str, str | None], dict[str, Any]] = {
    ("recurrent-ppo", "Slow"): _AVERAGED | {"steps": 9_000_000, "log_std": (-1.5, -2.5)},
    ("recurrent-ppo", "VerySlow"): _AVERAGED | {"steps": 9_000_000, "log_std": (-2.0, -3.1)},
    ("recurrent-ppo", "Clock"): _AVERAGED | {"steps": 9_000_000, "log_std": (-1.4, -2.4)},
    ("recurrent-ppo", "Mixed"): {"steps": 12_000_000, "rollout_steps": 50, "log_std": (-1.8, -2.8)},
    ("ppo", "Slow"): _STACKED,
    ("ppo", "VerySlow"): _STACKED | {"log_std": (-2.0, -3.1)},
    ("ppo", "Clock"): _STACKED,
    ("ppo", "Mixed"): _STACKED | {"window": 32, "log_std": (-1.8, -2.8)},
}


def recipe_for(algorithm: str, task: Task) -> Recipe:
    return replace(RECIPES[algorithm], **_FOR_MEMORY.get((algorithm, snowball_condition(task)), {}))
