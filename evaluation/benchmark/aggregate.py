"""One score over several tasks."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np
import pandas as pd

from evaluation.benchmark.results import Results
from evaluation.measures.intervals import with_bounds
from evaluation.tables.group import track_columns
from evaluation.tables.tracks import SHARES


def aggregate_table(results: Results, conditions: Collection[str]) -> pd.DataFrame:
    """Each agent's mean share over these conditions, which count alike.

    The interval resamples each condition's signals, and the training seeds. It takes the conditions as fixed.
    """
    rows = []
    for agent, tally_of in results.by_agent().items():
        tallies = [tally_of[condition] for condition in conditions]
        scores_by_condition = [tally.resampled_scores() for tally in tallies]
        row = {"agent": agent, "conditions": ", ".join(conditions), **track_columns(results.track_of[agent])}
        rows.append(row | mean_share_columns(scores_by_condition, tallies[0].n_units))
    return pd.DataFrame(rows)


def mean_share_columns(resampled_scores: Sequence[Mapping[str, np.ndarray]], n_units: int) -> dict[str, float]:
    """Each kind of share, as the mean over several sets of scores, with its interval."""
    columns: dict[str, float] = {}
    for share in SHARES:
        mean_share = np.mean([scores[share] for scores in resampled_scores], axis=0)
        columns |= with_bounds(share, mean_share, n_units)
    return columns
