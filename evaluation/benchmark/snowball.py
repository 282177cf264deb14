"""The benchmark's table of behaviour on the paper's task."""

import warnings

import pandas as pd

from evaluation.benchmark.results import Results, Tally
from evaluation.measures import human
from evaluation.resemblance import gaps
from evaluation.tables.columns import SEES_REWARD


def behaviour_table(results: Results, conditions: list[str]) -> pd.DataFrame:
    """A row for each agent, by track and reward in these of the paper's conditions, and a last one for its people."""
    rows = []
    for agent, tally_of in results.by_agent().items():
        track = results.track_of[agent]
        if track.sees_state:  # no entrant
            continue
        sums_of = {condition: _sums(tally_of[condition]) for condition in conditions}
        rows.append({"agent": agent, **gaps.agents_row(sums_of), SEES_REWARD: track.sees_reward})
    rows.sort(key=lambda row: (row[SEES_REWARD], -row["reward"]))
    if rows and len(conditions) == len(gaps.CONDITIONS):
        _warn_of_missing_gaps(pd.DataFrame(rows))
    rows.append({"agent": human.NAME, **gaps.peoples_row(conditions), SEES_REWARD: False})
    return pd.DataFrame(rows).fillna({"rises_in": ""})


def _sums(tally: Tally) -> gaps.Sums:
    return gaps.Sums(tally.by_signal("scores"), tally.by_signal("curves"))


def _warn_of_missing_gaps(table: pd.DataFrame) -> None:
    lacks_a_gap = table[["learning_rate_gap", "repetition_gap"]].isna().any(axis=1)
    if lacks_a_gap.any():
        warnings.warn(
            f"a gap to people is blank for {', '.join(table['agent'][lacks_a_gap])}, since some run-length has no pair "
            "of trials to measure. More or longer signals may give one, unless the agent keeps far from the stimuli",
            stacklevel=3,
        )
