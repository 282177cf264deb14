"""How far the agents of a trial table are from people."""

import warnings
from typing import Any, NamedTuple

import pandas as pd

from agents.rewards import Track
from agents.specs import human_like
from cpenv.tasks.presets import EXPERIMENTS
from cpenv.utils.blame import callers_stacklevel
from cpenv.utils.limits import one_of
from evaluation.resemblance import published
from evaluation.resemblance.distances import ALL_EXPERIMENTS, Contrast, distance_columns
from evaluation.resemblance.norms import Norms, norms_of
from evaluation.resemblance.profiles import profile_of_groups
from evaluation.resemblance.settings import Setting
from evaluation.resemblance.signatures import by_agent, subject_traits, warn_of_several_screens
from evaluation.running.threads import limited_threads
from evaluation.tables import table, tasks
from evaluation.tables.columns import TRACK_COLUMNS
from evaluation.tables.group import Group, track_columns
from evaluation.tables.tasks import TaskLike


class Reference(NamedTuple):
    """A group of people, and what they played."""

    norms: Norms
    setting: Setting

    @classmethod
    def of_experiment(cls, name: str) -> "Reference":
        return cls(published.people_of(name).norms, Setting.of_experiment(EXPERIMENTS[name]))

    @classmethod
    def of_table(cls, people: pd.DataFrame, task: TaskLike | None) -> "Reference":
        groups_of = by_agent(table.sequences(people, task))
        if len(groups_of) > 1:
            raise ValueError(f"the table of people holds several agents ({', '.join(groups_of)}): select one's rows")
        name, groups = groups_of.popitem()
        warn_of_several_screens(name, groups)
        return cls(norms_of(name, subject_traits(groups)), Setting.of_groups(groups))


class Standing(NamedTuple):
    """How one agent compares with some groups of people."""

    agent: str
    track: Track
    contrasts: list[Contrast]  # one for each group, or none if it did not play the task of one
    notes: list[str]  # each goes on from the agent's name

    def row(self) -> dict[str, Any]:
        return {
            "agent": self.agent,
            **distance_columns(self.contrasts),
            "n_traits": sum(len(contrast.norms.traits) for contrast in self.contrasts),
            "fitted": self.agent == human_like.NAME,
            "note": "; ".join(self.notes),
            **track_columns(self.track),
        }


def likeness(trials: pd.DataFrame, people: str | pd.DataFrame, task: TaskLike | None = None) -> pd.DataFrame:
    """Each agent's distance from people, over the eight traits of `signature`.

    The distance is the root mean square, over the traits, of the agent's mean less people's mean, in units of the sd
    between people. In the public experiments a typical person is 0.7 to 0.8 from the mean, and one half of the
    people is 0.15 to 0.20 from the other.

    Only an agent's trials on the people's screen count. If it played other tasks than they did, or blocks of a very
    different length, there is a warning. `simulate(agents, task="people")` plays what the public people played, and
    `replay` what yours did.

    Args:
        trials: A trial table, from `simulate`, `replay` or `read_trials`.
        people: A public experiment, "helicopter", "cannon" or "position", or "all" for the root mean square of the
            three distances. Or a trial table of at least three people.
        task: The task of `trials`, if not the one that it remembers, and of a table of `people` that remembers none.

    Returns:
        A row for each agent, nearest first within each track.

        - `agent`: The label.
        - `distance`: It is NaN, with a warning, if the agent lacks a trait that the people have.
        - `distance_low`, `distance_high`: Its 95% interval, which resamples the agent's signals and its subjects or
          training seeds, and draws people's means from their standard errors. It takes these people's sds as the
          unit, so another group's sds could move a large distance by more. NaN if a condition has one signal.
        - `n_traits`: How many traits the distance is over. One that the people lack, or in which they do not
          differ, is left out for every agent, with a warning.
        - `fitted`: True for the label `HumanLike`, since that agent was fitted to the traits of the public people.
        - `note`: What the warnings said of this agent, or nothing.
        - `sees_reward`, `sees_state`: As in `scores`. Agents that see their reward come after the others, and the
          bound last.

    Raises:
        ValueError: If the experiment is unknown, no agent played on the people's screen, or the table of people holds
            several agents, or too few subjects to give an sd.

    >>> from evaluation import simulate
    >>> trials = simulate(["Follow", "OptimalInference+Max"], task="people", n_signals=40, n_subjects=1)
    >>> likeness(trials, "helicopter")["agent"].tolist()
    ['OptimalInference+Max', 'Follow']
    """
    return ranking(standings(trials, _references(people, task), task))


def standings(trials: pd.DataFrame, references: list[Reference], task: TaskLike | None) -> list[Standing]:
    """One for each agent. Whatever limits a distance is given as a warning."""
    groups_of = by_agent(table.sequences(trials, task))
    with limited_threads():
        every_standing = [_standing(agent, groups, references) for agent, groups in groups_of.items()]
    sentences = [f"{standing.agent} {note}" for standing in every_standing for note in standing.notes]
    if not any(standing.contrasts for standing in every_standing):
        raise ValueError(sentences[0])

    for reference in references:
        sentences += reference.norms.caveats()
    for sentence in sentences:
        warnings.warn(sentence, stacklevel=callers_stacklevel())
    return every_standing


def ranking(every_standing: list[Standing]) -> pd.DataFrame:
    """The table of `likeness`."""
    rows = pd.DataFrame([standing.row() for standing in every_standing])
    return rows.sort_values([*TRACK_COLUMNS, "distance"], kind="stable", ignore_index=True)


def _references(people: str | pd.DataFrame, task: TaskLike | None) -> list[Reference]:
    if isinstance(people, pd.DataFrame):
        return [Reference.of_table(people, None if tasks.recorded_in(people) else task)]
    if not isinstance(people, str):
        raise TypeError(f"people must be an experiment's name or a trial table, not {type(people).__name__}")
    one_of("experiment", people, [*EXPERIMENTS, ALL_EXPERIMENTS])
    names = EXPERIMENTS if people == ALL_EXPERIMENTS else [people]
    return [Reference.of_experiment(name) for name in names]


def _standing(agent: str, groups: list[Group], references: list[Reference]) -> Standing:
    track = groups[0].track
    contrasts = []
    notes = []
    for norms, setting in references:
        on_their_screen = [group for group in groups if group.task.screen in setting.screens]
        if not on_their_screen:
            return Standing(agent, track, contrasts=[], notes=[_never_played(groups, setting)])
        contrast = Contrast(profile_of_groups(on_their_screen), norms)
        contrasts.append(contrast)

        mismatch = Setting.of_groups(on_their_screen).mismatch(setting)
        if mismatch:
            notes.append(f"{mismatch}, so its distance is partly that between the tasks")
        notes += [remark for remark in (contrast.shortcoming(), contrast.imbalance()) if remark]
    return Standing(agent, track, contrasts, notes)


def _never_played(groups: list[Group], people: Setting) -> str:
    screens = " and ".join(sorted({str(group.task.screen) for group in groups}))
    peoples_screens = " and ".join(sorted(map(str, people.screens)))
    return (
        f"has no distance, since it played on {screens}, and the people on {peoples_screens}. Let it play their task, "
        'with simulate(..., task="people") or with replay on their trials'
    )
