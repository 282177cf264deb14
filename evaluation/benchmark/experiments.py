"""The benchmark on the public experiments: each agent's distance from their people, beside its share of the reward."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from agents.specs import human_like
from cpenv.tasks.presets import EXPERIMENTS, Experiment
from evaluation.benchmark.aggregate import mean_share_columns
from evaluation.benchmark.eligibility import Entry
from evaluation.benchmark.results import Results, Tally
from evaluation.measures.intervals import resampled_with_seeds
from evaluation.measures.performance import ScoreTerms
from evaluation.resemblance import published
from evaluation.resemblance.distances import ALL_EXPERIMENTS, Contrast, distance_columns
from evaluation.resemblance.profiles import Profile, profile
from evaluation.resemblance.traits import trait_values
from evaluation.tables.columns import TRACK_COLUMNS
from evaluation.tables.group import track_columns
from evaluation.tables.tracks import SHARES

_NO_SHARES = {f"{share}{end}": np.nan for share in SHARES for end in ("", "_low", "_high")}


class LikenessTables(NamedTuple):
    """Each goes to the file of its name."""

    likeness: pd.DataFrame  # a row for each agent and experiment
    traits: pd.DataFrame  # and for each trait
    people: pd.DataFrame  # a row for each experiment


class Status(StrEnum):
    """Whether an agent has a distance in an experiment, or why not."""

    MEASURED = "measured"
    LACKS_A_TRAIT = "lacks a trait"
    CANNOT_PLAY = "cannot play"
    FAILED = "failed"


class Absence(NamedTuple):
    """Why an agent has no results in an experiment."""

    status: Status
    reason: str

    def note(self, entry: Entry) -> str:
        """It goes on from the agent's name."""
        verb = "failed in" if self.status is Status.FAILED else self.status
        return f"{verb} {entry.experiment}: {self.reason}"


class _Outcome(NamedTuple):
    """How an agent did in one experiment."""

    contrast: Contrast
    scores: dict[str, np.ndarray]  # in each resample
    n_signals: int


@dataclass(frozen=True)
class Contest:
    """Who entered which experiments, and what came of it."""

    spec_of: dict[str, str]  # of every agent, or of its first training seed
    fitted: set[str]  # the names that stand for HumanLike
    experiments: list[Experiment]
    results: Results  # of the entries that were played to the end
    absences: dict[Entry, Absence]  # each other entry

    def tables(self) -> LikenessTables:
        """The agents are in the order of their distance over all the experiments, and those without one come last."""
        outcomes = self._outcomes()
        rows = []
        for agent in self.spec_of:
            rows += [self._row(agent, name, outcomes) for name in self._names]
            if self._has_every_experiment:
                rows.append(self._row(agent, ALL_EXPERIMENTS, outcomes))
        return LikenessTables(_nearest_first(pd.DataFrame(rows)), _trait_table(outcomes), self._people())

    def failures(self) -> dict[str, str]:
        """A message for each agent that raised an error, of the first experiment in which it did."""
        failures: dict[str, str] = {}
        for entry, absence in self.absences.items():
            if absence.status is Status.FAILED:
                failures.setdefault(entry.agent, f"{entry.agent} {absence.note(entry)}")
        return failures

    @property
    def _names(self) -> list[str]:
        return [experiment.name for experiment in self.experiments]

    @property
    def _has_every_experiment(self) -> bool:
        return len(self.experiments) == len(EXPERIMENTS)

    def _outcomes(self) -> dict[Entry, _Outcome]:
        outcomes = {}
        for agent, tally_of in self.results.by_agent().items():
            for experiment in self.experiments:
                entry = Entry(agent, experiment.name)
                if entry not in self.absences:
                    outcomes[entry] = _outcome([tally_of[condition] for condition in experiment.task_of], experiment)
        return outcomes

    def _row(self, agent: str, experiment: str, outcomes: dict[Entry, _Outcome]) -> dict[str, Any]:
        """In one experiment, or over all. It has no numbers unless the agent played each that it covers."""
        experiments = self._names if experiment == ALL_EXPERIMENTS else [experiment]
        entries = [Entry(agent, name) for name in experiments]
        is_fitted = agent in self.fitted
        absent = [entry for entry in entries if entry in self.absences]
        if absent:
            numbers = distance_columns([]) | _NO_SHARES
            status = self.absences[absent[0]].status
            notes = [self.absences[entry].note(entry) for entry in absent]
        else:
            numbers = _numbers([outcomes[entry] for entry in entries])
            status = Status.LACKS_A_TRAIT if np.isnan(numbers["distance"]) else Status.MEASURED
            notes = [_shortcoming(entry, outcomes[entry]) for entry in entries]
            if is_fitted:
                notes.append(_fitted_note(experiments))
        note = "; ".join(note for note in notes if note)
        return (
            {"agent": agent, "experiment": experiment}
            | numbers
            | {"fitted": is_fitted, "status": str(status), "note": note}
            | self._track_columns(agent)
        )

    def _track_columns(self, agent: str) -> dict[str, Any]:
        """Blank for an agent that played nothing, since only a built one tells its track."""
        track = self.results.track_of.get(agent)
        return dict.fromkeys(TRACK_COLUMNS) if track is None else track_columns(track)

    def _people(self) -> pd.DataFrame:
        rows = [_peoples_row(name) for name in self._names]
        table = pd.DataFrame(rows)
        if self._has_every_experiment:
            lines_of_scale = table[["one_person", "half_against_half"]]
            overall = {"experiment": ALL_EXPERIMENTS, "n_people": table["n_people"].sum()}
            overall["share"] = table["share"].mean()
            overall |= np.sqrt((lines_of_scale**2).mean()).to_dict()
            rows.append(overall | {"credit": "; ".join(table["credit"])})
        return pd.DataFrame(rows)


