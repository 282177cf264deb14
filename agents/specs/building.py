"""From a spec to an agent: a model, a learned policy, or a user's class."""

import re
from typing import Any

import gymnasium

from agents.base import Agent, UsersAgent, check_task, duplicate
from agents.engine.model import Model
from agents.engine.model_agent import ModelAgent
from agents.in_units import InUnits, refuse_summed_rewards, rules_of
from agents.learned.agent import LearnedAgent
from agents.learned.pretrained import shipped_folder
from agents.specs import human_like, registry
from agents.specs.importing import USERS_NAME, is_inference, load
from agents.specs.templates import parse, parse_built_in
from cpenv import Task

# Learned(folder) or Learned(path=folder), where the folder may be in quotes.
_SAVED_AGENT = re.compile(r"""Learned\(\s*(?:path\s*=\s*)?(?P<quote>["']?)(?P<folder>.+?)(?P=quote)\s*\)""")


def make(spec: str, task: Task | gymnasium.Env | gymnasium.vector.VectorEnv) -> Agent:
    """Build an agent from its name. `cpenv list` shows the names.

    Args:
        spec: A model, as "Inference+Selector" or "Inference+Selector+Repeat". The selector defaults to `Max`, and
            parameters that are left out to the paper's best fits or the class's defaults. Or a shipped policy: "PPO",
            "RecurrentPPO", "SAC" or "FeedbackPPO". Or "HumanLike", the model that we fitted to people. Or
            "Learned(folder)", for a folder that `cpenv train` wrote. Or "my_module:name", which imports that module,
            for an agent, a class or function that takes the task and gives one, or a `Learner`.
        task: What the agent believes: a `Task` or a `TaskMix`. From an environment it takes the task, and also the
            units.

    Returns:
        A new agent, which for a model is a `ModelAgent`. For a normalised environment it is wrapped, so that it sees
        and clicks in [-1, 1].

    Raises:
        ValueError: If the spec cannot be read or loaded, a parameter is out of range, the agent does not suit the task,
            or a wrapper of the environment changes its observations or actions. Also if the agent sees its reward,
            and the environment sums rewards by `reward_every`.
        TypeError: If `spec` is no string, `task` is neither a task nor one of cpenv's environments, or "my_module:name"
            gives no agent.

    >>> import cpenv
    >>> print(make("ParticleFilter(3)+NoisyMax", cpenv.snowball("HD")))
    ParticleFilter(n_particles=3)+NoisyMax(sigma=0.212)
    """
    if not isinstance(spec, str):
        raise TypeError(f"a spec is a string such as 'OptimalInference+Max', not {spec!r}")
    if isinstance(task, gymnasium.Env | gymnasium.vector.VectorEnv):
        rules = rules_of(task)
        agent = make(spec, rules.task)
        refuse_summed_rewards(agent, rules)
        return InUnits(agent, rules.units) if rules.normalized else agent
    check_task(task)
    spec = spec.strip()
    if spec == human_like.NAME:
        spec = human_like.fitted_spec(task)
    if is_learned(spec):
        return _learned_agent(spec, task)
    agent_or_maker = users_object(spec)
    if agent_or_maker is not None:
        return users_agent(agent_or_maker, task)
    model = parse(spec).model(task)
    return agent_of(model, task)


def _learned_agent(spec: str, task: Task) -> LearnedAgent:
    saved = _SAVED_AGENT.fullmatch(spec)
    folder = saved["folder"] if saved else shipped_folder(spec, task)
    return LearnedAgent(folder, name=spec, task=task)


def users_agent(agent_or_maker: Any, task: Task) -> Agent:
    """A copy of a user's agent, or a new one from their class or function."""
    agent = agent_or_maker(task) if is_maker(agent_or_maker) else duplicate(agent_or_maker)
    return as_agent(agent, task)


def is_maker(agent_or_maker: Any) -> bool:
    """Whether it is a class or a function that takes the task, and not an agent itself."""
    if isinstance(agent_or_maker, type):
        return True
    return callable(agent_or_maker) and not hasattr(agent_or_maker, "act")


def agent_of(model: Model, task: Task) -> ModelAgent:
    return ModelAgent(task, model.inference, model.selector, model.repeat)


def as_agent(agent: object, task: Task) -> Agent:
    """The agent in task units, with the whole interface."""
    if isinstance(agent, InUnits):
        return agent.agent
    if isinstance(agent, Agent):
        return agent
    return UsersAgent(task, agent)


def is_learned(spec: str) -> bool:
    """Whether it names a shipped policy or a saved one."""
    return spec in registry.SHIPPED or _SAVED_AGENT.fullmatch(spec) is not None


def is_model(spec: str) -> bool:
    """Whether it is for `parse` to read. A user's module may be imported to find out."""
    return is_made_of_parts(spec) and spec != human_like.NAME


def is_made_of_parts(spec: str) -> bool:
    """Whether `make` gives a `ModelAgent` for it, as for a model or `HumanLike`. A user's module may be imported."""
    return not is_learned(spec) and users_object(spec) is None


def is_spec(name: str) -> bool:
    """Whether an agent's name in a table is one that `make` could have given it. Nothing is imported to find out."""
    if name == human_like.NAME or is_learned(name) or users_module(name) is not None:
        return True
    try:
        parse_built_in(name)
    except ValueError:
        return False
    return True


def users_module(spec: str) -> str | None:
    """The module of a user's that the spec names, if any."""
    users_name = USERS_NAME.match(spec.strip())
    return users_name["module"] if users_name else None


def users_object(spec: str) -> Any:
    """The class, function or agent that a "module:name" spec names. None for a user's model, or any other spec."""
    name = spec.strip()
    if not USERS_NAME.fullmatch(name):
        return None
    loaded = load(name)
    return None if is_inference(loaded) else loaded
