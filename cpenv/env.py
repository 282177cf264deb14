"""The entry point that Gymnasium writes into saved specs, and so a path that never moves."""

from cpenv.envs.scalar import ChangePointEnv

__all__ = ["ChangePointEnv"]
