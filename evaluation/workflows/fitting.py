"""What separate fits and those of a population share: the options of `cpenv fit`, and its first and last steps."""

from dataclasses import asdict, dataclass, replace

import pandas as pd

from evaluation.analyses.survey import unit_of
from evaluation.benchmark.identity import agents_digest
from evaluation.fitting.fits import FitJob
from evaluation.fitting.predictions import example_clicks, fitted_curves
from evaluation.fitting.settings import FitSettings
from evaluation.fitting.trialwise import trialwise
from evaluation.measures.behaviour import curves
from evaluation.measures.pairs import Thresholds
from evaluation.reading.notes import Note
from evaluation.reading.roles import ORIGIN
from evaluation.report.page import Page
from evaluation.report.predictions import add_behaviour, add_example
from evaluation.running.jobs import Runner
from evaluation.running.output import Output
from evaluation.running.store import Json
from evaluation.tables.levels import BLOCK_HALF
from evaluation.workflows.options import CurveOptions, Destination, LikelihoodOptions, StudyOptions, TrialFiles, Workers
from evaluation.workflows.people import People, input_columns, keeping, read_people
from evaluation.workflows.telling import Listener

_N_MODELS_IN_EXAMPLE = 3


@dataclass(frozen=True, kw_only=True)
class FitOptions:
    """Those of `cpenv fit`."""

    source: TrialFiles
    curves: CurveOptions
    models: tuple[str, ...]  # none for a standard set
    contest: bool  # add each learner, with one response model
    folds: int | None
    response_step: float | None
    save_trials: bool
    per_subject: bool
    study: StudyOptions
    method: str
    measures: tuple[str, ...]  # to fit by NMSE; none for all that the data give
    likelihood: LikelihoodOptions
    destination: Destination
    seed: int
    workers: Workers


def settings_of(options: FitOptions) -> FitSettings:
    return FitSettings(
        method=options.method,
        measures=options.measures or None,
        thresholds=Thresholds(options.curves.surprise_window, options.curves.percentile),
        seed=options.seed,
        folds=options.folds,
        response_step=options.response_step,
        **asdict(options.likelihood),
    )


def source_of(options: FitOptions) -> TrialFiles:
    """With the columns that the fits read. trialwise.csv also says which file and row each trial came from."""
    columns = input_columns(options.models)
    if options.study.by is not None:
        columns.append(options.study.by)
    if options.save_trials:
        columns += ORIGIN
    return keeping(options.source, columns)


def read_to_fit(source: TrialFiles, by: str | None, listener: Listener) -> People:
    """`read_people`. The files may have halves of their own, so it says when ours are taken."""
    people = read_people(source, listener)
    if by != BLOCK_HALF or BLOCK_HALF in people.trials:
        return people
    text = f"1 in the first half of each block's rows, and 2 in the second. For your own, add --keep {BLOCK_HALF}."
    note = Note(topic=BLOCK_HALF, text=text)
    listener.on_note(str(note))
    return replace(people, notes=[*people.notes, note])


def claim_folder(options: FitOptions, people: People, models: list[str], further: Json, runner: Runner) -> Output:
    """`further` is what else tells this run from another."""
    recorded = {
        **people.data_settings(),
        "models": models,
        "per_subject": options.per_subject,
        **settings_of(options).record(),
        **people.group_settings(),
        **further,
    }
    code = agents_digest(models, people.task_of, runner)
    return Output(options.destination.out, "fit", recorded, options.destination.overwrite, code)


@dataclass(frozen=True)
class PredictiveCheck:
    """The fitted models at play, beside the people who were fitted. `fits` has a row for each of the `jobs`."""

    fits: pd.DataFrame
    jobs: list[FitJob]
    people: People
    settings: FitSettings
    peoples_curves: pd.DataFrame
    models_curves: pd.DataFrame

    @classmethod
    def of(cls, fits: pd.DataFrame, jobs: list[FitJob], people: People, settings: FitSettings) -> "PredictiveCheck":
        trials = people.trials
        if "subject" in fits:
            trials = trials[trials["subject"].isin(fits["subject"])]
        peoples_curves = curves(trials, people.task_of, resample=unit_of(trials), **asdict(settings.thresholds))
        return cls(fits, jobs, people, settings, peoples_curves, fitted_curves(fits, jobs, people.trials))

    def write(self, output: Output, with_trials: bool) -> None:
        output.write_tables({"curves": self.peoples_curves, "fitted_curves": self.models_curves})
        if with_trials:
            by_trial = trialwise(
                self.people.trials, self.fits, n_copies=self.settings.n_copies, seed=self.settings.seed
            )
            output.write_table("trialwise.csv", by_trial)

    def add_to(self, page: Page, ranked_models: list[str]) -> None:
        example = example_clicks(self.fits, self.jobs, ranked_models[:_N_MODELS_IN_EXAMPLE])
        add_example(page, example.block, example.clicks_of)
        add_behaviour(page, self.peoples_curves, self.models_curves, ranked_models, self.people.unit)
