"""Who takes part in a run, and under which name."""

from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any, NamedTuple, TypeAlias

from agents import Agent, ModelAgent, make
from agents.engine.model import without_inputs
from agents.specs.building import as_agent, is_maker, users_agent, users_object
from cpenv import Task
from evaluation.tables.tasks import Tasks

AgentLike: TypeAlias = Any  # a spec, any object with `reset` and `act`, or a class or function that gives one
AgentsByName: TypeAlias = dict[str, AgentLike]  # a list under one name holds its training seeds


class Entrant(NamedTuple):
    name: str
    agent: AgentLike
    training_seed: int | None  # its number, if a list of agents stands under the name

    @property
    def is_first(self) -> bool:
        """Whether it is the first agent under its name, or the only one."""
        return self.training_seed in (None, 0)


def named(
    agents: Iterable[AgentLike] | Mapping[str, AgentLike] | AgentLike, task_of: Tasks, *, on_trials: bool = False
) -> AgentsByName:
    """Each agent under its name in tables. A bad spec is refused here, before any work.

    So is a model that reads further columns, unless the agents are to play `on_trials` of a table.
    """
    if isinstance(agents, Mapping):
        listed = list(agents.values())
        names = [str(name) for name in agents]
    else:
        is_one_agent = isinstance(agents, str) or not isinstance(agents, Iterable)
        listed = [agents] if is_one_agent else list(agents)
        first_task = next(iter(task_of.values()))
        names = [_default_name(agent, first_task) for agent in listed]
    _check_names(names)
    by_name = dict(zip(names, listed, strict=True))
    _check_specs(by_name, task_of, on_trials)
    return by_name


def each(agents: Mapping[str, AgentLike]) -> list[Entrant]:
    """Every agent, with its number if a list of them stands under its name."""
    entrants = []
    for name, agent in agents.items():
        if not isinstance(agent, list | tuple):
            entrants.append(Entrant(name, agent, training_seed=None))
        elif not agent:
            raise ValueError(f"the list of agents named {name} is empty")
        else:
            entrants += [Entrant(name, member, training_seed=number) for number, member in enumerate(agent)]
    return entrants


def build(agent: AgentLike, task: Task) -> Agent:
    """A fresh agent, so that no run sees what another left behind."""
    if isinstance(agent, str):
        return make(agent, task)
    return users_agent(agent, task)


def input_names(agent: AgentLike) -> tuple[str, ...]:
    """The further columns that an agent reads. Only a user's learner has any."""
    return agent.model.inference.input_names() if isinstance(agent, ModelAgent) else ()


def refuse_inputs(agent: Agent) -> None:
    """Where there are only a task's stimuli."""
    if isinstance(agent, ModelAgent) and input_names(agent):
        raise without_inputs(agent.model.inference)


def free_name(spec: str, every_agent: AgentsByName) -> str:
    """A name for one of our models, under which no other agent's results stand."""
    name = spec
    while name in every_agent and every_agent[name] != spec:
        name += " (built in)"
    return name


def _default_name(agent: AgentLike, task: Task) -> str:
    if isinstance(agent, str):
        return agent.strip()
    if is_maker(agent):
        named_object = agent.func if isinstance(agent, partial) else agent
        return getattr(named_object, "__name__", type(named_object).__name__)
    return str(as_agent(agent, task))


def _check_names(names: list[str]) -> None:
    if not names:
        raise ValueError("give at least one agent")
    for name in names:
        if names.count(name) > 1:
            raise ValueError(f"two agents are named {name}: list each once, or name them in a dict")


def _check_specs(agents: AgentsByName, task_of: Tasks, on_trials: bool) -> None:
    """Build each spec for each task, except one that names a user's class: that runs only in its own job."""
    for entrant in each(agents):
        if isinstance(entrant.agent, str) and users_object(entrant.agent) is None:
            for task in task_of.values():
                agent = make(entrant.agent, task)
                if not on_trials:
                    refuse_inputs(agent)
