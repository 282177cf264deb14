"""How much an agent remembers, and how it learns within an episode."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from agents import ModelAgent, OptimalInference
from agents.inference.last_stimuli import Joining
from evaluation.measures.intervals import ratio, resampled_with_seeds, with_bounds
from evaluation.tables.group import Group

WINDOWS = (1, 2, 4, 8, 16, 32, 64, 128, 256, 512)
_N_PROBES = 400
_N_BINS = 20


def window_curve(signals: Group) -> dict[str, list]:
    """The share of the optimal reward that `LastStimuli` earns with each window.

    A window costs as many filters as it is long, so it plays only some evenly spread trials. Each click is scored by
    what the exact posterior expects of it, which has far less noise than the reward that it happens to get.
    """
    task, blocks = signals.task, signals.split(signals.stimulus)[:_N_PROBES]
    windows = [window for window in WINDOWS if window < len(blocks[0])]
    optimal, limited = ModelAgent(task, OptimalInference()), ModelAgent(task, Joining())
    trials, expected = np.linspace(0, len(blocks[0]), _N_PROBES, endpoint=False).astype(int), np.zeros(1 + len(windows))
    for number, block in enumerate(blocks):
        optimal.reset()
        probed = set(trials[number :: len(blocks)].tolist())
        for trial, stimulus in enumerate(block[: max(probed) + 1]):
            best = optimal.act(stimulus)[0]
            if trial in probed:
                clicks = [
                    best,
                    *(
                        limited.respond(block[trial + 1 - own : trial + 1])[-1] if own <= trial else best
                        for own in windows
                    ),
                ]
                expected += task.score(np.array(clicks)[:, None], task.screen.positions) @ optimal.belief
    return {"windows": windows, "shares": (expected[1:] / expected[0]).tolist()}


def stimuli_worth(share: float, windows: np.ndarray, shares: np.ndarray) -> float:
    """The window that earns this share, interpolated in its logarithm: 0 below the curve, and infinite above it."""
    rising = np.maximum.accumulate(shares)
    return float(2 ** np.interp(share, rising, np.log2(windows), left=-np.inf, right=np.inf))


def by_trial_sums(signals: Group, clicks: np.ndarray, optimal: np.ndarray) -> np.ndarray:
    """Shape (signal, stretch, 4): the agent's reward, the optimal one, the trials' numbers and their count."""
    earned = [signals.task.score(own, signals.state).mean(axis=0) for own in (clicks, optimal[None])]  # type: ignore[arg-type]
    terms = np.stack([*earned, signals.trial, np.ones(len(optimal))], -1).reshape(len(signals.starts), -1, 4)
    return np.add.reduceat(
        terms, np.unique(np.linspace(0, terms.shape[1], _N_BINS, endpoint=False).astype(int)), axis=1
    )


def by_trial_rows(agent: str, condition: str, *sums: np.ndarray) -> Iterator[dict[str, Any]]:
    """From the sums of each training seed, if there are any."""
    for totals in resampled_with_seeds(sums).swapaxes(0, 1) if sums else ():
        share = with_bounds("share", ratio(totals[:, 0], totals[:, 1]), len(sums[0]))
        yield {"agent": agent, "condition": condition, "trial": totals[0, 2] / totals[0, 3]} | {
            name: float(own) for name, own in share.items()
        }
