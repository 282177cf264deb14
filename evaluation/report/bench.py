"""The report of `cpenv bench`."""

import gc
from collections.abc import Callable
from functools import partial

import pandas as pd
from matplotlib.figure import Figure

from agents import make
from agents.specs.building import is_learned, is_model
from cpenv import Task
from evaluation.benchmark.runs import Results
from evaluation.benchmark.simulation import Design, draw_signal
from evaluation.measures import human
from evaluation.measures.performance import OPTIMAL
from evaluation.report import curves, leaderboard
from evaluation.report.example import example_figure
from evaluation.report.memory import add_memory
from evaluation.report.page import Page, Picture, picture
from evaluation.running.jobs import Runner
from evaluation.tables.tasks import Tasks


def bench_report(
    results: Results,
    spec_of: dict[str, str],
    task_of: Tasks,
    design: Design,
    extra: dict[str, pd.DataFrame],
    jobs: int,
    warnings: list[str],
) -> Page:
    page, printed = Page("Benchmark"), human.conditions_among(task_of)
    names = leaderboard.ranked(results.scores)
    page.text(
        f"Every agent played as {design.n_subjects:,} subjects, on the same {design.n_signals:,} signals of "
        f"{design.n_trials:,} trials in each condition. The seed was {design.seed}."
        + f" A mix has {design.mix_trials} trials."
        * bool(design.mix_trials)
    )
    page.warnings([*warnings, *results.failures.values()])
    leaderboard.add_leaderboard(page, results.scores, "signal")
    renamed = [(name, spec_of[name]) for name in names if spec_of[name] != name]
    page.table(pd.DataFrame(renamed, columns=["agent", "stands for (or its first training seed)"]))
    if printed:
        page.text(
            f"The paper's {human.N_SUBJECTS} people had a mean error of {human.MEAN_ERROR}, with an sd of "
            f"{human.ERROR_SD} across people. It does not print their reward."
        )
    if "memory" in extra:
        add_memory(page, extra, names)
    if "transfer" in extra:
        _add_learned(page, extra["transfer"], extra["nearest"])

    page.heading("An example block")
    condition, task = list(task_of.items())[-1]
    models = [name for name in names if is_model(spec_of[name])]
    shown = dict.fromkeys(
        [OPTIMAL, *[spec_of[name] for name in models if spec_of[name].startswith("ParticleFilter")][-1:]]
    )
    examples = [*shown, *[spec_of[name] for name in names if is_learned(spec_of[name])][:1]]
    by_agent = dict(iter(results.curves.groupby("agent")))
    drawings: list[Callable[[], Figure]] = [partial(_example, examples, task, condition, design)]
    drawings += [partial(curves.curves_figure, name, by_agent[name], printed=printed) for name in names]
    adapting = dict(iter(results.adaptation.groupby("agent")))
    drawings += [partial(curves.adaptation_figure, name, adapting[name]) for name in names if name in adapting]
    example, *behaviour = Runner(jobs).map_all(_draw, drawings, "figures")
    page.text("The start of the first signal. Each trial's belief is shaded against its own peak.")
    page.figure(example, "An example block")

    page.heading("Behaviour")
    page.text(curves.PRINTED_CAPTION if printed else "Lines are agents, with 95% bands.")
    for name, drawn in zip(names, behaviour, strict=False):
        page.figure(drawn, f"The curves of {name}")
    page.heading("Adaptation")
    page.text(curves.ADAPTATION_CAPTION)
    for name, drawn in zip(names, behaviour[len(names) :], strict=False):
        page.figure(drawn, f"The adaptation of {name}")

    page.heading("Parameters")
    page.table(pd.DataFrame({"agent": models, "in full": [str(make(spec_of[name], task)) for name in models]}))
    return page


def _draw(drawing: Callable[[], Figure]) -> Picture:
    gc.collect()  # earlier figures, whose cycles would hold tens of MB
    return picture(drawing())


def _example(specs: list[str], task: Task, condition: str, design: Design) -> Figure:
    agents = {spec: make(spec, task) for spec in specs}
    return example_figure(agents, draw_signal(task, condition, 0, design), task, condition)


def _add_learned(page: Page, transfer: pd.DataFrame, nearest: pd.DataFrame) -> None:
    page.heading("Learned agents, and your own")
    page.text(
        "Mean reward by the condition of training (rows) and of the test (columns). For the optimal agent, "
        "and any that is built from its task, training stands for the task that it is given."
    )
    wide = transfer.pivot(index=["agent", "trained_on"], columns="tested_on")
    wide.columns = [f"tested on {condition}{name.removeprefix('reward')}" for name, condition in wide.columns]
    page.table(wide.reset_index())
    page.text(
        "The Bayesian model nearest to each learned agent, by the NMSE of its curves against that agent's. "
        "Repetition needs a click on the very same pixel, which a network seldom makes, so it can outweigh the "
        f"learning rate in the mean. The {nearest['model'].nunique()} candidates, which nearest.csv lists in full, "
        "are not fitted."
    )
    columns = {}
    for measure, label in (
        ("learning_rate", "in learning rate"),
        ("repetition", "in repetition"),
        ("nmse", "in the mean"),
    ):
        best = (
            nearest.dropna(subset=measure).sort_values(measure, kind="stable").groupby(["agent", "condition"]).first()
        )
        columns[f"nearest {label} (NMSE)"] = best["model"] + best[measure].map(" ({:.2f})".format).astype(str)
    page.table(pd.DataFrame(columns).reset_index())
