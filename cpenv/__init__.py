"""Change-point tasks and their Gymnasium environments. Importing this registers the ids."""

from cpenv.envs.registration import register_environments
from cpenv.envs.wrappers import RelativeFrame, StimulusWindow, VectorRelativeFrame, VectorStimulusWindow
from cpenv.tasks.hazards import ConstantHazard, SigmoidHazard, TableHazard
from cpenv.tasks.jumps import BimodalJump, UniformJump
from cpenv.tasks.noise import GaussianNoise, TriangularNoise
from cpenv.tasks.presets import foucault2024, helicopter, snowball
from cpenv.tasks.reward import Reward
from cpenv.tasks.screen import Screen
from cpenv.tasks.signal import Signal
from cpenv.tasks.task import Task

__all__ = [
    "BimodalJump",
    "ConstantHazard",
    "GaussianNoise",
    "RelativeFrame",
    "Reward",
    "Screen",
    "SigmoidHazard",
    "Signal",
    "StimulusWindow",
    "TableHazard",
    "Task",
    "TriangularNoise",
    "UniformJump",
    "VectorRelativeFrame",
    "VectorStimulusWindow",
    "foucault2024",
    "helicopter",
    "snowball",
]

register_environments()
