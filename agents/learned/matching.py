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

from agents.learned.candidates import WRAPPERS_ADVICE, Candidate, candidates_among, possible_stacks
from agents.learned.normalization import refuse_lost_statistics, statistics_for, vec_normalizers
from agents.learned.training_env import borrowed_env, open_training_env, options_of
from agents.learned.vec_stacks import bottom_attribute
from agents.learned.wrapper_stack import Wrap, WrapperStack
from agents.wrapped.forcing import Comparison, Mismatch
from agents.wrapped.recordings import MIN_TRIALS, Probe, record_replay
from agents.wrapped.stand_ins import EnvOptions
from cpenv import Task

_BENCHMARK_TRIALS = 1000
_MAX_TRIALS = 10_000
_SHORT_EPISODES_IN_REHEARSAL = 300
_SHORT_EPISODES_IN_TRAINING_ENV = 12  # fewer, since each resets all its sub-environments
_BLINDNESS = "An agent is given the stimuli and its own clicks, and nothing else"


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
) -> WrapperStack:
    """The stack that replays signals as the model saw them in training. The arguments are those of `SB3Agent`."""
    training_env = open_training_env(model)
    statistics = statistics_for(model, normalization)
    options = EnvOptions(task) if training_env is None else options_of(training_env, task)
    stacks = possible_stacks(options, statistics, wrappers=wrappers, vec_wrappers=vec_wrappers, normalized=normalized)
    probe = Probe.for_model(model, task, _probe_length(stacks[0]))

    with warnings.catch_warnings(action="ignore"):  # wrappers may warn of layouts that the user never chose
        candidates = candidates_among(stacks, model, probe)
        chosen = _the_only_one(candidates) if training_env is None else _the_one_trained_in(model, candidates)
        if not vec_normalizers(chosen.stack.replay(1).venv):
            refuse_lost_statistics(model)
        works_online = _works_online(chosen)

    if training_env is None:
        warnings.warn(
            "the model has no open training environment, so its wrappers cannot be checked against it, and equal "
            "spaces do not prove them right: load it with env=",
            stacklevel=3,  # the line that makes the SB3Agent
        )
    return replace(chosen.stack, works_online=works_online)


def _probe_length(stack: WrapperStack) -> int:
    """An episode of training. A user's wrappers might change late in a longer one, so they get a benchmark's."""
    at_least = MIN_TRIALS if stack.is_bare else _BENCHMARK_TRIALS
    n_trials = max(stack.options.n_trials, at_least)
    return min(n_trials, _MAX_TRIALS)


def _the_only_one(candidates: Iterable[Candidate]) -> Candidate:
    """With no training environment to choose among them, all the candidates must behave alike."""
    first, *others = candidates
    _rehearse(first)
    for other in others:
        if first.difference(other.blind) is not None:
            raise ValueError(
                "these wrappers fit the ids in task units and the normalised ones: pass normalized=True or False"
            )
    return first


def _the_one_trained_in(model: BaseAlgorithm, candidates: Iterable[Candidate]) -> Candidate:
    """The first candidate that behaves as the model's training environment does."""
    rejections = []
    for candidate in candidates:
        mismatch = _mismatch_with_training_env(model, candidate)
        if mismatch is None:
            _rehearse(candidate)
            return candidate
        rejections.append(_Rejection(candidate, mismatch))
    _refuse(_most_telling(rejections))


def _mismatch_with_training_env(model: BaseAlgorithm, candidate: Candidate) -> Mismatch | None:
    n_trials = max(candidate.stack.options.n_trials, MIN_TRIALS)
    with borrowed_env(model, candidate.stack.statistics) as venv:
        is_copy = venv is not model.get_env()
        comparison = Comparison(candidate, venv, bottom_attribute(venv, "task"), disposable=is_copy, exact=False)
        return comparison.first_mismatch(n_trials, _SHORT_EPISODES_IN_TRAINING_ENV)


def _most_telling(rejections: list[_Rejection]) -> _Rejection:
    """The first with a known cause, if any. A candidate in the wrong units differs for no cause that can be named."""
    for rejection in rejections:
        if rejection.mismatch.cause is not None:
            return rejection
    return rejections[0]


def _refuse(rejection: _Rejection) -> NoReturn:
    """Blame the wrappers that were given if they fail by themselves, and otherwise the training environment."""
    _rehearse(rejection.candidate)
    mismatch = rejection.mismatch
    problem = f"the model's training environment makes other {mismatch.difference.value} than the replay would"
    if mismatch.cause is None:
        raise ValueError(f"{problem}. {WRAPPERS_ADVICE}")
    raise ValueError(f"{problem}, since one of its wrappers uses {mismatch.cause.value}. {_BLINDNESS}")


def _rehearse(candidate: Candidate) -> None:
    """Check the given wrappers by themselves, which needs no training environment."""
    if not candidate.stack.is_bare:
        _refuse_hidden_inputs(candidate)
        _refuse_mixing_of_signals(candidate)


def _refuse_hidden_inputs(candidate: Candidate) -> None:
    """The wrappers must do the same around a real environment as around a blind one."""
    stack = candidate.stack
    comparison = Comparison(candidate, stack.rehearsal(), stack.options.task, disposable=True, exact=True)
    mismatch = comparison.first_mismatch(len(candidate.probe.actions), _SHORT_EPISODES_IN_REHEARSAL)
    if mismatch is None:
        return
    cause = "something hidden in the environment" if mismatch.cause is None else mismatch.cause.value
    raise ValueError(f"a wrapper uses {cause}, so a replay would make other {mismatch.difference.value}. {_BLINDNESS}")


def _refuse_mixing_of_signals(candidate: Candidate) -> None:
    """The wrappers must do the same with a signal alone as with a signal in a batch."""
    in_company = record_replay(candidate.stack, candidate.probe, in_company=True)
    difference = candidate.difference(in_company)
    if difference is not None:
        raise ValueError(
            f"a wrapper uses the other environments of its batch, or chance, so a replay would make other "
            f"{difference.value}. {_BLINDNESS}"
        )


def _works_online(candidate: Candidate) -> bool:
    """Whether the wrappers do the same when each click is previewed, and so each action passes them twice."""
    if candidate.stack.is_bare:
        return True
    online = record_replay(candidate.stack, candidate.probe, online=True)
    return candidate.difference(online) is None
