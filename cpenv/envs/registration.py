"""The environment ids. What one does for a seed is frozen: a change makes a new version."""

import gymnasium

_IDS = {
    "Snowball-HI-v0": {"task": "HI"},
    "Snowball-HD-v0": {"task": "HD"},
    "SnowballNormalized-HI-v0": {"task": "HI", "normalized": True},
    "SnowballNormalized-HD-v0": {"task": "HD", "normalized": True},
    "Helicopter-v0": {"task": "helicopter"},
    "Cannon-v0": {"task": "cannon"},
    "Bird-v0": {"task": "bird"},
    "Bernoulli-v0": {"task": "bernoulli"},
}


def register_environments() -> None:
    for name, arguments in _IDS.items():
        gymnasium.register(
            name,
            entry_point="cpenv.env:ChangePointEnv",
            vector_entry_point="cpenv.vector:ChangePointVectorEnv",
            kwargs=arguments,  # type: ignore[arg-type]
            # The environment checks its own input and call order, at less cost than these wrappers.
            order_enforce=False,
            disable_env_checker=True,
        )
