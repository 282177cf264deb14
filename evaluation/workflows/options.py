"""Options that several workflows share. `cpenv --help` imports this module, so it imports nothing slow."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True, kw_only=True)
class Destination:
    """Where the results go."""

    out: Path | None  # None for a folder under results/
    overwrite: bool


@dataclass(frozen=True, kw_only=True)
class Workers:
    """Who runs the jobs."""

    jobs: int  # processes, or -1 for one on each core
    scheduler: str | None  # the address of a Dask scheduler


@dataclass(frozen=True, kw_only=True)
class TrialFiles:
    """People's files, and how to read them. Most fields are the arguments of `read_trials`."""

    files: tuple[str, ...]
    task: str | None  # None for the default
    columns: dict[str, str]
    task_values: dict[str, str]
    ignore_responses: dict[str, list[str]]
    missing: list[str]
    keep: list[str]
    group: str | None  # the column that sorts subjects into groups
    where: dict[str, list[str]]
    response_timing: str
    encoding: str | None


@dataclass(frozen=True, kw_only=True)
class CurveOptions:
    """The arguments of `curves` that say which trials count."""

    surprise_window: tuple[float, float] | None
    percentile: float


@dataclass(frozen=True, kw_only=True)
class LikelihoodOptions:
    """The arguments of `fit` that say how a likelihood is computed and searched."""

    lapse: float | str
    estimator: str
    n_copies: int
    max_copies: int | None
    intervals: str


@dataclass(frozen=True, kw_only=True)
class StudyOptions:
    """What a fit asks of a study's conditions and subjects. Most fields are the arguments of `fit_population`."""

    by: str | None
    population: bool
    predictors: list[str]
    categorical: list[str]
    vary: list[str]  # none for all
