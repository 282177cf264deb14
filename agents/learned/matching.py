"""Find how a user's wrappers fit together, and refuse a model whose replay would not be true to its training."""

import contextlib
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from agents.learned.forcing import Comparison, Mismatch
from agents.learned.normalization import Statistics, fields_of, refuse_lost_statistics, statistics_for, vec_normalizers
from agents.learned.recordings import MIN_TRIALS, Probe, Trace, replayed
from agents.learned.replay import Stack
from agents.learned.stand_ins import Settings
from agents.learned.vec_stacks import bottom_attribute, copy_of, inner_envs, vec_layers
from cpenv import Task

_BENCHMARK_TRIALS, _MAX_TRIALS = 1000, 10_000
# A reset of the training environment is one of all its sub-environments, so it gets fewer.
_REHEARSAL_RESETS, _TRAINING_RESETS = 300, 12
_ADVICE = "Pass the functions that wrapped it as wrappers= and vec_wrappers=, and its task"
_BLIND = "An agent is given the stimuli and its own clicks, and nothing else"


class _Candidate(NamedTuple):
    stack: Stack
    blind: Trace


def matching_stack(
    model: Any,
    task: Task,
    wrappers: Callable | None,
    vec_wrappers: Callable | None,
    normalization: Any,
    normalized: bool | None,
) -> Stack:
    training = _open_training_env(model)
    statistics = statistics_for(model, normalization)
    settings = Settings(task) if training is None else _settings_of(training, task)
    stacks = list(_stacks(settings, wrappers, vec_wrappers, statistics, normalized))
    n_trials = settings.n_trials if stacks[0].is_bare else max(settings.n_trials, _BENCHMARK_TRIALS)
    probe = Probe.of(model, task, min(max(n_trials, MIN_TRIALS), _MAX_TRIALS))
    with warnings.catch_warnings(action="ignore"):
        candidates = _candidates(model, stacks, probe)
        if training is None:
            stack, blind = _the_only_one(list(candidates), probe)
        else:
            stack, blind = _the_one_trained_in(model, candidates, probe, statistics)
        if not vec_normalizers(stack.replay(1).venv):
            refuse_lost_statistics(model)
        works_online = stack.is_bare or _works_online(stack, probe, blind)
    if training is None:
        warnings.warn(
            "the model has no open training environment, so its wrappers cannot be checked against it, and equal "
            "spaces do not prove them right: load it with env=",
            stacklevel=3,
        )
    return replace(stack, works_online=works_online)


def _open_training_env(model: Any) -> Any:
    venv = model.get_env()
    *_, base = vec_layers(venv)
    if venv is None or getattr(base, "closed", False) is True:
        return None
    if not venv.has_attr("units"):
        raise ValueError("the model's training environment is not one of cpenv's, so its stimuli cannot be replayed")
    return venv


def _settings_of(training: Any, task: Task) -> Settings:
    limited = training.has_attr("_max_episode_steps")  # as Gymnasium's TimeLimit has
    return Settings(
        task,
        n_trials=bottom_attribute(training, "n_trials"),
        reward_every=bottom_attribute(training, "reward_every"),
        reveal_state=bottom_attribute(training, "reveal_state"),
        time_limit=training.get_attr("_max_episode_steps", 0)[0] if limited else None,
    )


def _stacks(
    settings: Settings,
    wrappers: Callable | None,
    vec_wrappers: Callable | None,
    statistics: Statistics,
    normalized: bool | None,
) -> Iterator[Stack]:
    """A function does not say which kind of environment it takes, so each kind is tried."""
    # Wrappers that do without the time limit can play signals of any length.
    limits = [None] if settings.time_limit is None else [None, settings.time_limit]
    all_units = [False, True] if normalized is None else [normalized]
    kinds = [(True, True), (False, True)] if vec_wrappers is None else [(True, True), (True, False), (False, True)]
    for limit, units, (native, takes_sb3) in product(limits, all_units, kinds):
        variant = replace(settings, normalized=units, time_limit=limit)
        yield Stack(variant, native, wrappers, vec_wrappers, takes_sb3, statistics)


