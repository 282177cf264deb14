"""The environment ids. What one does for a seed is frozen: a change makes a new version."""

from typing import Any

import gymnasium

from cpenv.tasks.mix import EPISODE_TRIALS
from cpenv.tasks.presets import MEMORY_CONDITIONS

_IDS: dict[str, dict[str, Any]] = {
    "Snowball-HI-v0": {"task": "HI"},
    "Snowball-HD-v0": {"task": "HD"},
    "SnowballNormalized-HI-v0": {"task": "HI", "normalized": True},
    "SnowballNormalized-HD-v0": {"task": "HD", "normalized": True},
    "Helicopter-v0": {"task": "helicopter"},
    "Cannon-v0": {"task": "cannon"},
    "Bird-v0": {"task": "bird"},
    "Bernoulli-v0": {"task": "bernoulli"},
}
for _name in MEMORY_CONDITIONS:
    _IDS[f"Snowball-{_name}-v0"] = {"task": _name} | ({"n_trials": EPISODE_TRIALS} if _name == "Mixed" else {})
    _IDS[f"SnowballNormalized-{_name}-v0"] = _IDS[f"Snowball-{_name}-v0"] | {"normalized": True}


def register_environments() -> None:
    for name, arguments in _IDS.items():
        gymnasium.register(
            name,
            entry_point="cpenv.env:ChangePointEnv",
            vector_entry_point="cpenv.vector:ChangePointVectorEnv",
            kwargs=arguments,
            # The environment checks its own input and call order, at less cost than these wrappers.
            order_enforce=False,
            disable_env_checker=True,
        )
