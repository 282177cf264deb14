"""How much an agent remembers, and how it learns within an episode."""

from typing import Any, NamedTuple, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from agents import ModelAgent, OptimalInference
from agents.inference.last_stimuli import Joining
from evaluation.measures.intervals import Bounds, interval, ratio, resampled, resampled_with_seeds, with_bounds
from evaluation.tables.group import Group

WINDOWS = (1, 2, 4, 8, 16, 32, 64, 128, 256, 512)
_N_PROBES = 400  # trials on which the windows are tried
_N_STRETCHES = 20  # into which an episode is cut


class WindowCurve(TypedDict):
    """The share of the optimal reward that `LastStimuli` earns with each window."""

    windows: list[int]
    shares: list[float]
    expected_rewards: list[list[float]]  # summed in each signal: the optimal agent's, and then each window's


class _StretchTerms(NamedTuple):
    """What is summed over a stretch of trials, in the order of the last axis of `by_trial_sums`."""

    reward: np.ndarray
    optimal_reward: np.ndarray
    trial: np.ndarray
    n_trials: np.ndarray


def window_curve(signals: Group) -> WindowCurve:
    """The curve on these signals, for each window that is shorter than they are.

    A window costs as many filters as it is long, so it plays only some evenly spread trials. Each click is scored by
    what the exact posterior expects of it, which has far less noise than the reward that it happens to get.
    """
    task = signals.task
    blocks = signals.split(signals.stimulus)[:_N_PROBES]
    n_trials = len(blocks[0])
    windows = [window for window in WINDOWS if window < n_trials]
    probes = _evenly_spread(_N_PROBES, n_trials)
    optimal = ModelAgent(task, OptimalInference())
    limited = ModelAgent(task, Joining())

    expected_rewards = np.zeros((len(blocks), 1 + len(windows)))
    for number, stimuli in enumerate(blocks):
        probed_trials = set(probes[number :: len(blocks)].tolist())  # the blocks take the probes in turn
        optimal.reset()
        for trial in range(max(probed_trials) + 1):
            optimal_click = optimal.act(stimuli[trial])[0]
            if trial not in probed_trials:
                continue
            seen = stimuli[: trial + 1]
            clicks = [optimal_click]
            for window in windows:
                forgets = window < len(seen)
                clicks.append(limited.respond(seen[-window:])[-1] if forgets else optimal_click)
            reward_by_state = task.score(np.array(clicks)[:, None], task.screen.positions)
            expected_rewards[number] += reward_by_state @ optimal.belief
    totals = expected_rewards.sum(axis=0)
    shares = totals[1:] / totals[0]
    return WindowCurve(windows=windows, shares=shares.tolist(), expected_rewards=expected_rewards.tolist())


def resampled_shares(curve: WindowCurve) -> np.ndarray:
    """The curve's `shares` in row 0, and then in each resample of its signals."""
    totals = resampled(np.array(curve["expected_rewards"]))
    return totals[:, 1:] / totals[:, :1]


def worth_with_bounds(share: np.ndarray, curve: WindowCurve) -> Bounds:
    """`stimuli_worth`, from an agent's resampled `share`. The curve is resampled too, since it has its own error."""
    if not curve["windows"] or np.isnan(share[0]):
        return Bounds(np.nan, np.nan, np.nan)
    pairs = zip(share, resampled_shares(curve), strict=True)
    worths = np.array([stimuli_worth(one_share, curve["windows"], shares) for one_share, shares in pairs])
    # Percentiles cannot be interpolated towards infinity, so the next window past the curve stands in for it.
    longest = curve["windows"][-1]
    bounds = interval(np.minimum(worths, 2 * longest), n_units=len(curve["expected_rewards"]))
    return Bounds(*(np.inf if worth > longest else float(worth) for worth in bounds))


def stimuli_worth(share: float, windows: ArrayLike, shares: ArrayLike) -> float:
    """The window that earns this share, interpolated in its logarithm: 0 below the curve, and infinite above it."""
    rising_shares = np.maximum.accumulate(shares)
    log_window = np.interp(share, rising_shares, np.log2(windows), left=-np.inf, right=np.inf)
    return float(2**log_window)


def by_trial_sums(signals: Group, clicks: np.ndarray, optimal_reward: np.ndarray) -> np.ndarray:
    """Shape (signal, stretch, term): the sums of `_StretchTerms`. The `clicks` have a row for each subject."""
    state = np.asarray(signals.state)
    terms = _StretchTerms(
        reward=signals.task.score(clicks, state).mean(axis=0),
        optimal_reward=optimal_reward,
        trial=signals.trial,
        n_trials=np.ones(len(state)),
    )
    n_signals = len(signals.starts)
    n_trials = len(state) // n_signals
    by_signal = np.stack(terms, axis=-1).reshape(n_signals, n_trials, len(terms))
    stretch_starts = np.unique(_evenly_spread(_N_STRETCHES, n_trials))
    return np.add.reduceat(by_signal, stretch_starts, axis=1)


def by_trial_rows(agent: str, condition: str, *sums_by_seed: np.ndarray) -> list[dict[str, Any]]:
    """The share in each stretch of an episode, under its mean trial, from the `by_trial_sums` of each training seed."""
    if not sums_by_seed:
        return []
    n_signals = len(sums_by_seed[0])
    rows = []
    for stretch in resampled_with_seeds(sums_by_seed).swapaxes(0, 1):
        totals = _StretchTerms(*stretch.T)
        row = {"agent": agent, "condition": condition, "trial": totals.trial[0] / totals.n_trials[0]}
        rows.append(row | with_bounds("share", ratio(totals.reward, totals.optimal_reward), n_signals))
    return rows


def _evenly_spread(n_chosen: int, n_trials: int) -> np.ndarray:
    """So many trials' numbers, from 0 up. Some repeat if there are too few trials."""
    return np.linspace(0, n_trials, n_chosen, endpoint=False).astype(int)
