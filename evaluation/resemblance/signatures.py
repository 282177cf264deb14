"""Each subject's traits, from a trial table."""

import warnings
from collections.abc import Iterable

import numpy as np
import pandas as pd

from cpenv.utils.blame import callers_stacklevel
from evaluation.resemblance.traits import TRAITS, trait_sums, trait_values
from evaluation.tables import table
from evaluation.tables.group import Group
from evaluation.tables.tasks import TaskLike


def signature(trials: pd.DataFrame, task: TaskLike | None = None) -> pd.DataFrame:
    """Eight traits of each subject's behaviour, by which `likeness` compares agents with people.

    They come from each pair of successive responses within a block. The surprise is the later stimulus less the
    earlier response, and the step is the later response less the earlier one. Both are in units of that trial's noise
    sd. A rate is the slope of steps on surprises, through the origin, and is NaN with fewer than 10 pairs.

    A subject's conditions are pooled. Pairs just after a change count too, but not a missed response, nor one that the
    table marks as `ignored`.

    Args:
        trials: A trial table, from `simulate` or `read_trials`.
        task: Its task, if not the one that the table remembers.

    Returns:
        A row for each agent and subject.

        - `agent`, `subject`: The labels.
        - `error`: The log of the later response's mean distance from the state. NaN without the true state.
        - `rate_small`, `rate_medium`, `rate_large`: The rate where the surprise's size is under 1.5; from 1.5 to
          under 3; and 3 or more.
        - `rate_early`, `rate_late`: The rate among surprises under 3, at true run-lengths 1 and 2, and at 5 or more.
          NaN if those are unknown, or the state drifts.
        - `repetition`: The share of pairs on one pixel.
        - `scatter`: Among surprises under 3, the root mean square of the step less their rate times the surprise.

    Raises:
        ValueError: If `trials` lacks a column of the trial table or is empty.

    >>> from evaluation import simulate
    >>> traits = signature(simulate(["DeltaRule(0.3)"], task="cannon", n_signals=1, n_subjects=1))
    >>> traits[["rate_small", "rate_large", "scatter"]].round(3).to_numpy().tolist()
    [[0.3, 0.3, 0.0]]
    """
    frames = []
    for agent, groups in by_agent(table.sequences(trials, task)).items():
        warn_of_several_screens(agent, groups)
        traits = subject_traits(groups).reset_index()
        traits.insert(0, "agent", agent)
        frames.append(traits)
    return pd.concat(frames, ignore_index=True)


def by_agent(groups: Iterable[Group]) -> dict[str, list[Group]]:
    groups_of: dict[str, list[Group]] = {}
    for group in groups:
        groups_of.setdefault(group.agent, []).append(group)
    return groups_of


def subject_traits(groups: list[Group]) -> pd.DataFrame:
    """A column for each trait and a row for each subject, over these groups of one agent."""
    subjects_by_group = [pd.unique(group.subject) for group in groups]
    subjects = pd.Index(np.concatenate(subjects_by_group), name="subject")
    sums = np.concatenate([trait_sums(group, group.subject_number) for group in groups])

    distinct_subjects = subjects.unique()
    pooled = np.zeros((len(distinct_subjects), *sums.shape[1:]))
    np.add.at(pooled, distinct_subjects.get_indexer(subjects), sums)
    return pd.DataFrame(trait_values(pooled), index=distinct_subjects, columns=TRAITS)


def warn_of_several_screens(agent: str, groups: list[Group]) -> None:
    if len({group.task.screen for group in groups}) > 1:
        conditions = ", ".join(group.condition for group in groups)
        warnings.warn(
            f"the traits of {agent} pool conditions that have different screens ({conditions}). If those are of "
            "different experiments, select the rows of one",
            stacklevel=callers_stacklevel(),
        )
