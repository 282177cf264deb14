"""The names that a spec may use. A new model needs its file and one line here."""

from agents.inference.cusum import Cusum, TunedAverage
from agents.inference.delta_mixture import DeltaMixture
from agents.inference.feedback_filter import FeedbackFilter
from agents.inference.hazard_learner import HazardLearner
from agents.inference.heuristics import DeltaRule, Follow, MovingAverage, Random
from agents.inference.hgf import HGF
from agents.inference.incorrect_q import IncorrectQ
from agents.inference.kalman import Kalman
from agents.inference.last_stimuli import LastStimuli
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
from agents.learned import pretrained
from agents.parameters import Part
from agents.selection.growing_noise import AnchoredMax, GrowingNoiseMax
from agents.selection.maximum import Max, NoisyMax
from agents.selection.rational_inattention import RationalInattention
from agents.selection.repeat import FixedRepeat, InattentiveRepeat, SmallStepRepeat
from agents.selection.sampling import KappaSampling, NoisySampling, Sampling


def _by_name(*parts: type[Part]) -> dict[str, type[Part]]:
    return {part.__name__: part for part in parts}


BAYESIAN = _by_name(OptimalInference, IncorrectQ, TauMean, TauNodes, TauMaxProb, TauSample, ParticleFilter)
CEILINGS = _by_name(HazardLearner, LastStimuli)
HEURISTICS = _by_name(Follow, DeltaRule, MovingAverage, Random, ReducedBayes)
LEARNERS = _by_name(RelativeUncertainty, HGF, Kalman, VolatileKalman, DeltaMixture)
TUNED = _by_name(Cusum, TunedAverage)
SEEING_REWARD = _by_name(FeedbackFilter, ToldState, WinStay)
MODELS = (BAYESIAN, CEILINGS, HEURISTICS, LEARNERS, TUNED, SEEING_REWARD)
SELECTORS = _by_name(
    Max, Sampling, NoisyMax, NoisySampling, KappaSampling, RationalInattention, GrowingNoiseMax, AnchoredMax
)
REPEATS = _by_name(FixedRepeat, InattentiveRepeat, SmallStepRepeat)
SHIPPED = pretrained.ALGORITHM_BY_NAME

# The paper's best fits, where they differ from the classes' defaults. A pair is an inference and a selector.
# Motor noise is in pixels, and that of a pair wins over that of its selector.
BEST_PARTICLES = {("ParticleFilter", "NoisySampling"): 14}
BEST_NOISE_BY_PAIR = {("TauSample", "NoisyMax"): 0.45}
BEST_NOISE_BY_SELECTOR = {"NoisyMax": 0.77, "NoisySampling": 0.70, "GrowingNoiseMax": 1.0, "AnchoredMax": 1.0}


def inferences() -> dict[str, type[Part]]:
    """Every class that may begin a spec, by name."""
    by_name: dict[str, type[Part]] = {}
    for group in MODELS:
        by_name.update(group)
    return by_name