def _outcome(tallies: list[Tally], experiment: Experiment) -> _Outcome:
    """From an agent's tally in each of the experiment's conditions."""
    totals = np.sum([resampled_with_seeds(tally.by_signal("scores")) for tally in tallies], axis=0)
    contrast = Contrast(_profile(tallies), published.people_of(experiment.name).norms)
    return _Outcome(contrast, ScoreTerms(*totals.T).means(), tallies[0].n_units)


def _profile(tallies: list[Tally]) -> Profile:
    sums_by_subject = np.sum([tally.traits_by_subject() for tally in tallies], axis=0)
    n_seeds, n_subjects = sums_by_subject.shape[:2]
    traits = trait_values(np.concatenate(sums_by_subject))
    sums_by_signal = [np.sum(tally.by_signal("traits"), axis=0) for tally in tallies]
    return profile(traits, sums_by_signal, seeds=np.repeat(np.arange(n_seeds), n_subjects))


def _numbers(outcomes: list[_Outcome]) -> dict[str, Any]:
    fewest_signals = min(outcome.n_signals for outcome in outcomes)
    distance = distance_columns([outcome.contrast for outcome in outcomes])
    return distance | mean_share_columns([outcome.scores for outcome in outcomes], fewest_signals)


def _shortcoming(entry: Entry, outcome: _Outcome) -> str:
    shortcoming = outcome.contrast.shortcoming()
    return f"in {entry.experiment} {shortcoming}" if shortcoming else ""


def _fitted_note(experiments: list[str]) -> str:
    figures = pd.DataFrame([human_like.cross_validation(name) for name in experiments])
    overall = np.sqrt((figures**2).mean())
    return (
        f"was fitted to these people. Cross-validated, it is {overall['distance']:.2f} from all of them, and "
        f"{overall['to_single_folds']:.2f} from a held-out fifth, from which the other people are "
        f"{overall['other_people_to_single_folds']:.2f}"
    )


def _nearest_first(likeness: pd.DataFrame) -> pd.DataFrame:
    by_experiment = likeness[likeness["experiment"] != ALL_EXPERIMENTS]
    squares = by_experiment["distance"] ** 2
    overall = squares.groupby(by_experiment["agent"]).agg(lambda column: column.mean(skipna=False))
    return likeness.sort_values("agent", key=lambda agents: agents.map(overall), kind="stable", ignore_index=True)


def _trait_table(outcomes: dict[Entry, _Outcome]) -> pd.DataFrame:
    frames = [outcome.contrast.trait_rows(**entry._asdict()) for entry, outcome in outcomes.items()]
    return pd.concat(frames, ignore_index=True)


def _peoples_row(experiment: str) -> dict[str, Any]:
    people = published.people_of(experiment)
    return {
        "experiment": experiment,
        "n_people": people.norms.n_people,
        "share": people.share,
        "one_person": people.norms.one_person,
        "half_against_half": people.norms.half_against_half,
        "credit": people.credit,
    }
