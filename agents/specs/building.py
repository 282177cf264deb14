"""From a spec to an agent: a model, a learned policy, or a user's class."""

import re
from typing import Any

import gymnasium

from agents.base import Agent, UsersAgent, check_task, duplicate
from agents.engine.model import Model
from agents.engine.model_agent import ModelAgent
from agents.in_units import InUnits, rules_of
from agents.learned.agent import LearnedAgent
from agents.learned.pretrained import shipped_folder
from agents.specs import registry
from agents.specs.templates import USERS_NAME, is_inference, load, parse, parse_built_in
from cpenv import Task

_LEARNED = re.compile(r"""Learned\(\s*(?:path\s*=\s*)?(["']?)(.+?)\1\s*\)""")


def make(spec: str, task: Task | gymnasium.Env | gymnasium.vector.VectorEnv) -> Agent:
    """Build an agent from its name. `cpenv list` shows the names.

    Args:
        spec: "Inference+Selection", perhaps with "+Repeat"; a learned agent; or "my_module:MyAgent".
        task: What the agent believes. From an environment it takes the task, and also the units.

    >>> import cpenv
    >>> print(make("ParticleFilter(3)+NoisyMax", cpenv.snowball("HD")))
    ParticleFilter(n_particles=3)+NoisyMax(sigma=0.212)
    """
    if not isinstance(spec, str):
        raise TypeError(f"a spec is a string such as 'OptimalInference+Max', not {spec!r}")
    if isinstance(task, gymnasium.Env | gymnasium.vector.VectorEnv):
        rules = rules_of(task)
        agent = make(spec, rules.task)
        return InUnits(agent, rules.units) if rules.normalized else agent
    check_task(task)
    spec = spec.strip()
    if is_learned(spec):
        saved = _LEARNED.fullmatch(spec)
        return LearnedAgent(saved[2] if saved else shipped_folder(spec, task), name=spec, task=task)
    if (own := users_class(spec)) is not None:
        is_instance = hasattr(own, "act") and not isinstance(own, type)
        return as_agent(duplicate(own) if is_instance else own(task), task)
    return agent_of(parse(spec).model(task), task)


def agent_of(model: Model, task: Task) -> ModelAgent:
    return ModelAgent(task, model.inference, model.selector, model.repeat)


def as_agent(agent: object, task: Task) -> Agent:
    """The agent in task units, with the whole interface."""
    if isinstance(agent, InUnits):
        return agent.agent
    return agent if isinstance(agent, Agent) else UsersAgent(task, agent)


def is_learned(spec: str) -> bool:
    return spec in registry.SHIPPED or _LEARNED.fullmatch(spec) is not None


def is_model(spec: str) -> bool:
    return not is_learned(spec) and users_class(spec) is None


def is_spec(name: str) -> bool:
    """Whether an agent's name in a table is one that `make` could have given it. Nothing is imported to find out."""
    if is_learned(name) or users_module(name):
        return True
    try:
        parse_built_in(name)
    except ValueError:
        return False
    return True


def users_module(spec: str) -> str | None:
    """The module of a user's that the spec names, if any."""
    return match[1] if (match := USERS_NAME.match(spec.strip())) else None


def users_class(spec: str) -> Any:
    """The class, function or agent that a "module:name" spec names, or None for any other spec."""
    if not USERS_NAME.fullmatch(spec.strip()) or is_inference(own := load(spec.strip())):
        return None
    return own
