"""Which agents the commands run when given none."""

from collections.abc import Iterable
from itertools import product

from agents.rewards import Track
from agents.specs import human_like, registry
from agents.specs.templates import parse
from cpenv import Task, TaskMix
from cpenv.tasks.presets import MEMORY_CONDITIONS, people_tasks, snowball_condition
from evaluation.measures import human
from evaluation.tables.tasks import Tasks

PAPER_SELECTORS = ("Max", "Sampling", "NoisyMax", "NoisySampling", "KappaSampling")
BEST_FITS = ("ParticleFilter+NoisyMax", "ParticleFilter+NoisySampling", "TauSample+NoisyMax")
_MAXIMISING = tuple(f"{inference}+Max" for inference in registry.BAYESIAN)
TELLING = (*_MAXIMISING, "OptimalInference+Sampling", *BEST_FITS)
ALL_PAIRS = tuple(f"{inference}+{selector}" for inference, selector in product(registry.BAYESIAN, PAPER_SELECTORS))
# The optimal agent as it would be if it took every signal for HI, or for HD.
ASSUMING = ("IncorrectQ(slope=0, mean_interval=10)+Max", "IncorrectQ(slope=1, mean_interval=10.68)+Max")

ON_MEMORY_TASKS = (
    "OptimalInference+Max",
    "LastStimuli(4)+Max",
    "ReducedBayes",
    "DeltaRule(0.1)",
    "MovingAverage(16)",
    "Follow",
)
_TUNED_BASELINES = ("Cusum", "TunedAverage")
_SEEING_REWARD = ("FeedbackFilter+Max", "FeedbackFilter+Sampling", "WinStay")
_TRAINED_ON_THE_PAPERS_TASKS = ("PPO", "RecurrentPPO", "SAC")
_TRAINED_ON_MEMORY_TASKS = ("PPO", "RecurrentPPO")
_TRAINED_ON_PEOPLES_TASKS = ("RecurrentPPO",)

TO_FIT = (
    "OptimalInference+NoisyMax",
    "OptimalInference+NoisySampling",
    "OptimalInference+NoisyMax+FixedRepeat",
    "IncorrectQ+NoisyMax",
    "ParticleFilter+NoisyMax",
    "ReducedBayes+NoisyMax",
    "ReducedBayes+NoisyMax+FixedRepeat",
    "DeltaRule+NoisyMax",
    "DeltaRule+NoisyMax+FixedRepeat",
)
# Each learner with one response model, so that only the learners differ.
CONTEST = tuple(f"{name}+AnchoredMax+SmallStepRepeat" for name in ("DeltaRule", "ReducedBayes", *registry.LEARNERS))
TO_RECOVER = (
    "OptimalInference+NoisyMax",
    "OptimalInference+NoisySampling",
    "TauSample+NoisyMax",
    "ParticleFilter+NoisyMax",
)


def memory_tasks(task_of: Tasks) -> Tasks:
    """The conditions that test memory: the mixes, and the snowball's harder ones."""
    return {
        name: task
        for name, task in task_of.items()
        if isinstance(task, TaskMix) or snowball_condition(task) in MEMORY_CONDITIONS
    }


def candidates(task_of: Tasks, track: Track) -> list[str]:
    """The models among which an agent's nearest is sought."""
    if track.sees_reward:
        return suitable(_SEEING_REWARD, task_of)
    if memory_tasks(task_of):
        return suitable(ON_MEMORY_TASKS, task_of)
    if human.conditions_among(task_of):
        return suitable([*TELLING, *ASSUMING], task_of)
    return suitable(TELLING, task_of)


def to_benchmark(task_of: Tasks, every_pair: bool) -> list[str]:
    """The models that suit these tasks, and the shipped policies if they were trained on all of them."""
    only_memory_tasks = memory_tasks(task_of) == task_of
    if only_memory_tasks and not every_pair:
        specs = suitable([*ON_MEMORY_TASKS, *_TUNED_BASELINES], task_of)
        if all(snowball_condition(task) for task in task_of.values()):
            specs += _TRAINED_ON_MEMORY_TASKS
        return specs

    bayesian = ALL_PAIRS if every_pair else TELLING
    specs = suitable([*bayesian, *registry.HEURISTICS], task_of)
    only_the_papers_tasks = human.conditions_among(task_of) == list(task_of)
    if only_the_papers_tasks:
        specs += _TRAINED_ON_THE_PAPERS_TASKS
    return specs


def against_people(every_pair: bool) -> list[str]:
    """The agents that suit the public experiments."""
    return [*to_benchmark(people_tasks(), every_pair), *_TRAINED_ON_PEOPLES_TASKS, human_like.NAME]


def suitable(models: Iterable[str], task_of: Tasks) -> list[str]:
    """Those that make sense for every task."""
    return [spec for spec in models if all(_suits(spec, task) for task in task_of.values())]


def _suits(spec: str, task: Task) -> bool:
    return not parse(spec).inference.build(values={}).refusal(task)
