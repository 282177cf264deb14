"""What a group of people is like: each trait's mean and sd, and two distances that give the scale."""

import zlib
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtri, stdtrit

from evaluation.measures.intervals import N_RESAMPLES
from evaluation.resemblance.traits import FEWEST_PAIRS, TRAITS

FEWEST_PEOPLE = 3  # whose sd can be a unit of distance
_FEW_PEOPLE = 10  # with fewer, an sd is uncertain by a quarter or more
_SMALLEST_SD = 1e-6  # what is less is rounding error
_N_SPLITS = 1000


class NoNorms(ValueError):
    """These people give no unit in which to measure a distance."""


@dataclass(frozen=True, eq=False)
class Norms:
    """Its tables hold only the traits that a distance can use."""

    name: str  # of the people
    n_people: int
    traits: pd.DataFrame  # by trait: `n_people` who have it, and their `mean` and `sd`
    correlation: np.ndarray  # between those traits, over people
    one_person: float  # the median distance of a person from the mean
    half_against_half: float  # the median distance between two random halves

    @property
    def is_used(self) -> np.ndarray:
        """For each of the `TRAITS`, whether the distance takes it in."""
        return np.isin(TRAITS, self.traits.index)

    def errors(self) -> np.ndarray:
        """Shape (draw, trait): draws of the errors of people's means, in units of their sds."""
        rng = np.random.default_rng(zlib.crc32(self.name.encode()))  # each group of people has errors of its own
        independent = rng.standard_normal((N_RESAMPLES, len(self.traits)))
        n_people = self.traits["n_people"].to_numpy()
        t_over_z = stdtrit(n_people - 1, 0.975) / ndtri(0.975)
        return independent @ _square_root(self.correlation) * t_over_z / np.sqrt(n_people)

    def caveats(self) -> list[str]:
        """What a reader must know of traits that are left out, or that rest on few people."""
        caveats = []
        unused = [trait for trait in TRAITS if trait not in self.traits.index]
        if unused:
            caveats.append(
                f"the distance leaves out {', '.join(unused)}, and is over the other {len(self.traits)} traits, so it "
                f"cannot be compared with one over all {len(TRAITS)}. {_WHY_A_TRAIT_IS_UNUSED}"
            )
        n_lacking = self.n_people - self.traits["n_people"]
        counts = [f"{trait} ({count})" for trait, count in n_lacking[n_lacking > 0].items()]
        if counts:
            caveats.append(
                f"some of the {self.n_people} people lack {', '.join(counts)}, so those means are over the others. "
                f"A rate needs {FEWEST_PAIRS} pairs of responses. Their other traits count in full, however few their "
                "trials, so leave out anyone who did not finish"
            )
        if self.n_people < _FEW_PEOPLE:
            caveats.append(
                f"the unit of distance is the sd between only {self.n_people} people. Another such group's would "
                f"differ by about {1 / np.sqrt(2 * (self.n_people - 1)):.0%}, which the intervals leave out"
            )
        return caveats


_WHY_A_TRAIT_IS_UNUSED = (
    f"A trait must vary among at least {FEWEST_PEOPLE} people. A rate needs {FEWEST_PAIRS} pairs of responses, error "
    "needs the true state, and rate_early and rate_late need a state that holds still between known changes"
)


def norms_of(name: str, by_person: pd.DataFrame) -> Norms:
    """From a row for each person, with a column for each of the `TRAITS`."""
    traits = by_person[list(TRAITS)]
    summary = pd.DataFrame({"n_people": traits.count(), "mean": traits.mean(), "sd": traits.std()})
    usable = summary[(summary["n_people"] >= FEWEST_PEOPLE) & (summary["sd"] > _SMALLEST_SD)]
    if usable.empty:
        raise NoNorms(
            f"a distance is in units of the sd between people, but no trait has one among these {len(traits)} "
            f"subject(s). {_WHY_A_TRAIT_IS_UNUSED}"
        )
    standardised = (traits[usable.index] - usable["mean"]) / usable["sd"]
    return Norms(
        name=name,
        n_people=len(traits),
        traits=usable.rename_axis("trait"),
        correlation=_correlation(standardised),
        one_person=_median_size(standardised),
        half_against_half=_median_size(_differences_between_halves(standardised)),
    )


def _correlation(standardised: pd.DataFrame) -> np.ndarray:
    """A missing trait counts as the mean, which keeps the matrix one of correlations."""
    return np.atleast_2d(np.corrcoef(standardised.fillna(0), rowvar=False))


def _differences_between_halves(standardised: pd.DataFrame) -> pd.DataFrame:
    """A row for each random split of the people."""
    n_people = len(standardised)
    one_split = np.arange(n_people) < n_people // 2
    in_first_half = np.random.default_rng(0).permuted(np.tile(one_split, (_N_SPLITS, 1)), axis=1)

    def means(is_member: np.ndarray) -> pd.DataFrame:
        members = pd.DataFrame(is_member.astype(float), columns=standardised.index)
        return (members @ standardised.fillna(0)) / (members @ standardised.notna().astype(float))

    return means(in_first_half) - means(~in_first_half)


def _median_size(differences: pd.DataFrame) -> float:
    """The median root mean square of the rows, each over the traits that it has."""
    mean_squares = (differences**2).mean(axis=1)
    return float(np.sqrt(mean_squares).median())


def _square_root(correlation: np.ndarray) -> np.ndarray:
    """The symmetric one, which exists even with fewer people than traits."""
    variances, axes = np.linalg.eigh(correlation)
    return (axes * np.sqrt(variances.clip(0))) @ axes.T
