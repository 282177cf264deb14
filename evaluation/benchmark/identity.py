"""Are these the agents with which a stopped run began?"""

import hashlib
import itertools

import numpy as np

from agents.base import respond_on_its_track
from agents.specs import registry
from agents.specs.building import is_made_of_parts, users_module
from cpenv import Screen
from evaluation.benchmark.design import Design, Run
from evaluation.benchmark.entrants import build
from evaluation.running.activity import Activity
from evaluation.running.jobs import Runner
from evaluation.running.sources import code_digest
from evaluation.tables.tasks import Tasks

_CHECKING = Activity(stored_as="probe", shown_as="Checking the agents")
_PROBE = Design(n_signals=1, n_subjects=1, n_trials=100)


def agents_digest(specs: list[str], task_of: Tasks, runner: Runner) -> str:
    """A digest of the source, and of how each agent from outside the package plays a short signal on each screen.

    The second notices what the first cannot, such as a file of weights that was trained further.
    """
    modules = [users_module(spec) for spec in specs]
    source = code_digest([module for module in modules if module])

    probes = [
        Run(name=spec, agent=spec, condition=condition, task=task, design=_PROBE, blocks=range(1))
        for spec, (condition, task) in itertools.product(specs, _first_on_each_screen(task_of).items())
        if _is_from_outside(spec)
    ]
    clicks = list(runner.for_probes().map(_raw_clicks, probes, _CHECKING)) if probes else []
    return hashlib.sha256(repr((source, clicks)).encode()).hexdigest()


def _first_on_each_screen(task_of: Tasks) -> Tasks:
    condition_of: dict[Screen, str] = {}
    for condition, task in task_of.items():
        condition_of.setdefault(task.screen, condition)
    return {condition: task_of[condition] for condition in condition_of.values()}


def _is_from_outside(spec: str) -> bool:
    """Whether the spec names a user's code, or weights that are not shipped."""
    if spec in registry.SHIPPED:
        return False
    return users_module(spec) is not None or not is_made_of_parts(spec)


def _raw_clicks(run: Run) -> list[float]:
    """As the agent gives them. Whatever is amiss with them is told by the run itself, under the agent's name."""
    signal = run.signals()
    stimuli = signal.stimulus.astype(np.float32)
    agent = build(run.agent, run.task)
    (clicks,) = respond_on_its_track(agent, [stimuli], run.seeds_of(subject=0), signal.referee())
    return np.asarray(clicks).tolist()
