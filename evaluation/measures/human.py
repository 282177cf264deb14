"""The human values that Prat-Carrabin et al. (2021) print. They print no curve of the response sd."""

import numpy as np
import pandas as pd

from cpenv import snowball
from evaluation.tables.tasks import Tasks

NAME = "People (Prat-Carrabin et al., 2021)"
MEAN_ERROR, ERROR_SD, N_SUBJECTS = 6.5, 0.62, 26
SHORT, LONG = (5, 6), (9, 10)

# The table of Levene's tests: pairs at run-lengths 0 to 10, first all and then without repetitions.
PAIR_COUNTS = {
    "HI": (
        (1255, 1425, 1611, 1440, 1347, 1268, 1111, 975, 883, 795, 722),
        (1123, 1147, 1291, 1127, 1003, 963, 818, 748, 643, 583, 533),
    ),
    "HD": (
        (1591, 1674, 1943, 1804, 1650, 1493, 1333, 1168, 983, 792, 584),
        (1455, 1405, 1559, 1390, 1255, 1115, 978, 890, 723, 614, 458),
    ),
}
# The table of mean learning rates, at the SHORT and the LONG run-lengths.
LEARNING_RATES = {"HI": (0.255, 0.208), "HD": (0.209, 0.264)}


def curves() -> pd.DataFrame:
    """The repetition curves, with Wilson's 95% intervals, which take the pairs as independent."""
    frames = []
    for condition, (n, n_moved) in PAIR_COUNTS.items():
        counts = np.array(n)
        rate, z2 = 1 - np.array(n_moved) / counts, 1.96**2 / counts
        centre, half = (rate + z2 / 2) / (1 + z2), np.sqrt(z2 * (rate * (1 - rate) + z2 / 4)) / (1 + z2)
        columns = {"agent": NAME, "condition": condition, "run_length": np.arange(len(n)), "n": counts}
        rates = {"repetition": rate, "repetition_low": centre - half, "repetition_high": centre + half}
        frames.append(pd.DataFrame(columns | rates | {"learning_rate": np.nan, "response_sd": np.nan}))
    return pd.concat(frames, ignore_index=True)


def conditions_among(task_of: Tasks) -> list[str]:
    """The conditions to which these values apply."""
    return [name for name, task in task_of.items() if name in PAIR_COUNTS and task == snowball(name)]
