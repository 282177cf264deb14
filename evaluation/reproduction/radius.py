"""Which reward radius best gives the paper's errors? The paper shows its radius only in a figure."""

import numpy as np
import pandas as pd

from evaluation.measures.intervals import interval
from evaluation.reproduction.study import PAPER_ERRORS, RADII, Study


def radius_sweep(study: Study) -> pd.DataFrame:
    """The `mismatch` is the mean absolute log ratio of our ten limited-memory errors to the paper's."""
    rows = []
    for radius in RADII:
        ratios = []
        for spec, printed in PAPER_ERRORS.items():
            ratios.append(study.error(spec, "learning_rate", radius=radius) / printed.learning_rate)
            ratios.append(study.error(spec, "repetition", radius=radius) / printed.repetition)
        mismatch = np.abs(np.log(ratios)).mean(axis=0)
        estimate, low, high = interval(mismatch, study.design.n_signals)
        rows.append((radius, estimate, low, high))
    return pd.DataFrame(rows, columns=["radius", "mismatch", "mismatch_low", "mismatch_high"])