def _candidates(model: Any, stacks: list[Stack], probe: Probe) -> Iterator[_Candidate]:
    """The stacks that run, and have the model's spaces. There is at least one."""
    wanted = (model.observation_space, model.action_space)
    spaces, errors, found = [], [], False
    for stack in stacks:
        try:
            venv = stack.replay(1).venv
            spaces.append((venv.observation_space, venv.action_space))
            if spaces[-1] != wanted:
                continue
            blind = replayed(stack, probe)
        except Exception as error:  # the user's functions may reject this kind in any way
            errors.append(error)
            continue
        found = True
        yield _Candidate(stack, blind)
    if found:
        return
    if spaces and wanted not in spaces:
        raise ValueError(f"this model's spaces, {wanted}, are not those of the replay, such as {spaces[0]}. {_ADVICE}")
    causes = "; ".join(dict.fromkeys(f"{type(error).__name__}: {error}" for error in reversed(errors)))
    hint = ". If they read a setting of the training environment, such as its time limit, load the model with env="
    raise ValueError(f"the wrappers cannot be replayed: {causes}{hint if model.get_env() is None else ''}")


def _the_only_one(candidates: list[_Candidate], probe: Probe) -> _Candidate:
    first, *others = candidates
    _rehearse(first, probe)
    if any(first.blind.difference(other.blind, first.stack.settings.task.screen) for other in others):
        raise ValueError(
            "these wrappers fit the ids in task units and the normalised ones: pass normalized=True or False"
        )
    return first


def _the_one_trained_in(
    model: Any, candidates: Iterator[_Candidate], probe: Probe, statistics: Statistics
) -> _Candidate:
    failures: list[tuple[_Candidate, Mismatch]] = []
    for candidate in candidates:
        with _borrowed(model, statistics) as venv:
            task = bottom_attribute(venv, "task")
            disposable = venv is not model.get_env()
            comparison = Comparison(venv, task, disposable, candidate.stack, probe, candidate.blind, exact=False)
            mismatch = comparison.mismatch(max(candidate.stack.settings.n_trials, MIN_TRIALS), _TRAINING_RESETS)
        if mismatch is None:
            _rehearse(candidate, probe)
            return candidate
        failures.append((candidate, mismatch))
    # A candidate in the wrong units differs for no cause that can be named.
    candidate, mismatch = next((failure for failure in failures if failure[1].cause is not None), failures[0])
    _rehearse(candidate, probe)
    problem = f"the model's training environment makes other {mismatch.difference.value} than the replay would"
    if mismatch.cause is None:
        raise ValueError(f"{problem}. {_ADVICE}")
    raise ValueError(f"{problem}, since one of its wrappers uses {mismatch.cause.value}. {_BLIND}")


def _rehearse(candidate: _Candidate, probe: Probe) -> None:
    """Check the given wrappers by themselves, which needs no training environment."""
    stack, blind = candidate
    if stack.is_bare:
        return
    task = stack.settings.task
    comparison = Comparison(stack.rehearsal(), task, True, stack, probe, blind, exact=True)
    mismatch = comparison.mismatch(len(probe.actions), _REHEARSAL_RESETS)
    if mismatch is not None:
        cause = "something hidden in the environment" if mismatch.cause is None else mismatch.cause.value
        raise ValueError(f"a wrapper uses {cause}, so a replay would make other {mismatch.difference.value}. {_BLIND}")
    difference = blind.difference(replayed(stack, probe, in_company=True), task.screen)
    if difference is not None:
        raise ValueError(
            f"a wrapper uses the other environments of its batch, or chance, so a replay would make other "
            f"{difference.value}. {_BLIND}"
        )


def _works_online(stack: Stack, probe: Probe, blind: Trace) -> bool:
    online = replayed(stack, probe, online=True)
    return blind.difference(online, stack.settings.task.screen) is None


@contextlib.contextmanager
def _borrowed(model: Any, statistics: Statistics) -> Iterator[Any]:
    """A copy of the training environment, or if it cannot be copied the thing itself, with frozen statistics."""
    venv = model.get_env()
    if inner_envs(venv):
        with contextlib.suppress(TypeError, RuntimeError):
            venv = copy_of(venv, {})
    before = [(layer, fields_of(layer) | {"training": layer.training}) for layer in vec_normalizers(venv)]
    statistics.freeze_sb3(venv)
    if venv is not model.get_env():
        statistics.freeze_gymnasium(venv)
    try:
        yield venv
    finally:
        if venv is model.get_env():  # so that training can go on
            model._last_obs = venv.reset()
            model._last_episode_starts = np.ones(venv.num_envs, bool)
        for layer, fields in before:
            vars(layer).update(fields)
