"""The distance from an agent's profile to people's norms."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from evaluation.measures.intervals import as_columns, rms_interval
from evaluation.resemblance.norms import Norms
from evaluation.resemblance.profiles import Profile
from evaluation.resemblance.traits import FEWEST_PAIRS, TRAITS

ALL_EXPERIMENTS = "all"
_FAR = 10  # sds
_MOST = 0.8  # of a squared distance


class Contrast(NamedTuple):
    """An agent's traits beside people's."""

    profile: Profile
    norms: Norms

    @property
    def differences(self) -> np.ndarray:
        """The agent's mean less people's, in people's sds, for each trait that the norms have."""
        people = self.norms.traits
        return (self.profile.mean[self.norms.is_used] - people["mean"].to_numpy()) / people["sd"].to_numpy()

    @property
    def errors(self) -> np.ndarray:
        """Shape (draw, trait): draws of the errors of the `differences`."""
        agent_errors = self.profile.errors[:, self.norms.is_used] / self.norms.traits["sd"].to_numpy()
        return agent_errors - self.norms.errors()

    def shortcoming(self) -> str:
        """Which of the people's traits the agent lacks, or some of its subjects do. Empty if none."""
        n_subjects = self.profile.n_subjects
        n_lacking = pd.Series(self.profile.n_lacking, index=TRAITS)[self.norms.is_used]
        lacked_by_all = n_lacking.index[n_lacking == n_subjects]
        if len(lacked_by_all):
            return (
                f"has no distance, since it lacks {', '.join(lacked_by_all)}. A rate needs {FEWEST_PAIRS} pairs of "
                "responses from one subject, and error, rate_early and rate_late need the true state"
            )
        counts = [f"{trait} ({count})" for trait, count in n_lacking[n_lacking > 0].items()]
        if counts:
            return f"lacks {', '.join(counts)} in some of its {n_subjects} subjects, so those means are over the others"
        return ""

    def imbalance(self) -> str:
        """A remark if the distance is all but that of one trait, in which people hardly differ. Otherwise empty."""
        squares = self.differences**2
        largest = np.argmax(squares)
        if squares[largest] > _FAR**2 and squares[largest] > _MOST * squares.sum():
            return (
                f"owes most of its distance to {self.norms.traits.index[largest]}, in which it is "
                f"{abs(self.differences[largest]):.0f} sds from people: check that they vary in that trait"
            )
        return ""

    def trait_rows(self, **labels: str) -> pd.DataFrame:
        """A row for each trait of the norms: the `labels`, both means, and their difference in people's sds."""
        people = self.norms.traits
        errors = self.errors[~np.isnan(self.errors).any(axis=1)]
        margin = np.quantile(np.abs(errors), 0.95, axis=0) if len(errors) else np.nan
        columns = {
            "trait": people.index,
            "mean": self.profile.mean[self.norms.is_used],
            "people_mean": people["mean"].to_numpy(),
            "people_sd": people["sd"].to_numpy(),
            "difference": self.differences,
            "difference_low": self.differences - margin,
            "difference_high": self.differences + margin,
        }
        return pd.DataFrame(labels | columns)


def distance_columns(contrasts: Sequence[Contrast]) -> dict[str, Any]:
    """The distance over the traits of all these, with its interval. It is NaN if there are none, or a trait is NaN.

    The published experiments have eight traits each, so over them it is the root mean square of their distances.
    """
    if not contrasts:
        return {"distance": np.nan, "distance_low": np.nan, "distance_high": np.nan}
    differences = np.concatenate([contrast.differences for contrast in contrasts])
    errors = np.hstack([contrast.errors for contrast in contrasts])
    return as_columns("distance", rms_interval(differences, errors))
