"""What the two workflows of `cpenv bench` share: the options, the agents' names, the folder and the large tables."""

import re
from dataclasses import dataclass

from evaluation.benchmark import details, entrants
from evaluation.benchmark.identity import agents_digest
from evaluation.benchmark.results import Results
from evaluation.running.jobs import Runner
from evaluation.running.output import Output
from evaluation.running.store import Json
from evaluation.tables import tasks
from evaluation.workflows.options import Destination, Workers

_NAME_AND_SPEC = re.compile(r"(?P<name>[^=(]+)=(?P<spec>.+)")


@dataclass(frozen=True, kw_only=True)
class BenchOptions:
    """Those of `cpenv bench`. A size is None for the task's usual one."""

    specs: tuple[str, ...]  # each SPEC or NAME=SPEC; none for a telling selection
    every_pair: bool  # of inference and selection, besides the specs
    task: str
    conditions: tuple[str, ...]  # none for all of the task's
    n_signals: int | None
    n_subjects: int | None
    n_trials: int | None
    save_trials: bool
    scores_only: bool
    destination: Destination
    seed: int
    workers: Workers


@dataclass(frozen=True)
class Lineup:
    """Who plays."""

    listed: list[str]  # each SPEC or NAME=SPEC
    agents: dict[str, str | list[str]]  # by name: a spec, or one for each training seed

    @classmethod
    def of(cls, options: BenchOptions, selection: list[str]) -> "Lineup":
        """Our `selection` plays if the options name no agent, or ask for every pair."""
        listed = [spec.strip() for spec in options.specs]
        if options.every_pair or not listed:
            listed = [*selection, *listed]
        listed = list(dict.fromkeys(listed))
        return cls(listed, _by_name(listed))

    def first_specs(self) -> dict[str, str]:
        """Each agent's spec, or that of its first training seed."""
        return {entrant.name: entrant.agent for entrant in entrants.each(self.agents) if entrant.is_first}


def claim_folder(options: BenchOptions, lineup: Lineup, task_of: tasks.Tasks, sizes: Json, runner: Runner) -> Output:
    settings = {"agents": lineup.listed, "tasks": tasks.to_json(task_of), "save_trials": options.save_trials, **sizes}
    if options.scores_only:  # only then, so that a folder of an earlier release is still known
        settings["scores_only"] = True
    specs = [entrant.agent for entrant in entrants.each(lineup.agents)]
    code = agents_digest(specs, task_of, runner)
    return Output(options.destination.out, "bench", settings, options.destination.overwrite, code)


def write_details(finished: details.Finished, results: Results, save_trials: bool, output: Output) -> None:
    """The tables that are too large to hold."""
    if save_trials:
        details.write_trials(finished, results.track_of.values(), output.store, output.path("trials.parquet"))
    output.write_table("signal_scores.csv", details.signal_scores(finished, output.store))


def _by_name(listed: list[str]) -> dict[str, str | list[str]]:
    """Each spec under its own name, or under the NAME of NAME=SPEC, where several make a list."""
    specs_of: dict[str, list[str]] = {}
    for entry in listed:
        name, spec = _name_and_spec(entry)
        if name != spec and name in listed:
            raise ValueError(f"two agents are named {name}: {name} itself and {spec}. Give {spec} another name")
        specs = specs_of.setdefault(name, [])
        if spec not in specs:
            specs.append(spec)
    return {name: specs if len(specs) > 1 else specs[0] for name, specs in specs_of.items()}


def _name_and_spec(entry: str) -> tuple[str, str]:
    match = _NAME_AND_SPEC.fullmatch(entry)
    if match is None:
        return entry, entry
    return match["name"].strip(), match["spec"].strip()
