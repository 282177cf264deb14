"""The benchmark on the public experiments: each agent's distance from their people, beside its share of the reward."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from agents.specs import human_like
from cpenv.tasks.presets import EXPERIMENTS, Experiment
from evaluation.benchmark.eligibility import Entry
from evaluation.benchmark.results import Results, Tally
from evaluation.measures.intervals import resampled_with_seeds, with_bounds
from evaluation.measures.performance import ScoreTerms
from evaluation.resemblance import published
from evaluation.resemblance.distances import ALL_EXPERIMENTS, Contrast, distance_columns
from evaluation.resemblance.profiles import Profile, profile
from evaluation.resemblance.traits import trait_values

_NO_SHARE = {"share": np.nan, "share_low": np.nan, "share_high": np.nan}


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


class _Showing(NamedTuple):
    """How an agent did in one experiment."""

    contrast: Contrast
    share: np.ndarray  # in each resample
    n_signals: int


@dataclass(frozen=True)
class Contest:
    """Who entered which experiments, and what came of it."""

    spec_of: dict[str, str]  # of every agent, or of its first training seed
    experiments: list[Experiment]
    results: Results  # of the entries that were played to the end
    absences: dict[Entry, Absence]  # each other entry

    def tables(self) -> LikenessTables:
        """The agents are in the order of their distance over all the experiments, and those without one come last."""
        showings = self._showings()
        rows = []
        for agent in self.spec_of:
            rows += [self._row(Entry(agent, name), [name], showings) for name in self._names]
            if self._has_every_experiment:
                rows.append(self._row(Entry(agent, ALL_EXPERIMENTS), self._names, showings))
        return LikenessTables(_nearest_first(pd.DataFrame(rows)), _trait_table(showings), self._people())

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

    def _showings(self) -> dict[Entry, _Showing]:
        showings = {}
        for agent, tally_of in self.results.by_agent().items():
            for experiment in self.experiments:
                entry = Entry(agent, experiment.name)
                if entry not in self.absences:
                    showings[entry] = _showing([tally_of[condition] for condition in experiment.task_of], experiment)
        return showings

    def _row(self, label: Entry, experiments: list[str], showings: dict[Entry, _Showing]) -> dict[str, Any]:
        """Over these `experiments`. It has no numbers unless the agent played them all."""
        entries = [Entry(label.agent, name) for name in experiments]
        is_fitted = self.spec_of[label.agent] == human_like.NAME
        absent = [entry for entry in entries if entry in self.absences]
        if absent:
            numbers = distance_columns([]) | _NO_SHARE
            status = self.absences[absent[0]].status
            notes = [self.absences[entry].note(entry) for entry in absent]
        else:
            numbers = _numbers([showings[entry] for entry in entries])
            status = Status.LACKS_A_TRAIT if np.isnan(numbers["distance"]) else Status.MEASURED
            notes = [_shortcoming(entry, showings[entry]) for entry in entries]
            if is_fitted:
                notes.append(_fitted_note(experiments))
        note = "; ".join(note for note in notes if note)
        return label._asdict() | numbers | {"fitted": is_fitted, "status": str(status), "note": note}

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


def _showing(tallies: list[Tally], experiment: Experiment) -> _Showing:
    """From an agent's tally in each of the experiment's conditions."""
    totals = np.sum([resampled_with_seeds(tally.by_signal("scores")) for tally in tallies], axis=0)
    share = ScoreTerms(*totals.T).means()["share"]
    contrast = Contrast(_profile(tallies), published.people_of(experiment.name).norms)
    return _Showing(contrast, share, tallies[0].n_units)


def _profile(tallies: list[Tally]) -> Profile:
    sums_by_subject = np.sum([tally.traits_by_subject() for tally in tallies], axis=0)
    n_seeds, n_subjects = sums_by_subject.shape[:2]
    traits = trait_values(np.concatenate(sums_by_subject))
    sums_by_signal = [np.sum(tally.by_signal("traits"), axis=0) for tally in tallies]
    return profile(traits, sums_by_signal, seeds=np.repeat(np.arange(n_seeds), n_subjects))


def _numbers(showings: list[_Showing]) -> dict[str, Any]:
    mean_share = np.mean([showing.share for showing in showings], axis=0)
    fewest_signals = min(showing.n_signals for showing in showings)
    distance = distance_columns([showing.contrast for showing in showings])
    return distance | with_bounds("share", mean_share, fewest_signals)


def _shortcoming(entry: Entry, showing: _Showing) -> str:
    shortcoming = showing.contrast.shortcoming()
    return f"in {entry.experiment} {shortcoming}" if shortcoming else ""


def _fitted_note(experiments: list[str]) -> str:
    distances = np.array([human_like.cross_validated_distance(name) for name in experiments])
    return f"was fitted to these people; cross-validated, its distance is {np.sqrt(np.mean(distances**2)):.2f}"


def _nearest_first(likeness: pd.DataFrame) -> pd.DataFrame:
    by_experiment = likeness[likeness["experiment"] != ALL_EXPERIMENTS]
    squares = by_experiment["distance"] ** 2
    overall = squares.groupby(by_experiment["agent"]).agg(lambda column: column.mean(skipna=False))
    return likeness.sort_values("agent", key=lambda agents: agents.map(overall), kind="stable", ignore_index=True)


def _trait_table(showings: dict[Entry, _Showing]) -> pd.DataFrame:
    frames = []
    for entry, showing in showings.items():
        rows = showing.contrast.trait_rows()
        rows.insert(0, "agent", entry.agent)
        rows.insert(1, "experiment", entry.experiment)
        frames.append(rows)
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
