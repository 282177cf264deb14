"""Agents for change-point tasks: Bayesian models, heuristics and learned policies."""

from agents.base import Agent
from agents.batch import BatchAgent
from agents.engine.model_agent import ModelAgent
from agents.inference.heuristics import DeltaRule, Follow, MovingAverage, Random
from agents.inference.incorrect_q import IncorrectQ
from agents.inference.optimal import OptimalInference
from agents.inference.particle_filter import ParticleFilter
from agents.inference.reduced_bayes import ReducedBayes
from agents.inference.tau_max_prob import TauMaxProb
from agents.inference.tau_mean import TauMean
from agents.inference.tau_nodes import TauNodes
from agents.inference.tau_sample import TauSample
from agents.learned.sb3 import SB3Agent, to_sb3
from agents.selection.maximum import Max, NoisyMax
from agents.selection.rational_inattention import RationalInattention
from agents.selection.repeat import FixedRepeat, InattentiveRepeat
from agents.selection.sampling import KappaSampling, NoisySampling, Sampling
from agents.specs.building import make

__all__ = [
    "Agent",
    "BatchAgent",
    "DeltaRule",
    "FixedRepeat",
    "Follow",
    "InattentiveRepeat",
    "IncorrectQ",
    "KappaSampling",
    "Max",
    "ModelAgent",
    "MovingAverage",
    "NoisyMax",
    "NoisySampling",
    "OptimalInference",
    "ParticleFilter",
    "Random",
    "RationalInattention",
    "ReducedBayes",
    "SB3Agent",
    "Sampling",
    "TauMaxProb",
    "TauMean",
    "TauNodes",
    "TauSample",
    "make",
    "to_sb3",
]
