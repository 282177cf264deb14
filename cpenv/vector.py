"""The vector entry point that Gymnasium writes into saved specs, and so a path that never moves."""

from cpenv.envs.vector import ChangePointVectorEnv

__all__ = ["ChangePointVectorEnv"]
