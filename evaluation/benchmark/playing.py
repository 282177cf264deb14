"""Get an agent's clicks, and check what is assumed of a user's: its units, and that it is deterministic."""

import warnings
from collections.abc import Callable

import numpy as np

from agents import Agent, ModelAgent
from agents.base import UsersAgent, respond_on_its_track
from agents.learned.agent import LearnedAgent
from agents.rewards import Referee
from cpenv import Task
from evaluation.benchmark.units import sign_of_other_units

_ROUNDING = 1e-3  # of a pixel: sums on a GPU may come out in another order
_NOTICEABLE = 0.1  # of a pixel
_N_ALONE = 50  # trials that are played again without the other signals


def respond(
    agent: Agent, name: str, stimuli: list[np.ndarray], seeds: list[int], task: Task, referee: Referee | None
) -> np.ndarray:
    """The agent's clicks on all blocks, end to end, put onto the screen as the environment would."""
    _check_declaration(agent, name)
    shown = [block.copy() for block in stimuli]  # an agent may rescale them in place
    clicks = np.concatenate(respond_on_its_track(agent, shown, seeds, referee)).astype(float)
    n_stimuli = sum(len(block) for block in stimuli)
    if clicks.shape != (n_stimuli,) or np.isnan(task.screen.onto(clicks)).any():
        raise ValueError(f"{agent} must give one click, not NaN, for each stimulus")
    if type(agent) not in (ModelAgent, LearnedAgent):  # these leave the units to our own code
        _check_units(name, clicks, np.concatenate(stimuli), task)
    return task.screen.onto(clicks)


def respond_as_subjects(
    agent: Agent,
    name: str,
    stimuli: list[np.ndarray],
    seeds_of: Callable[[int], list[int]],
    n_subjects: int,
    referee: Referee,
) -> np.ndarray:
    """A row of clicks for each subject, or one for them all if the agent is deterministic.

    `seeds_of` gives a subject's seed for each block.
    """
    task = referee.task

    def play(subjects: range) -> np.ndarray:
        blocks = []
        seeds = []
        for subject in subjects:
            blocks += stimuli
            seeds += seeds_of(subject)
        for_all_subjects = Referee(task, list(referee.states) * len(subjects))
        return respond(agent, name, blocks, seeds, task, for_all_subjects).reshape(len(subjects), -1)

    if agent.stochastic:
        return play(range(n_subjects))
    first = play(range(1))
    if _is_ours(agent):
        return first

    # All of it is played again, since a short probe would miss a rare random click.
    second = play(range(1, 2))
    largest_change = np.abs(task.screen.difference(second, first)).max()
    if largest_change <= _ROUNDING * task.screen.pixel_size:
        if len(stimuli) > 1:
            _check_alone(agent, name, stimuli[0], first[0], referee)
        return first

    warnings.warn(
        f"{name} is taken as deterministic, but gave other clicks for the same stimuli, so it is played for each "
        f"subject, and the seed may not fix its results. {_advice(agent)}",
        stacklevel=2,
    )
    if n_subjects == 1:
        return first
    rows = [first, second]
    if n_subjects > 2:
        rows.append(play(range(2, n_subjects)))
    return np.concatenate(rows)


def _check_alone(agent: Agent, name: str, stimuli: np.ndarray, clicks_in_company: np.ndarray, referee: Referee) -> None:
    """Play the start of the first signal by itself. A batch of another size rounds otherwise, so a few may differ."""
    task = referee.task
    start = stimuli[:_N_ALONE].copy()
    (clicks,) = respond_on_its_track(agent, [start], [0], Referee(task, [referee.states[0][:_N_ALONE]]))
    clicks_alone = task.screen.onto(clicks)
    distances = np.abs(task.screen.difference(clicks_alone, clicks_in_company[: len(start)]))
    if np.median(distances) > _NOTICEABLE * task.screen.pixel_size:
        warnings.warn(
            f"the clicks of {name} on one signal depend on the others that it plays, or on later trials, so its scores "
            "depend on how many there are. Look for a mean over the batch, as in BatchNorm without eval()",
            stacklevel=2,
        )


def _check_declaration(agent: Agent, name: str) -> None:
    """An agent that has a `feedback` of its own, and says nothing of `sees_reward`, was probably meant to be told."""
    if agent.sees_reward:
        return
    users_object = agent.agent if isinstance(agent, UsersAgent) else agent
    has_method = _is_written_by_user(users_object, "feedback") and callable(users_object.feedback)
    if has_method and not _is_written_by_user(users_object, "sees_reward"):
        warnings.warn(
            f"{name} has a method feedback, which is never called, since it does not declare sees_reward = True. If "
            "that is as it should be, declare sees_reward = False",
            stacklevel=2,
        )


def _is_written_by_user(agent: object, attribute: str) -> bool:
    """Whether the agent has it from itself or a class of the user's, and not only from ours."""
    users_classes = [cls for cls in type(agent).__mro__ if cls.__module__.partition(".")[0] != "agents"]
    return any(attribute in getattr(owner, "__dict__", {}) for owner in (agent, *users_classes))


def _is_ours(agent: Agent) -> bool:
    """Whether none of a user's code has a say in its clicks."""
    if type(agent) is ModelAgent:
        return agent.model.is_built_in
    return type(agent) is LearnedAgent


def _advice(agent: Agent) -> str:
    """What to do about an agent that is random without saying so."""
    if isinstance(agent, ModelAgent):
        return "Leave random noise to a selector such as NoisyMax, and keep no state outside the model"
    return (
        "If it is meant to be random, set stochastic = True and draw from the seed that it is given, which for a "
        "BatchAgent is self.rng. If not, look for dropout, or a memory that outlasts a block"
    )


def _check_units(name: str, clicks: np.ndarray, stimuli: np.ndarray, task: Task) -> None:
    sign = sign_of_other_units(clicks, stimuli, task)
    if sign:
        warnings.warn(
            f"the clicks of {name} {sign}. They are scored in the task's units, from {task.screen.low:g} to "
            f"{task.screen.high:g}: rescale them if they are in other units",
            stacklevel=2,
        )
