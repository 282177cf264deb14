"""Which agents the commands run when given none."""

from collections.abc import Iterable

from agents.specs import registry
from agents.specs.templates import parse
from cpenv import TaskMix
from cpenv.tasks.presets import MEMORY_CONDITIONS, snowball_condition
from evaluation.measures import human
from evaluation.tables.tasks import Tasks

PAPER_SELECTORS = ("Max", "Sampling", "NoisyMax", "NoisySampling", "KappaSampling")
BEST_FITS = ("ParticleFilter+NoisyMax", "ParticleFilter+NoisySampling", "TauSample+NoisyMax")
TELLING = (*(f"{inference}+Max" for inference in registry.BAYESIAN), "OptimalInference+Sampling", *BEST_FITS)
ALL_PAIRS = tuple(f"{inference}+{selector}" for inference in registry.BAYESIAN for selector in PAPER_SELECTORS)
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
    return {
        name: task
        for name, task in task_of.items()
        if isinstance(task, TaskMix) or snowball_condition(task) in MEMORY_CONDITIONS
    }


def candidates(task_of: Tasks) -> list[str]:
    """The models among which an agent's nearest is sought."""
    if memory_tasks(task_of):
        return suitable(ON_MEMORY_TASKS, task_of)
    return suitable([*TELLING, *(ASSUMING if human.conditions_among(task_of) else ())], task_of)


def to_benchmark(task_of: Tasks, every_pair: bool) -> list[str]:
    if memory_tasks(task_of) == task_of and not every_pair:
        trained = all(snowball_condition(task) for task in task_of.values())
        return [*candidates(task_of), *(("PPO", "RecurrentPPO") if trained else ())]
    shipped = human.conditions_among(task_of) == list(task_of)
    models = suitable([*(ALL_PAIRS if every_pair else TELLING), *registry.HEURISTICS], task_of)
    return [*models, *(registry.SHIPPED if shipped else ())]


def suitable(models: Iterable[str], task_of: Tasks) -> list[str]:
    """Those that make sense for every task."""
    return [
        spec for spec in models if not any(parse(spec).model(task).inference.refusal(task) for task in task_of.values())
    ]
