"""Which of the public experiments can an agent play?"""

import itertools
from typing import NamedTuple

from agents import make
from agents.base import UnsuitableTask
from agents.specs.building import users_object
from cpenv import Screen, Task, TaskMix
from cpenv.tasks.presets import Experiment
from cpenv.utils.blame import users_line
from evaluation.benchmark.entrants import AgentsByName, Entrant, build, each, refuse_inputs
from evaluation.running.activity import Activity
from evaluation.running.failures import Failure
from evaluation.running.jobs import Runner

_CHECKING = Activity(stored_as="eligibility", shown_as="Checking the agents")


class Entry(NamedTuple):
    """An agent in an experiment, both by name."""

    agent: str
    experiment: str


class _Probe(NamedTuple):
    entrant: Entrant
    experiment: Experiment


def check_specs(agents: AgentsByName, experiments: list[Experiment]) -> None:
    """Refuse a spec that is wrong whatever the task. One that names a user's class is built only in its own job."""
    tasks = [task for experiment in experiments for task in experiment.task_of.values()]
    for entrant in each(agents):
        if users_object(entrant.agent) is None:
            _check_spec(entrant.agent, tasks)


def refusals(agents: AgentsByName, experiments: list[Experiment], runner: Runner) -> dict[Entry, str]:
    """Why an agent cannot play an experiment. An agent that is broken is not among these: its run will say so."""
    probes = [_Probe(entrant, experiment) for entrant, experiment in itertools.product(each(agents), experiments)]
    reasons = runner.for_probes().map(_refusal, probes, _CHECKING)
    reason_of = {}
    for probe, reason in zip(probes, reasons, strict=True):
        if reason and not isinstance(reason, Failure):
            reason_of[Entry(probe.entrant.name, probe.experiment.name)] = reason
    return reason_of


def _check_spec(spec: str, tasks: list[Task]) -> None:
    errors = []
    for task in tasks:
        try:
            agent = make(spec, task)
        except UnsuitableTask:
            continue
        except ValueError as error:  # a parameter may be in range on one screen, and not on another
            errors.append(error)
        else:
            refuse_inputs(agent)
            return
    if errors:
        raise errors[0]


def _refusal(probe: _Probe) -> str:
    """Empty if the agent can be built for each of the experiment's tasks, and then clicks on that task's screen."""
    for task in probe.experiment.task_of.values():
        try:
            agent = build(probe.entrant.agent, task)
        except (ValueError, NotImplementedError) as error:
            return (str(error) or f"it raised {type(error).__name__}") + users_line(error)
        held_task = getattr(agent, "task", None)
        if isinstance(held_task, Task | TaskMix) and _extent(held_task.screen) != _extent(task.screen):
            return f"it was made for {held_task.screen}, but this task has {task.screen}"
    return ""


def _extent(screen: Screen) -> tuple[float, float, bool]:
    return screen.low, screen.high, screen.circular
