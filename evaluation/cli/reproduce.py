"""`cpenv reproduce`."""

from pathlib import Path

import click

from evaluation.cli import options


@click.command()
@click.option("--n-signals", type=click.IntRange(10, 1000), default=200, help="Of 1,000 trials, in each condition.")
@options.output
@options.jobs
def reproduce(n_signals: int, out: Path | None, overwrite: bool, seed: int, jobs: int) -> None:
    """Regenerate the paper's results, and check its claims."""
    import pandas as pd

    from evaluation.benchmark import selections
    from evaluation.cli import console
    from evaluation.report.paper_figures import curve_table
    from evaluation.report.reproduction import reproduction_report
    from evaluation.reproduction.claims import CLAIMS
    from evaluation.reproduction.printed_fits import PrintedFit
    from evaluation.reproduction.radius import radius_sweep
    from evaluation.reproduction.study import BEST, every_key, run_study
    from evaluation.reproduction.verdicts import NOT_REPRODUCED, judged
    from evaluation.running.jobs import Runner
    from evaluation.running.output import Output

    runner = Runner(jobs, progress=True)
    output = Output(out, "reproduce", {"n_signals": n_signals, "seed": seed}, overwrite)
    runner = runner.storing_in(output.store)
    study = run_study(every_key(), n_signals, seed, runner)
    # The longest fit goes first, and ends the table.
    planned = [PrintedFit(BEST, n_signals, seed, wrong_hazard=True)]
    planned += [PrintedFit(spec, n_signals, seed) for spec in selections.ALL_PAIRS]
    wrong, *paper = runner.map_all(PrintedFit.run, planned, "fit")
    claims, fits, radii = judged(CLAIMS, study), pd.DataFrame([*paper, wrong]), radius_sweep(study)
    curves = pd.concat([curve_table(study, spec) for spec in dict.fromkeys(key.spec for key in study.sums)])
    for name, table in (("claims", claims), ("fits", fits.drop(columns="sums")), ("radius", radii), ("curves", curves)):
        output.write_table(f"{name}.csv", table)
    console.show(claims["verdict"].value_counts().reset_index())
    if not (missed := claims[claims["verdict"] == NOT_REPRODUCED]).empty:
        console.show(missed.drop(columns="statement"))
    reproduction_report(study, claims, fits, radii).save(output)
    console.conclude(output)
