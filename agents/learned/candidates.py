"""The ways in which a user's wrappers might fit together, and those of them that could be the model's."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

from gymnasium.spaces import Space
from stable_baselines3.common.base_class import BaseAlgorithm

from agents.learned.normalization import Statistics
from agents.learned.wrapper_stack import Layout, SB3Stack
from agents.wrapped.recordings import Candidate, Probe, record_replay
from agents.wrapped.stack import Wrap
from agents.wrapped.stand_ins import EnvOptions

WRAPPERS_ADVICE = "Pass the functions that wrapped it as wrappers= and vec_wrappers=, and its task"

_Spaces = tuple[Space, Space]  # of observations and of actions


def possible_stacks(
    options: EnvOptions,
    statistics: Statistics,
    *,
    wrappers: Wrap | None,
    vec_wrappers: Wrap | None,
    normalized: bool | None,
) -> list[SB3Stack]:
    """Every combination of what is not known, with the preferred ones first."""
    # Wrappers that do without the time limit can play signals of any length.
    time_limits: list[int | None] = [None]
    if options.time_limit is not None:
        time_limits.append(options.time_limit)
    unit_choices = [False, True] if normalized is None else [normalized]
    # A function does not say which kind of environment it takes, so each kind is tried.
    layouts = list(Layout)
    if vec_wrappers is None:
        layouts.remove(Layout.VECTOR_THROUGHOUT)  # it would be the same as VECTOR

    stacks = []
    for time_limit, is_normalized, layout in product(time_limits, unit_choices, layouts):
        variant = replace(options, normalized=is_normalized, time_limit=time_limit)
        stacks.append(
            SB3Stack(
                options=variant, layout=layout, wrappers=wrappers, vec_wrappers=vec_wrappers, statistics=statistics
            )
        )
    return stacks


def candidates_among(stacks: list[SB3Stack], model: BaseAlgorithm, probe: Probe) -> Iterator[Candidate]:
    """Try each stack when the next candidate is asked for. If there is none at all, raise an error that says why."""
    model_spaces = (model.observation_space, model.action_space)
    stack_spaces: list[_Spaces] = []
    errors: list[Exception] = []
    n_candidates = 0
    for stack in stacks:
        try:
            envs = stack.replay(1).envs
            spaces = (envs.observation_space, envs.action_space)
            stack_spaces.append(spaces)
            if spaces != model_spaces:
                continue
            blind = record_replay(stack, probe)
        except Exception as error:  # the user's functions may reject this layout in any way
            errors.append(error)
            continue
        n_candidates += 1
        yield Candidate(stack, probe, blind)

    if n_candidates > 0:
        return
    if stack_spaces and model_spaces not in stack_spaces:
        message = f"this model's spaces, {model_spaces}, are not those of the replay, such as {stack_spaces[0]}. "
        message += WRAPPERS_ADVICE
        if model.get_env() is None:
            message += ". If they depend on a setting such as reward_every, load the model with env="
        raise ValueError(message)
    raise ValueError(_why_none_runs(model, errors))


def _why_none_runs(model: BaseAlgorithm, errors: list[Exception]) -> str:
    """A message with each distinct error, the latest first."""
    causes = [f"{type(error).__name__}: {error}" for error in reversed(errors)]
    distinct_causes = dict.fromkeys(causes)
    message = f"the wrappers cannot be replayed: {'; '.join(distinct_causes)}"
    if model.get_env() is None:
        message += ". If they read a setting of the training environment, such as its time limit, "
        message += "load the model with env="
    return message
