"""Refuse wrappers whose replay would not be true to the user's own loop."""

import warnings
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from agents.wrapped.envs import WrappedEnvs
from agents.wrapped.forcing import Cause, Comparison
from agents.wrapped.recordings import MIN_TRIALS, Candidate, Probe, record_replay
from agents.wrapped.replay import Preview
from agents.wrapped.stack import Stack

_BENCHMARK_TRIALS = 1000
_MAX_TRIALS = 10_000
_SHORT_EPISODES = 300
_KNOWN_PACKAGES = ("agents", "cpenv", "stable_baselines3")  # whose wrappers do the same whatever the actions
_TRIALS_ON_COPIES = 100  # fewer, since copying is slow


class Accepted(NamedTuple):
    """What an agent keeps of the checks."""

    stack: Stack
    probe: Probe  # without trials: it says what the policy minds


def probe_length(stack: Stack) -> int:
    """An episode of training. A user's wrappers might change late in a longer one, so they get a benchmark's."""
    at_least = MIN_TRIALS if stack.is_bare else _BENCHMARK_TRIALS
    n_trials = max(stack.options.n_trials, at_least, 2 * stack.options.reward_every)
    return min(n_trials, _MAX_TRIALS)


def rehearse(candidate: Candidate) -> None:
    """Check the wrappers by themselves, which needs no training environment."""
    if not candidate.stack.is_bare:
        _refuse_hidden_inputs(candidate, _SHORT_EPISODES)
        _refuse_mixing_of_signals(candidate)


def has_unknown_wrappers(envs: WrappedEnvs) -> bool:
    return any(type(layer).__module__.partition(".")[0] not in _KNOWN_PACKAGES for layer in envs.layers())


def rehearse_own_actions(accepted: Accepted, stimuli: np.ndarray, actions: list[Any]) -> None:
    """Check again with a signal that the policy has played.

    A wrapper may use the reward only while the clicks are good, as random ones never are, or only late in an episode.
    """
    stack = accepted.stack
    in_range = np.clip(stimuli, *stack.options.task.stimulus_range)  # as a lab's may not be
    probe = accepted.probe.with_trials(np.append(in_range, in_range[-1]), actions, stack.options.task)
    with warnings.catch_warnings(action="ignore"):  # wrappers may warn of what is forced
        _refuse_hidden_inputs(Candidate(stack, probe, record_replay(stack, probe)), n_short_episodes=0)


def accept(candidate: Candidate) -> Accepted:
    """For a candidate that has passed."""
    return Accepted(_with_its_preview(candidate), candidate.probe.first(0))


def _with_its_preview(candidate: Candidate) -> Stack:
    """The stack, with the quickest way to preview a click that changes nothing."""
    stack, probe, _ = candidate
    if stack.is_bare or _is_harmless(Preview.IN_PLACE, candidate, probe):
        return stack
    can_be_copied = _is_harmless(Preview.ON_A_COPY, candidate, probe.first(_TRIALS_ON_COPIES))
    return replace(stack, preview=Preview.ON_A_COPY if can_be_copied else None)


def what_it_is_given(probe: Probe, cause: Cause | None = None) -> str:
    """The sentences that end a refusal."""
    if probe.sees_reward:
        rule = "An agent that sees its reward is given the stimuli, its own clicks and their rewards, and nothing else"
        if cause is Cause.CHANCE:
            return f"{rule}. If it sees normalised rewards, set that normaliser's update_running_mean to False"
        return rule
    rule = "An agent is given the stimuli and its own clicks, and nothing else"
    if cause is Cause.REWARD:
        return f"{rule}. To be told its rewards too, and ranked among such agents, pass sees_reward=True"
    return rule


def _refuse_hidden_inputs(candidate: Candidate, n_short_episodes: int) -> None:
    """The wrappers must do the same around a real environment as around a blind one."""
    stack, probe, _ = candidate
    comparison = Comparison(candidate, stack.rehearsal(), stack.options.task, disposable=True, exact=True)
    mismatch = comparison.first_mismatch(len(probe.actions), n_short_episodes)
    if mismatch is None:
        return
    cause = "something hidden in the environment" if mismatch.cause is None else mismatch.cause.value
    raise ValueError(
        f"a wrapper uses {cause}, so a replay would make other {mismatch.difference.value}. "
        f"{what_it_is_given(probe, mismatch.cause)}"
    )


def _refuse_mixing_of_signals(candidate: Candidate) -> None:
    """The wrappers must do the same with a signal alone as with a signal in a batch."""
    in_company = record_replay(candidate.stack, candidate.probe, in_company=True)
    difference = candidate.difference(in_company)
    if difference is not None:
        raise ValueError(
            f"a wrapper uses the other environments of its batch, or chance, so a replay would make other "
            f"{difference.value}. {what_it_is_given(candidate.probe)}"
        )


def _is_harmless(preview: Preview, candidate: Candidate, probe: Probe) -> bool:
    try:
        previewed = record_replay(candidate.stack, probe, preview=preview)
    except Exception:  # a wrapper may hold what cannot be copied, or refuse to see an action twice
        return False
    n_expected = min(len(probe.actions), len(candidate.blind.clicks))
    return len(previewed.clicks) == n_expected and candidate.difference(previewed) is None
