"""Regenerate the paper's results, and check its claims."""

from dataclasses import dataclass

import pandas as pd

from evaluation.benchmark import selections
from evaluation.report.reproduction import reproduction_report
from evaluation.reproduction.claims import CLAIMS
from evaluation.reproduction.printed_fits import PrintedFit
from evaluation.reproduction.radius import radius_sweep
from evaluation.reproduction.study import BEST, Study, every_key, run_study
from evaluation.reproduction.verdicts import Verdict, judged
from evaluation.running.activity import Activity
from evaluation.running.jobs import Runner
from evaluation.running.output import Output
from evaluation.running.threads import limited_threads
from evaluation.workflows.options import Destination
from evaluation.workflows.telling import Conclusion, Listener, ShownTable

_FITTING = Activity(stored_as="fit", shown_as="Fitting the paper's models")


@dataclass(frozen=True, kw_only=True)
class ReproduceOptions:
    """Those of `cpenv reproduce`."""

    n_signals: int
    destination: Destination
    seed: int
    jobs: int


@limited_threads()
def run(options: ReproduceOptions, listener: Listener) -> Conclusion:
    """Write the tables and the report. The tables to show are the count of each verdict, and the claims that fail."""
    runner = Runner(options.jobs, progress=listener.wants_progress_bars)
    settings = {"n_signals": options.n_signals, "seed": options.seed}
    output = Output(options.destination.out, "reproduce", settings, options.destination.overwrite)
    runner = runner.storing_in(output.store)

    study = run_study(every_key(), options.n_signals, options.seed, runner)
    fits = _fit_printed_values(options, runner)
    claims = judged(CLAIMS, study)
    radii = radius_sweep(study)
    curves = _curves(study)

    output.write_table("claims.csv", claims)
    output.write_table("fits.csv", fits.drop(columns="sums"))
    output.write_table("radius.csv", radii)
    output.write_table("curves.csv", curves)
    reproduction_report(study, claims, fits, radii).save(output)
    return Conclusion(output.folder, [ShownTable(table) for table in _tables_to_show(claims)])


def _fit_printed_values(options: ReproduceOptions, runner: Runner) -> pd.DataFrame:
    """A row for each of the paper's models, and a last for its best model with a wrong hazard."""
    wrong_hazard = PrintedFit(BEST, options.n_signals, options.seed, wrong_hazard=True)
    papers_models = [PrintedFit(spec, options.n_signals, options.seed) for spec in selections.ALL_PAIRS]
    longest_first = [wrong_hazard, *papers_models]
    wrong_hazard_row, *papers_rows = runner.map_all(PrintedFit.run, longest_first, _FITTING)
    return pd.DataFrame([*papers_rows, wrong_hazard_row])


def _curves(study: Study) -> pd.DataFrame:
    specs = dict.fromkeys(key.spec for key in study.sums)
    return pd.concat([study.curve_table(spec) for spec in specs])


def _tables_to_show(claims: pd.DataFrame) -> list[pd.DataFrame]:
    counts = claims["verdict"].value_counts().reset_index()
    missed = claims[claims["verdict"] == Verdict.NOT_REPRODUCED]
    if missed.empty:
        return [counts]
    return [counts, missed.drop(columns="statement")]
