"""Agents for change-point tasks: Bayesian models, heuristics and learned policies."""

from agents.base import Agent
from agents.batch import BatchAgent
from agents.engine.model_agent import ModelAgent
from agents.inference.cusum import Cusum
from agents.inference.delta_mixture import DeltaMixture
from agents.inference.feedback_filter import FeedbackFilter
from agents.inference.hazard_learner import HazardLearner
from agents.inference.heuristics import DeltaRule, Follow, MovingAverage, Random
from agents.inference.hgf import HGF
from agents.inference.incorrect_q import IncorrectQ
from agents.inference.kalman import Kalman
from agents.inference.last_stimuli import LastStimuli
from agents.inference.learner import Learner
from agents.inference.optimal import OptimalInference
from agents.inference.particle_filter import ParticleFilter
from agents.inference.reduced_bayes import ReducedBayes
from agents.inference.relative_uncertainty import RelativeUncertainty
from agents.inference.tau_max_prob import TauMaxProb
from agents.inference.tau_mean import TauMean
from agents.inference.tau_nodes import TauNodes
from agents.inference.tau_sample import TauSample
from agents.inference.told_state import ToldState
from agents.inference.volatile_kalman import VolatileKalman
from agents.inference.win_stay import WinStay
from agents.learned.sb3 import SB3Agent, to_sb3
from agents.parameters import Real, parameter
from agents.selection.growing_noise import AnchoredMax, GrowingNoiseMax
from agents.selection.maximum import Max, NoisyMax
from agents.selection.rational_inattention import RationalInattention
from agents.selection.repeat import FixedRepeat, InattentiveRepeat, SmallStepRepeat
from agents.selection.sampling import KappaSampling, NoisySampling, Sampling
from agents.specs.building import make
from agents.wrapped.policy import PolicyAgent

__all__ = [
    "HGF",
    "Agent",
    "AnchoredMax",
    "BatchAgent",
    "Cusum",
    "DeltaMixture",
    "DeltaRule",
    "FeedbackFilter",
    "FixedRepeat",
    "Follow",
    "GrowingNoiseMax",
    "HazardLearner",
    "InattentiveRepeat",
    "IncorrectQ",
    "Kalman",
    "KappaSampling",
    "LastStimuli",
    "Learner",
    "Max",
    "ModelAgent",
    "MovingAverage",
    "NoisyMax",
    "NoisySampling",
    "OptimalInference",
    "ParticleFilter",
    "PolicyAgent",
    "Random",
    "RationalInattention",
    "Real",
    "ReducedBayes",
    "RelativeUncertainty",
    "SB3Agent",
    "Sampling",
    "SmallStepRepeat",
    "TauMaxProb",
    "TauMean",
    "TauNodes",
    "TauSample",
    "ToldState",
    "VolatileKalman",
    "WinStay",
    "make",
    "parameter",
    "to_sb3",
]
