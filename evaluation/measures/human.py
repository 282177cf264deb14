"""The human values that Prat-Carrabin et al. (2021) print. They print no curve of the response sd."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from cpenv import snowball
from evaluation.measures.intervals import Bounds
from evaluation.tables.tasks import Tasks

NAME = "People (Prat-Carrabin et al., 2021)"
MEAN_ERROR = 6.5
ERROR_SD = 0.62
N_SUBJECTS = 26
# The two spans of run-lengths that the paper contrasts, both ends included.
SHORT = (5, 6)
LONG = (9, 10)


class PairCounts(NamedTuple):
    """The numbers of pairs at run-lengths 0 to 10."""

    in_all: tuple[int, ...]
    without_repetitions: tuple[int, ...]

    @property
    def repetition(self) -> np.ndarray:
        return 1 - np.array(self.without_repetitions) / np.array(self.in_all)


# From the table of Levene's tests.
PAIR_COUNTS = {
    "HI": PairCounts(
        in_all=(1255, 1425, 1611, 1440, 1347, 1268, 1111, 975, 883, 795, 722),
        without_repetitions=(1123, 1147, 1291, 1127, 1003, 963, 818, 748, 643, 583, 533),
    ),
    "HD": PairCounts(
        in_all=(1591, 1674, 1943, 1804, 1650, 1493, 1333, 1168, 983, 792, 584),
        without_repetitions=(1455, 1405, 1559, 1390, 1255, 1115, 978, 890, 723, 614, 458),
    ),
}
# The table of mean learning rates, at the SHORT and the LONG run-lengths.
LEARNING_RATES = {"HI": (0.255, 0.208), "HD": (0.209, 0.264)}


def curves() -> pd.DataFrame:
    """The repetition curves, with Wilson's 95% intervals, which take the pairs as independent."""
    frames = []
    for condition, counts in PAIR_COUNTS.items():
        n_pairs = np.array(counts.in_all)
        low, high = _wilson_interval(counts.repetition, n_pairs)
        columns = {
            "agent": NAME,
            "condition": condition,
            "run_length": np.arange(len(n_pairs)),
            "n": n_pairs,
            "repetition": counts.repetition,
            "repetition_low": low,
            "repetition_high": high,
            "learning_rate": np.nan,
            "response_sd": np.nan,
        }
        frames.append(pd.DataFrame(columns))
    return pd.concat(frames, ignore_index=True)


def repetition(conditions: list[str]) -> Bounds:
    """Over all the pairs of these conditions, with Wilson's interval."""
    n_pairs = np.sum([PAIR_COUNTS[condition].in_all for condition in conditions])
    n_moves = np.sum([PAIR_COUNTS[condition].without_repetitions for condition in conditions])
    share = 1 - n_moves / n_pairs
    return Bounds(share, *_wilson_interval(share, n_pairs))


def conditions_among(task_of: Tasks) -> list[str]:
    """The conditions to which these values apply."""
    return [name for name, task in task_of.items() if name in PAIR_COUNTS and task == snowball(name)]


def _wilson_interval(share: np.ndarray, n: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    z2_over_n = 1.96**2 / n
    centre = (share + z2_over_n / 2) / (1 + z2_over_n)
    half_width = np.sqrt(z2_over_n * (share * (1 - share) + z2_over_n / 4)) / (1 + z2_over_n)
    return centre - half_width, centre + half_width
