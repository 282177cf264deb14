"""Could these trials have come from this task? Each finding gives both numbers, and an option that would agree."""

import warnings
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from cpenv import Task, TaskMix
from cpenv.tasks.presets import PRESETS
from evaluation.reading.contradictions import changes, stimuli
from evaluation.reading.contradictions.finding import Finding
from evaluation.tables import table, tasks, variants
from evaluation.tables.group import Group

_MAX_TRIALS = 100_000  # of one task; more would only take longer


def warn(trials: pd.DataFrame, task_of: tasks.Tasks) -> None:
    """Warn once of each way in which a condition's trials contradict its task."""
    already_said: set[tuple[str, Finding]] = set()
    for whole in table.sequences(trials, task_of):
        if isinstance(whole.task, TaskMix):  # which member made a block is not known
            continue
        for part in whole.parts():
            name = whole.condition
            if whole.task_values is not None:
                name = variants.title(whole.condition, whole.task_values[part.rows][0])
            group = _distinct_signals(part.group)
            findings = [finding for finding in _findings(group) if (name, finding) not in already_said]
            if not findings:
                continue
            preset_option = _agreeing_preset(group)
            for finding in findings:
                already_said.add((name, finding))
                warnings.warn(
                    f"in condition {name}, {finding.text}: {_remedy(finding, preset_option)} would agree",
                    stacklevel=5,  # the caller of read_trials
                )


def _findings(group: Group) -> Iterator[Finding]:
    if group.state is None or np.isnan(group.state).any():
        yield from stimuli.check_steps(group)
        return
    wrapping = stimuli.wrapping(group.task, group.stimulus - group.state, expected_share=0.0)
    if wrapping is not None:  # every other check would then measure distances wrongly
        yield wrapping
        return
    yield from stimuli.check_noise(group, group.state)
    yield from changes.check(group, group.state)


def _distinct_signals(group: Group) -> Group:
    """Many subjects who saw one signal are one sample of the task."""
    is_first_showing = np.zeros(len(group.starts), dtype=bool)
    is_first_showing[group.first_showings] = True
    rows = np.flatnonzero(group.spread(is_first_showing))
    return group.select(rows[:_MAX_TRIALS])


def _remedy(finding: Finding, preset_option: str | None) -> str:
    options = [option for option in (finding.option, preset_option) if option is not None]
    if not options:
        return "a task file, given to --task,"
    return " or ".join(options)


def _agreeing_preset(group: Group) -> str | None:
    """The option for the first preset that the trials do not contradict."""
    for name, preset in _presets():
        if not isinstance(preset, Task) or not _have_one_scale(preset, group.task):
            continue
        first_finding = next(_findings(replace(group, task=preset)), None)
        if first_finding is None:
            return f"--task {name}"
    return None


def _presets() -> Iterator[tuple[str, Task | TaskMix]]:
    """Each preset, or each of its conditions, under the name that `--task` takes."""
    for name, make in PRESETS.items():
        preset = make()
        if isinstance(preset, dict):
            for condition, task in preset.items():
                yield f"{name}:{condition}", task
        else:
            yield name, preset


def _have_one_scale(one: Task, other: Task) -> bool:
    same_ends = one.screen.low == other.screen.low and one.screen.high == other.screen.high
    return same_ends and one.noise.binary == other.noise.binary
