"""Simulate from known models, fit again, and report what is recovered."""

from dataclasses import asdict, dataclass

from evaluation.benchmark import selections
from evaluation.benchmark.identity import agents_digest
from evaluation.fitting import recovery
from evaluation.fitting.settings import FitSettings
from evaluation.reading.notes import Note
from evaluation.report.fits import describe
from evaluation.report.recovery import recovery_report
from evaluation.running.jobs import Runner
from evaluation.running.output import Output
from evaluation.running.threads import limited_threads
from evaluation.tables import tasks
from evaluation.workflows.options import Destination, LikelihoodOptions, Workers
from evaluation.workflows.telling import Conclusion, Listener, ShownTable, WarningLog


@dataclass(frozen=True, kw_only=True)
class RecoverOptions:
    """Those of `cpenv recover`."""

    specs: tuple[str, ...]  # that make the data; none for a standard set
    task: str
    conditions: tuple[str, ...]  # none for all of the task's
    n_datasets: int
    n_trials: int
    likelihood: LikelihoodOptions
    destination: Destination
    seed: int
    workers: Workers


@limited_threads()
def run(options: RecoverOptions, listener: Listener) -> Conclusion:
    """Write the tables and the report. The table to show is the confusion matrix."""
    settings = FitSettings(seed=options.seed, **asdict(options.likelihood))
    task_of = tasks.resolve(options.task, options.conditions or None)
    truths = list(options.specs or selections.suitable(selections.TO_RECOVER, task_of))
    runner = Runner(options.workers.jobs, options.workers.scheduler, progress=listener.wants_progress_bars)
    jobs = recovery.plan(truths, task_of, options.n_datasets, options.n_trials, settings)
    output = _claim_folder(options, truths, task_of, settings, runner)
    warned = WarningLog(listener)
    with warned.collecting():
        recovered = recovery.run_recovery(jobs, runner.storing_in(output.store))

    tables = recovered.tables()
    output.write_tables(tables._asdict())

    notes = [_describe_data(options, task_of), describe(settings)]
    report = recovery_report(recovered, notes, warned.messages)
    report.save(output, failures=recovered.failures)
    return Conclusion(output.folder, [ShownTable(tables.confusion)], list(recovered.failures.values()))


def _claim_folder(
    options: RecoverOptions, truths: list[str], task_of: tasks.Tasks, settings: FitSettings, runner: Runner
) -> Output:
    recorded = {
        "truths": truths,
        "tasks": tasks.to_json(task_of),
        "n_datasets": options.n_datasets,
        "n_trials": options.n_trials,
        **settings.record(),
    }
    code = agents_digest(truths, task_of, runner)
    return Output(options.destination.out, "recover", recorded, options.destination.overwrite, code)


def _describe_data(options: RecoverOptions, task_of: tasks.Tasks) -> Note:
    conditions = ", ".join(task_of)
    text = f"each spec made {options.n_datasets} data sets of {options.n_trials:,} trials in each of {conditions}."
    return Note(topic="Simulated", text=text)
