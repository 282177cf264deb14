"""Find how a user's wrappers fit together, and refuse a model whose replay would not be true to its training.

A candidate's blind replay is compared with two kinds of real environment:

- the model's *training environment*, if it still has one, which shows whether these are the wrappers of its training;
- a *rehearsal*, the same wrappers around a scripted environment, which shows whether they use what a replay lacks.
"""

import warnings
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple, NoReturn

from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.vec_env import VecNormalize

from agents.learned.candidates import WRAPPERS_ADVICE, candidates_among, possible_stacks
from agents.learned.normalization import Statistics, refuse_lost_statistics, statistics_for
from agents.learned.sb3_envs import SB3Envs, takes_masks
from agents.learned.training_env import borrowed_env, open_training_env, options_of
from agents.wrapped.checks import Accepted, accept, probe_length, rehearse, what_it_is_given
from agents.wrapped.forcing import Comparison, Mismatch
from agents.wrapped.recordings import MIN_TRIALS, Candidate, Probe
from agents.wrapped.stack import Wrap
from agents.wrapped.stand_ins import EnvOptions
from cpenv import Task

_SHORT_EPISODES_IN_TRAINING_ENV = 12  # few, since each resets all its sub-environments


class _Rejection(NamedTuple):
    """A candidate, and how it differs from the training environment."""

    candidate: Candidate
    mismatch: Mismatch


def matching_stack(
    model: BaseAlgorithm,
    task: Task,
    *,
    wrappers: Wrap | None,
    vec_wrappers: Wrap | None,
    normalization: VecNormalize | None,
    normalized: bool | None,
    sees_reward: bool,
) -> Accepted:
    """The stack that replays signals as the model saw them in training. The arguments are those of `SB3Agent`."""
    training_env = open_training_env(model)
    statistics = statistics_for(model, normalization)
    options = EnvOptions(task) if training_env is None else options_of(training_env, task)
    stacks = possible_stacks(options, statistics, wrappers=wrappers, vec_wrappers=vec_wrappers, normalized=normalized)
    probe = Probe.drawn(model.action_space, task, probe_length(stacks[0]), sees_reward)
    probe = replace(probe, recurrent=hasattr(model.policy, "lstm_actor"), masked=takes_masks(model.policy))

    with warnings.catch_warnings(action="ignore"):  # wrappers may warn of layouts that the user never chose
        candidates = candidates_among(stacks, model, probe)
        chosen = (
            _the_only_one(candidates) if training_env is None else _the_one_trained_in(model, statistics, candidates)
        )
        if not any(isinstance(layer, VecNormalize) for layer in chosen.stack.replay(1).envs.layers()):
            refuse_lost_statistics(model)
        accepted = accept(chosen)

    if training_env is None:
        warnings.warn(
            "the model has no open training environment, so its wrappers cannot be checked against it, and equal "
            "spaces do not prove them right: load it with env=",
            stacklevel=3,  # the line that makes the SB3Agent
        )
    return accepted


def _the_only_one(candidates: Iterable[Candidate]) -> Candidate:
    """With no training environment to choose among them, all the candidates must behave alike."""
    first, *others = candidates
    rehearse(first)
    for other in others:
        if first.difference(other.blind) is not None:
            raise ValueError(
                "these wrappers fit the ids in task units and the normalised ones: pass normalized=True or False"
            )
    return first


def _the_one_trained_in(model: BaseAlgorithm, statistics: Statistics, candidates: Iterable[Candidate]) -> Candidate:
    """The first candidate that behaves as the model's training environment does."""
    rejections = []
    for candidate in candidates:
        mismatch = _mismatch_with_training_env(model, statistics, candidate)
        if mismatch is None:
            rehearse(candidate)
            return candidate
        rejections.append(_Rejection(candidate, mismatch))
    _refuse(_most_telling(rejections))


def _mismatch_with_training_env(model: BaseAlgorithm, statistics: Statistics, candidate: Candidate) -> Mismatch | None:
    n_trials = max(candidate.stack.options.n_trials, MIN_TRIALS)
    with borrowed_env(model, statistics) as venv:
        is_copy = venv is not model.get_env()
        envs = SB3Envs(venv)
        comparison = Comparison(candidate, envs, envs.bottom_attribute("task"), disposable=is_copy, exact=False)
        return comparison.first_mismatch(n_trials, _SHORT_EPISODES_IN_TRAINING_ENV)


def _most_telling(rejections: list[_Rejection]) -> _Rejection:
    """The first with a known cause, if any. A candidate in the wrong units differs for no cause that can be named."""
    for rejection in rejections:
        if rejection.mismatch.cause is not None:
            return rejection
    return rejections[0]


def _refuse(rejection: _Rejection) -> NoReturn:
    """Blame the wrappers that were given if they fail by themselves, and otherwise the training environment."""
    rehearse(rejection.candidate)
    mismatch = rejection.mismatch
    problem = f"the model's training environment makes other {mismatch.difference.value} than the replay would"
    if mismatch.cause is None:
        raise ValueError(f"{problem}. {WRAPPERS_ADVICE}")
    rule = what_it_is_given(rejection.candidate.probe, mismatch.cause)
    raise ValueError(f"{problem}, since one of its wrappers uses {mismatch.cause.value}. {rule}")
