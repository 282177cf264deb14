"""Optional dependencies, and what to say when one is missing."""

from importlib.util import find_spec

_MODULES = {"rl": ("stable_baselines3", "sb3_contrib", "torch"), "play": ("pygame",), "cluster": ("distributed",)}


def installed(extra: str) -> bool:
    return all(find_spec(module) is not None for module in _MODULES[extra])


def require(extra: str, purpose: str) -> None:
    if not installed(extra):
        raise ImportError(
            f'{purpose} needs the extra "{extra}": in a clone of changepoint-gym, run pip install ".[{extra}]"'
        )
