"""The sections of a fit's report that set the fitted models' play beside people's."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from cpenv.tasks.steps import wrapped
from evaluation.report import curves, style, traces, words
from evaluation.report.page import Page
from evaluation.tables.group import Group

_N_EXAMPLE_TRIALS = 80


def add_example(page: Page, block: Group, clicks_of: dict[str, np.ndarray]) -> None:
    page.heading("One subject")
    page.text(f"The start of subject {block.subject[0]}'s first block, and the best models playing it on their own.")
    page.figure(_clicks_figure(block, clicks_of), "One subject's clicks beside the models'")


def _clicks_figure(block: Group, clicks_of: dict[str, np.ndarray]) -> Figure:
    figure, column = style.column_of_panels(len(clicks_of), height=0.7 + 2.1 * len(clicks_of), sharex=True)
    screen = block.task.screen
    title_of = words.models(list(clicks_of))
    trials = block.trial[:_N_EXAMPLE_TRIALS]
    stimuli = wrapped(screen, block.stimulus[:_N_EXAMPLE_TRIALS])
    responses = block.response[:_N_EXAMPLE_TRIALS]
    for axes, (model, clicks) in zip(column, clicks_of.items(), strict=True):
        x, y = traces.line(screen, trials, clicks[:_N_EXAMPLE_TRIALS])
        axes.plot(trials, stimuli, "o", ms=3, mfc="white", mec="grey", label="Stimulus")
        axes.plot(x, y, color=style.colour(block.condition), label="Model")
        axes.plot(trials, responses, "o", ms=3, color="black", label="Subject")
        if screen.circular:
            axes.set_ylim(screen.low, screen.high)
        axes.set_title(style.plain(title_of[model], longest=110), loc="left", fontsize=10)
        axes.set_ylabel(f"Position ({words.unit(screen)})")
    column[-1].set_xlabel("Trial")
    style.shared_legend(figure, column[0], loc="outside upper right", ncols=3)
    return figure


def add_behaviour(
    page: Page, peoples_curves: pd.DataFrame, models_curves: pd.DataFrame, models: list[str], unit: str
) -> None:
    page.heading("Behaviour")
    page.text(f"{curves.CAPTION} Each fitted model saw each subject's stimuli, and plays without lapses.")
    for model, title in words.models(models).items():
        predicted = models_curves[models_curves["agent"] == model]
        if not predicted.empty:
            page.figure(curves.curves_figure(title, predicted, peoples_curves, unit=unit), f"The curves of {model}")
