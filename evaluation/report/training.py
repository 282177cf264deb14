"""The report of `cpenv train`."""

import pandas as pd
from matplotlib.figure import Figure

from evaluation.report import style
from evaluation.report.page import Page


def training_report(title: str, figure: Figure, curve: pd.DataFrame) -> Page:
    page = Page(title)
    page.text(
        "The reward of the policy's most likely click, at each checkpoint, on 20 signals that it is not trained on. "
        "The two levels are measured on the same signals."
    )
    page.figure(figure, "The learning curve")
    page.table(curve)
    return page


def learning_figure(curve: pd.DataFrame, levels: dict[str, float], condition: str) -> Figure:
    """The reward at each checkpoint, beside the `levels` of two other agents."""
    figure, axes = style.one_panel(height=4, width=7.5)
    axes.plot(curve["steps"], curve["reward"], ".-", color=style.colour(condition), label="learned")
    for (name, level), dashes in zip(levels.items(), ("--", ":"), strict=True):
        axes.axhline(level, color="#444", ls=dashes, lw=1, label=f"{name} ({level:.3f})")
    axes.set(xlabel="Training steps", ylabel="Mean reward", xlim=(0, None))
    style.legend(axes, loc="center right")
    return figure
