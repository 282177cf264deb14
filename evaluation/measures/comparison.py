"""The paired difference in reward between two agents."""

import numpy as np
import pandas as pd

from cpenv.tasks.steps import place_keys
from cpenv.utils.limits import one_of
from evaluation.measures.intervals import MAX_UNITS, ratio, resampled_with_seeds, with_bounds
from evaluation.tables import table
from evaluation.tables.group import Group
from evaluation.tables.tasks import TaskLike


def compare(
    trials: pd.DataFrame, first: str, second: str, task: TaskLike | None = None, *, resample: str = "signal"
) -> pd.DataFrame:
    """A row for each condition: the `difference` in mean reward, first less second, with `_low` and `_high`.

    Both agents are resampled on the same signals, so the interval is far narrower than those of `scores`.
    Where several training seeds stand under one name, it resamples those too.

    Args:
        trials: A trial table, from `simulate` or `read_trials`.
        first, second: The names of two of its agents, who saw the same signals.
        task: Its task, if not the one that the table remembers.
        resample: Whether the 95% interval resamples each "signal" or each "subject" whole.

    >>> from evaluation import simulate
    >>> trials = simulate(["OptimalInference", "Follow"], ["HD"], n_subjects=1)
    >>> compare(trials, "OptimalInference", "Follow")["difference"].round(1).tolist()
    [0.3]
    """
    table.check(trials)
    names = [one_of("agent", name, map(str, trials["agent"].unique())) for name in (first, second)]
    one_of("unit to resample", resample, ["signal", "subject"])
    chosen = trials[trials["agent"].astype(str).isin(names)]
    groups = {(group.agent, group.condition): group for group in table.groups(chosen, task)}
    rows = []
    for condition in dict.fromkeys(condition for _, condition in groups):
        if absent := [name for name in names if (name, condition) not in groups]:
            raise ValueError(f"{absent[0]} has no trials in the condition {condition}: select those that both played")
        pair = [groups[name, condition] for name in names]
        seen = [dict.fromkeys(_keys(group, "signal")) for group in pair]
        units = [dict.fromkeys(_keys(group, resample)) for group in pair]
        if seen[0] != seen[1] or units[0] != units[1]:
            raise ValueError(
                f"in {condition}, {first} and {second} do not share all their signals and {resample}s, so they cannot "
                "be paired: simulate them with one seed, or use replay"
            )
        numbers = {key: number % MAX_UNITS for number, key in enumerate(units[0])}
        means = []
        for group in pair:
            sums = [_sums(own, numbers, resample) for own in group.members()]
            totals = resampled_with_seeds(sums, stream=sorted(names).index(group.agent))
            means.append(ratio(totals[:, 0], totals[:, 1]))
        difference = with_bounds("difference", means[0] - means[1], len(sums[0]))
        rows.append({"first": first, "second": second, "condition": condition, **difference, "n": len(numbers)})
    return pd.DataFrame(rows)


def _keys(group: Group, resample: str) -> list:
    """What tells each block's unit. A stimulus is compared as float32, since a file may have rounded it."""
    if resample == "subject":
        return [str(subject) for subject in group.subject[group.starts]]
    return [block.astype(np.float32).tobytes() for block in group.split(place_keys(group.task.screen, group.stimulus))]


def _sums(group: Group, numbers: dict, resample: str) -> np.ndarray:
    """For each unit: the reward, and the trials scored."""
    if group.state is None:
        raise ValueError(f"the true state is unknown for {group.agent}, so it has no rewards")
    earned = group.with_responses(group.agent, group.response).reward if group.reward is None else group.reward
    reward = earned + 0 * group.measured
    unit, n_units = (
        group.spread(np.array([numbers[key] for key in _keys(group, resample)])),
        min(len(numbers), MAX_UNITS),
    )
    return np.stack([np.bincount(unit, values, n_units) for values in (np.nan_to_num(reward), ~np.isnan(reward))], 1)
