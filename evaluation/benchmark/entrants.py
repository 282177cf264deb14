"""Who takes part in a run, and under which name."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from agents import Agent, make
from agents.base import duplicate
from agents.specs.building import as_agent, users_class
from cpenv import Task
from evaluation.tables import tasks


def named(agents: Any, task_of: tasks.Tasks) -> dict[str, Any]:
    """Each agent under its name in tables. A bad spec is refused here, before any work."""
    task = next(iter(task_of.values()))
    if isinstance(agents, Mapping):
        pairs = [(str(name), agent) for name, agent in agents.items()]
    else:
        listed = agents if isinstance(agents, Iterable) and not isinstance(agents, str) else [agents]
        pairs = [(agent.strip() if isinstance(agent, str) else _name(agent, task), agent) for agent in listed]
    names = [name for name, _ in pairs]
    if not names:
        raise ValueError("give at least one agent")
    if twice := [name for name in names if names.count(name) > 1]:
        raise ValueError(f"two agents are named {twice[0]}: list each once, or name them in a dict")
    for _, agent, _ in each(dict(pairs)):
        if isinstance(agent, str) and users_class(agent) is None:  # a user's code runs only in its own job
            for own_task in task_of.values():
                make(agent, own_task)
    return dict(pairs)


class Entrant(NamedTuple):
    name: str
    agent: Any
    training_seed: int | None


def each(entrants: Mapping[str, Any]) -> list[Entrant]:
    """Every agent, with its number if a list of them stands under its name."""
    found = []
    for name, agent in entrants.items():
        if not isinstance(agent, list | tuple):
            found.append(Entrant(name, agent, None))
        elif not agent:
            raise ValueError(f"the list of agents named {name} is empty")
        else:
            found += [Entrant(name, own, number) for number, own in enumerate(agent)]
    return found


def _name(agent: Any, task: Task) -> str:
    return agent.__name__ if isinstance(agent, type) else str(as_agent(agent, task))


def build(agent: Any, task: Task) -> Agent:
    """A fresh agent, so that no run sees what another left behind."""
    if isinstance(agent, str):
        return make(agent, task)
    return as_agent(agent(task) if isinstance(agent, type) else duplicate(agent), task)
